//! `rangecast remove`.

use anyhow::Result;
use rangecast_client::v1;

use crate::{connection::Connection, output::Format, report};

/// Remove a device, and reconnect the devices that depended on it
///
/// Its id is free again afterwards. The source can leave only after all other devices.
#[derive(clap::Args)]
#[command(after_help = "Example:
  rangecast remove orchard relay-2 --evict --preview")]
pub(crate) struct Args {
    /// The network's id
    network: String,
    /// The device's id
    device: String,
    /// Also remove the devices that cannot be reconnected, instead of refusing
    #[arg(long)]
    evict: bool,
    /// Say what the removal would do, and change nothing
    #[arg(long)]
    preview: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    let verb = if args.preview { "would remove" } else { "removed" };
    let headline = format!("{verb} {}", args.device);
    let request = v1::RemoveDeviceRequest {
        network_id: args.network,
        device_id: args.device,
        evict: args.evict,
        validate_only: args.preview,
        join_sequence: None,
    };
    let outcome = args.connection.connect().await?.remove_device(request).await;
    report::repair(&headline, outcome.map_err(|it| report::with_flag("evict", it))?, args.format)
}
