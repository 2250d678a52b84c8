//! `rangecast health`.

use anyhow::{Result, bail};
use rangecast_client::Health;
use serde_json::json;

use crate::{
    connection::Connection,
    output::{self, Format},
};

/// Ask whether a server is ready for calls
///
/// Each address is asked once, through the standard gRPC health check, which needs no token. The
/// exit status is 0 only if all of them are serving.
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    let answers = args.connection.builder()?.build()?.health().await;
    let printed = print(&answers, args.format);
    let problems: Vec<String> = answers.iter().filter_map(problem).collect();
    // The verdict comes first, so that a closed pipe cannot pass for health.
    if !problems.is_empty() {
        bail!("{}", problems.join("; "));
    }
    printed
}

fn print(answers: &[Health], format: Format) -> Result<()> {
    let is_serving = |answer: &Health| answer.serving == Ok(true);
    if format.json {
        let entry = |it| json!({ "serving": is_serving(it), "address": it.address, "problem": problem(it) });
        return output::json(&answers.iter().map(entry).collect::<Vec<_>>());
    }
    let mut serving = answers.iter().filter(|answer| is_serving(answer));
    serving.try_for_each(|answer| output::line(format_args!("{} is serving", answer.address)))
}

fn problem(answer: &Health) -> Option<String> {
    match &answer.serving {
        Ok(true) => None,
        Ok(false) => Some(format!("{} is up, but not serving", answer.address)),
        Err(failure) => Some(format!("no server is available at {failure}")),
    }
}
