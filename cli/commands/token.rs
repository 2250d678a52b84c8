//! `rangecast token`.

use std::path::PathBuf;

use rangecast_engine::NetworkId;
use rangecast_server::{NewToken, Role};

use crate::output::{self, Format};

/// Make a bearer token
///
/// Prints the secret, which is shown this once and stored nowhere. A running server accepts it
/// within 2 seconds of its hash being in the tokens file. To revoke it, delete its line there.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    export RANGECAST_TOKEN=$(rangecast token --role admin --tokens-file tokens)\n  \
    rangecast serve --tokens-file tokens")]
pub(crate) struct Args {
    /// What the token may do
    #[arg(long)]
    role: Role,

    /// Limit the token to this network, which need not exist yet; may be repeated
    #[arg(long, value_name = "ID", value_delimiter = ',', value_parser = NetworkId::new)]
    network: Vec<NetworkId>,

    /// What the tokens file and the server's log call the token
    #[arg(long)]
    name: Option<String>,

    /// Add the hash to this file, which is created if needed; otherwise its line is shown
    #[arg(long, env = "RANGECAST_TOKENS_FILE", value_name = "FILE")]
    tokens_file: Option<PathBuf>,

    #[command(flatten)]
    format: Format,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let token = NewToken::new(args.name.as_deref(), args.role, &args.network)?;
    let (name, line, secret) = (token.name(), token.line(), token.secret());
    match &args.tokens_file {
        Some(path) => {
            token.append_to(path)?;
            output::note(format_args!(
                "Added \"{name}\" to {}. Keep the secret: it cannot be shown again.",
                path.display()
            ));
        }
        None if args.format.json => {}
        None => {
            output::note("Add this line to the server's --tokens-file, and keep the secret below:");
            output::note(&line);
        }
    }
    match args.format.json {
        true => output::json(&serde_json::json!({ "name": name, "token": secret, "line": line })),
        false => output::line(secret),
    }
}
