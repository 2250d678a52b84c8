//! A gateway that joins its devices and follows their raises.
//!
//!     cargo run --example gateway -- 127.0.0.1:50051

use std::{collections::BTreeMap, env};

use futures_util::TryStreamExt;
use rangecast_client::{Client, Result, cartesian, v1};

/// The first is the source.
const DEVICES: [(&str, f64, f64); 4] =
    [("gateway", 0.0, 0.0), ("barn", 30.0, 40.0), ("well", 10.0, 5.0), ("gate", 90.0, 120.0)];

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut args = env::args().skip(1);
    let address = args.next().unwrap_or("127.0.0.1:50051".into());
    let ranges = gateway(&address, &args.next().unwrap_or("farm".into())).await?;
    println!("all joined; the transmitters are {ranges:?}");
    Ok(())
}

pub(crate) async fn gateway(address: &str, network_id: &str) -> Result<BTreeMap<String, f64>> {
    let client = Client::connect(address).await?;
    let spec = v1::NetworkSpec { space: v1::Space::Plane.into(), ..Default::default() };
    client.create_network(network_id, spec).await?;

    // Creating and joining are safe to repeat, so a gateway that restarts just starts over.
    let mut last_join = 0;
    for (device_id, x, y) in DEVICES {
        let request = v1::JoinDeviceRequest {
            network_id: network_id.into(),
            device_id: device_id.into(),
            position: Some(cartesian(x, y, 0.0)),
            ..Default::default()
        };
        last_join = client.join_device(request).await?.sequence.max(last_join);
    }

    // Anybody's join may raise one of our devices. The watch resumes by itself after an outage.
    let request = v1::WatchEventsRequest {
        network_id: network_id.into(),
        after_sequence: Some(0),
        ..Default::default()
    };
    let mut events = client.watch_events(request).await?.into_stream();
    let mut ranges = BTreeMap::new();
    while let Some(event) = events.try_next().await? {
        if let Some(raise) = event.raise {
            println!("set the range of {} to {}", raise.device_id, raise.new_range);
            ranges.insert(raise.device_id, raise.new_range);
        }
        if event.sequence >= last_join {
            break; // A real gateway goes on.
        }
    }
    Ok(ranges)
}
