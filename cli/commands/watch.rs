//! `rangecast watch`.

use std::time::Duration;

use anyhow::Result;
use rangecast_client::{Error, v1};

use crate::{
    connection::Connection,
    output::{self, Format},
    report::EventTable,
};

/// How long an outage lasts before the watch mentions it, and then mentions it again.
const QUIET_OUTAGE: Duration = Duration::from_secs(15);

/// Follow a network's events as they happen
///
/// If the server goes away, the watch waits and then resumes where it was, with no gap or repeat.
/// With --json each event is one line.
#[derive(clap::Args)]
#[command(after_help = "Example:
  rangecast watch orchard --device gateway --json")]
pub(crate) struct Args {
    /// The network's id
    network: String,
    /// Only the events that join, move, remove, reconnect or raise this device
    #[arg(long, value_name = "ID")]
    device: Option<String>,
    /// Start after this event; 0 replays the whole history [default: the latest]
    #[arg(long, value_name = "SEQUENCE")]
    after: Option<u64>,
    /// End after this many events
    #[arg(long)]
    count: Option<usize>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    let client = args.connection.connect().await?;
    let network = client.get_network(&args.network).await?;
    let request = v1::WatchEventsRequest {
        network_id: args.network.clone(),
        network_uid: network.network_uid,
        after_sequence: args.after,
        device_id: args.device.unwrap_or_default(),
    };
    let mut watch = client.with_timeout(QUIET_OUTAGE).watch_events(request).await?;
    output::note(format_args!("watching {} after event {}", args.network, watch.sequence()));

    let mut table = EventTable::new(&network.spec.unwrap_or_default());
    let mut wanted = args.count.unwrap_or(usize::MAX);
    while wanted > 0 {
        let mut events = match watch.next().await {
            Err(outage @ Error::Unavailable { .. }) => {
                output::note(format_args!("{outage}; still trying"));
                continue;
            }
            events => events?,
        };
        events.truncate(wanted);
        wanted -= events.len();
        if args.format.json {
            events.iter().try_for_each(output::json)?;
        } else {
            events.iter().try_for_each(|event| table.row(event))?;
            table.flush()?;
        }
    }
    Ok(())
}
