//! Single joins.

use std::time::Duration;

use anyhow::{Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use prost::Message;
use rangecast_engine::Space;
use rangecast_proto::v1::{self, range_service_client::RangeServiceClient};
use tokio::task::JoinSet;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use crate::{
    etcd::Etcd,
    support::{
        layouts::id,
        load::{self, Run},
        rangecast::{Rangecast, join_request},
        report::{Plan, Samples},
    },
};

const CALLERS: usize = 64;
const TIME: Duration = Duration::from_secs(2);
const NETWORKS: usize = 10_000;
const WATCHERS: usize = 1000;
const WATCHERS_PER_CONNECTION: usize = 100;

pub(crate) async fn beside_etcd(plan: &Plan) -> Result<()> {
    let (ours, etcd, mut samples) =
        (Rangecast::start().await?, Etcd::start().await?, Samples::default());
    let mut record = |name: String, run: Run| {
        samples.add(format!("{name}, rate"), run.rate);
        samples.add(format!("{name}, median"), run.median_ms);
        samples.add(format!("{name}, p99"), run.p99_ms);
    };
    for (round, callers) in (0..plan.rounds).flat_map(|round| [(round, CALLERS), (round, 1)]) {
        let network = format!("n{round}-{callers}");
        ours.create(&network, Space::Plane).await?;
        record(format!("JoinDevice x{callers}"), ours.join_for(&network, callers, TIME).await?);
        let put = async |number| {
            let position = join_request(&network, number).position.unwrap_or_default();
            etcd.put(format!("{network}/{}", id(number)), position.encode_to_vec()).await
        };
        record(format!("etcd Put x{callers}"), load::run(callers, TIME, put).await?);
        if callers == CALLERS {
            let check = async |_| {
                HealthClient::new(ours.channel.clone())
                    .check(HealthCheckRequest::default())
                    .await?;
                Ok(())
            };
            record(format!("health Check x{callers}"), load::run(callers, TIME, check).await?);
        }
    }
    samples.compare("JoinDevice x64, rate", "etcd Put x64, rate", "/s");
    samples.compare("JoinDevice x64, p99", "etcd Put x64, p99", "ms");
    samples.compare("JoinDevice x64, rate", "health Check x64, rate", "/s");
    samples.compare("JoinDevice x1, median", "etcd Put x1, median", "ms");
    Ok(())
}

/// Many networks, and many watchers, against one network that nobody watches.
pub(crate) async fn crowds(plan: &Plan) -> Result<()> {
    let (server, mut samples) = (Rangecast::start().await?, Samples::default());
    let small = |index: usize| format!("small{}", index % NETWORKS);
    let each_small = || stream::iter((0..NETWORKS).map(small));
    let create = |network: String| async { server.create(&{ network }, Space::Plane).await };
    each_small().map(Ok).try_for_each_concurrent(CALLERS, create).await?;

    let mut joined = 0;
    for round in 0..plan.rounds {
        let (alone, watched) = (format!("alone{round}"), format!("watched{round}"));
        server.create(&alone, Space::Plane).await?;
        samples.add("one network", server.join_for(&alone, CALLERS, TIME).await?.rate);

        let join = async |call| server.join(&small(joined + call), joined + call).await;
        let run = load::run(CALLERS, TIME, join).await?;
        joined += run.calls;
        samples.add("10,000 networks", run.rate);

        server.create(&watched, Space::Plane).await?;
        let _watchers = watch(&server, &watched).await?;
        samples.add("1,000 watchers", server.join_for(&watched, CALLERS, TIME).await?.rate);
    }
    let count = |network: String| async { server.device_count(&{ network }).await };
    let counts: Vec<usize> = each_small().map(count).buffered(CALLERS).try_collect().await?;
    ensure!(counts.iter().sum::<usize>() == joined, "joins are missing");
    samples.compare("10,000 networks", "one network", "joins/s");
    samples.compare("1,000 watchers", "one network", "joins/s");
    Ok(())
}

/// Watches each of the first devices, which are raised most often, until the set is dropped.
async fn watch(server: &Rangecast, network: &str) -> Result<JoinSet<()>> {
    let mut watchers = JoinSet::new();
    for first in (0..WATCHERS).step_by(WATCHERS_PER_CONNECTION) {
        let mut api = RangeServiceClient::new(load::connect(server.port).await?);
        for device_id in (first..first + WATCHERS_PER_CONNECTION).map(id) {
            let network_id = network.into();
            let request = v1::WatchEventsRequest { network_id, device_id, ..Default::default() };
            let events = api.watch_events(request).await?.into_inner();
            watchers
                .spawn(events.for_each(async |response| drop(response.expect("a watch failed"))));
        }
    }
    Ok(watchers)
}
