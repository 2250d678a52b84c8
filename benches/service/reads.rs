//! Calls whose cost must not grow with the network.

use std::{cell::Cell, time::Duration};

use anyhow::{Result, ensure};
use rangecast_engine::Space;
use rangecast_proto::v1::{self, range_service_client::RangeServiceClient};

use crate::support::{
    layouts::{Order, Shape, id},
    load,
    rangecast::Rangecast,
    report::{Plan, Samples},
};

const TIME: Duration = Duration::from_millis(500);
const READS: [&str; 5] = [
    "a page of devices",
    "a page of the past",
    "a page of events",
    "a device",
    "a device's history",
];

pub(crate) async fn at_two_sizes(plan: &Plan) -> Result<()> {
    let (server, mut samples) = (Rangecast::start().await?, Samples::default());
    let networks = [("small", plan.devices / 100), ("large", plan.devices)];
    for (network, size) in networks {
        server
            .import(network, Space::Plane, &Shape::Plane.positions(Order::Random, size, 0))
            .await?;
    }
    for _ in 0..plan.rounds {
        for (kind, (network, size)) in (0..READS.len()).flat_map(|it| networks.map(|n| (it, n))) {
            let read = async |_| read(&server, kind, network, size).await;
            samples.add(
                format!("{}, {network}", READS[kind]),
                load::run(1, TIME, read).await?.median_ms,
            );
        }
    }
    for read in READS {
        samples.compare(&format!("{read}, large"), &format!("{read}, small"), "ms");
    }

    for _ in 0..plan.rounds {
        let alone = server.join_for("large", 1, TIME).await?;
        samples.add("a join, median", alone.median_ms);
        samples.add("a join, p99", alone.p99_ms);
        let listed = Cell::new(0);
        let beside = tokio::select! {
            run = server.join_for("large", 1, 4 * TIME) => run?,
            Err(error) = list_for_ever(server.port, &listed) => return Err(error),
        };
        samples.add("a join during a listing, median", beside.median_ms);
        samples.add("a join during a listing, p99", beside.p99_ms);
        samples.add("the listing", listed.get() as f64 / (4 * TIME).as_secs_f64());
    }
    samples.compare("a join during a listing, median", "a join, median", "ms");
    samples.compare("a join during a listing, p99", "a join, p99", "ms");
    samples.show("the listing", "devices/s");

    // Hardly any of the latest devices is a parent.
    let remove = async |call: usize| {
        let (network_id, device_id) = ("large".into(), id(plan.devices - 1 - call));
        let request = v1::RemoveDeviceRequest { network_id, device_id, ..Default::default() };
        server.api().remove_device(request).await?;
        Ok(())
    };
    samples.add("removing a leaf, median", load::run(1, TIME, remove).await?.median_ms);
    samples.compare("removing a leaf, median", "a join, median", "ms");
    Ok(())
}

/// Makes one read of the kind `READS[kind]`, somewhere in a network of `size` devices.
async fn read(server: &Rangecast, kind: usize, network: &str, size: usize) -> Result<()> {
    let (mut api, network_id) = (server.api(), network.to_owned());
    let (device_id, middle) = (id(fastrand::usize(..size)), size as u64 / 2);
    let found = match kind {
        0 | 1 => {
            let as_of_sequence = (kind == 1).then_some(middle);
            let request =
                v1::ListDevicesRequest { network_id, as_of_sequence, ..Default::default() };
            api.list_devices(request).await?.into_inner().devices.len()
        }
        2 => {
            let request =
                v1::ListEventsRequest { network_id, after_sequence: middle, ..Default::default() };
            api.list_events(request).await?.into_inner().events.len()
        }
        3 => api
            .get_device(v1::GetDeviceRequest { network_id, device_id })
            .await?
            .get_ref()
            .device
            .iter()
            .len(),
        _ => {
            let request = v1::ListEventsRequest { network_id, device_id, ..Default::default() };
            api.list_events(request).await?.into_inner().events.len()
        }
    };
    ensure!(found > 0, "{} found nothing", READS[kind]);
    Ok(())
}

/// Lists the large network over and over, on a connection of its own.
async fn list_for_ever(port: u16, listed: &Cell<usize>) -> Result<()> {
    let mut api = RangeServiceClient::new(load::connect(port).await?);
    let mut request = v1::ListDevicesRequest { network_id: "large".into(), ..Default::default() };
    loop {
        let page = api.list_devices(request.clone()).await?.into_inner();
        listed.set(listed.get() + page.devices.len());
        request.page_token = page.next_page_token;
    }
}
