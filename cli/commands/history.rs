//! `rangecast history`.

use anyhow::Result;
use futures_util::TryStreamExt;
use rangecast_client::v1;

use crate::{
    connection::Connection,
    output::{self, Format},
    report::EventTable,
};

/// List a network's joins, moves, removals and raises, oldest first
#[derive(clap::Args)]
#[command(after_help = "Example:
  rangecast history orchard --device gateway")]
pub(crate) struct Args {
    /// The network's id
    network: String,
    /// Only the events that join, move, remove, reconnect or raise this device
    #[arg(long, value_name = "ID")]
    device: Option<String>,
    /// Start after this event
    #[arg(long, value_name = "SEQUENCE", default_value_t = 0)]
    after: u64,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    let client = args.connection.connect().await?;
    let network = client.get_network(&args.network).await?;
    let request = v1::ListEventsRequest {
        network_id: args.network,
        network_uid: network.network_uid,
        page_size: output::PAGE_SIZE,
        after_sequence: args.after,
        device_id: args.device.unwrap_or_default(),
        ..Default::default()
    };
    let progress = output::listing_progress(network.sequence, "events");
    let mut events = client.events(request).inspect_ok(|it| progress.set_position(it.sequence));
    if args.format.json {
        return output::json_array(events).await;
    }
    let mut table = EventTable::new(&network.spec.unwrap_or_default());
    while let Some(event) = events.try_next().await? {
        table.row(&event)?;
    }
    progress.finish_and_clear();
    table.flush()
}
