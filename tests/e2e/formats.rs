//! What each format stored still opens, exactly as it was. See `tests/fixtures`.

use std::{fs, path::Path};

use futures_util::TryStreamExt;
use rangecast_client::{Client, v1};
use serde::Deserialize;
use tempfile::TempDir;

use crate::{
    damage::{read_files, write_files},
    faults_load::contents,
    harness::{Server, Setup, rangecast},
};

pub(crate) const FORMAT_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1");
pub(crate) const FORMAT_2: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-2");
const FORMAT_3: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-3");

/// What the server that wrote a fixture said of one network.
#[derive(Deserialize)]
struct Expected {
    network: v1::Network,
    events: Vec<v1::Event>,
    devices: Vec<v1::Device>,
    settings: Option<v1::ListSettingsResponse>,
    /// The joins that it went on to decide, without a restart.
    later: Vec<(v1::JoinDeviceRequest, v1::JoinDeviceResponse)>,
}

pub(crate) async fn assert_matches(mut server: Server, fixture: &str) {
    let text = fs::read_to_string(Path::new(fixture).join("expected.json")).unwrap();
    let expected: Vec<Expected> = serde_json::from_str(&text).unwrap();
    let client = server.client();
    let found = contents(&client).await;
    assert_eq!(found.len(), expected.len());
    for ((network, events), expected) in found.into_iter().zip(expected) {
        assert_eq!(events, expected.events);
        assert_network(&client, network, expected, fixture == FORMAT_1).await;
    }
    let extended = contents(&client).await;
    server.restart();
    assert!(contents(&server.client()).await == extended);
}

/// The server that wrote format 1 said nothing of hops, relays and costs.
async fn assert_network(client: &Client, mut network: v1::Network, then: Expected, is_first: bool) {
    let network_id = network.network_id.clone();
    let listing = v1::ListDevicesRequest { network_id: network_id.clone(), ..Default::default() };
    let mut devices: Vec<_> = client.devices(listing).try_collect().await.unwrap();
    assert_eq!(network.relay_count, devices.iter().filter(|it| it.relays).count() as u64);
    assert_eq!(network.most_hops, devices.iter().map(|it| it.hops).max().unwrap_or(0));
    if is_first {
        assert_eq!(network.cost, network.energy);
        (network.cost, network.relay_count, network.most_hops) = (0.0, 0, 0);
        devices.iter_mut().for_each(|it| (it.hops, it.relays) = (0, false));
    }
    assert_eq!((network, devices), (then.network, then.devices));

    if let Some(settings) = then.settings {
        let listing = v1::ListSettingsRequest { network_id, ..Default::default() };
        assert_eq!(client.list_settings(listing).await.unwrap(), settings);
    }
    for (request, response) in then.later {
        let mut joined = client.join_device(request.clone()).await.unwrap();
        if is_first {
            (joined.hops, joined.relays) = (0, false);
        }
        assert_eq!(joined, response, "{request:?}");
    }
}

#[tokio::test]
async fn a_store_of_each_format_opens_and_goes_on_as_it_would_have() {
    for fixture in [FORMAT_1, FORMAT_2, FORMAT_3] {
        let copy = write_files(&read_files(&Path::new(fixture).join("store")));
        assert_matches(Setup::sled_in(copy.path()).start(), fixture).await;
    }
}

#[tokio::test]
async fn a_backup_of_each_format_restores_and_goes_on_as_it_would_have() {
    for fixture in [FORMAT_1, FORMAT_2] {
        let (dir, backup) = (TempDir::new().unwrap(), format!("{fixture}/backup"));
        rangecast(["restore", &backup, "--keep-uids", "--data-dir", dir.path().to_str().unwrap()])
            .succeeds();
        assert_matches(Setup::sled_in(dir.path()).start(), fixture).await;
    }
}
