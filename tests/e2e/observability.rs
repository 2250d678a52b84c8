//! Metrics, probes, the log and the alert rules.

use std::{collections::BTreeSet, process::Command};

use rangecast_client::v1;
use rustix::process::Signal;
use serde_json::{Value, json};
use tonic::Code;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{
    harness::{Run, Server, Setup, join_at},
    wire::{Caller, Tokens, arrival, soon, until},
};

#[tokio::test]
async fn the_metrics_count_what_happened() {
    let server = Server::sled();
    let caller = Caller::of(&server);
    let (network, grpc) = (caller.create("farm").await, caller.grpc().await);
    caller.join(&network, "a", 0.0).await.ok();
    grpc.call("JoinDevice", &join_at("farm", "b", 3.0, 0.0)).await.unwrap();
    grpc.call("JoinDevice", &join_at("farm", "b", 4.0, 0.0)).await.unwrap_err();
    let arrivals = json!({"arrivals": [arrival("c", 1.0), arrival("d", 2.0), arrival("", 0.0)]});
    caller.post(&format!("{network}/batch"), arrivals).await.ok();
    let watch = caller.events(&format!("{network}/watch")).await;

    for (series, value) in [
        (r#"calls_total{method="JoinDevice",protocol="http",code="OK"}"#, 1.0),
        (r#"calls_total{method="JoinDevice",protocol="grpc",code="OK"}"#, 1.0),
        (r#"calls_total{method="JoinDevice",protocol="grpc",code="ALREADY_EXISTS"}"#, 1.0),
        (r#"call_seconds_count{method="JoinDevice"}"#, 3.0),
        (r#"refusals_total{reason="DEVICE_EXISTS"}"#, 1.0),
        (r#"refusals_total{reason="DISK_FULL"}"#, 0.0),
        (r#"batch_refusals_total{reason="INVALID_ID"}"#, 1.0),
        ("events_total", 4.0),
        ("raises_total", 1.0),
        ("group_size_sum", 4.0),
        ("sync_seconds_count", 3.0),
        ("watchers", 1.0),
        ("ready", 1.0),
        (r#"network_energy{network="farm"}"#, 9.0),
        (r#"network_devices{network="farm"}"#, 4.0),
        ("networks_omitted", 0.0),
    ] {
        assert_eq!(caller.metric(&format!("rangecast_{series}")).await, Some(value), "{series}");
    }
    drop(watch);
    until(async || caller.metric("rangecast_watchers").await == Some(0.0)).await;
}

#[tokio::test]
async fn no_caller_can_add_series_without_bound() {
    let server = Setup::sled().flags(["--metrics-networks", "2"]).start();
    let caller = Caller::of(&server);
    let grpc = caller.grpc().await;
    let mut lines = Vec::new();
    for round in 0..5 {
        caller.create(&format!("network-{round}")).await;
        caller.call(&format!("METHOD{round} /path-{round}")).await;
        grpc.call(&format!("Method{round}"), &()).await.unwrap_err();
        lines.push(caller.get("/metrics").await.text.lines().count());
    }
    assert_eq!(lines[1], lines[4]);
    assert_eq!(caller.metric("rangecast_networks_omitted").await, Some(1.0));
}

#[tokio::test]
async fn health_and_watches_announce_a_shutdown() {
    let mut server = Server::sled();
    let caller = Caller::of(&server);
    for line in ["GET /livez", "GET /readyz", "HEAD /readyz"] {
        assert_eq!(caller.call(line).await.status, 200);
    }
    let mut health = HealthClient::new(server.client().channel());
    let of = |service: &str| HealthCheckRequest { service: service.into() };
    let checked = health.check(of("rangecast.v1.RangeService")).await.unwrap();
    assert_eq!(checked.get_ref().status(), ServingStatus::Serving);
    assert_eq!(health.check(of("other")).await.unwrap_err().code(), Code::NotFound);
    let mut changes = health.watch(of("")).await.unwrap().into_inner();
    let mut next = async || soon(changes.message()).await.unwrap().map(|it| it.status());
    assert_eq!(next().await, Some(ServingStatus::Serving));
    let mut events = caller.events(&format!("{}/watch", caller.network().await)).await;
    events.next().await.unwrap();

    server.signal(Signal::TERM);
    assert_eq!(next().await, Some(ServingStatus::NotServing));
    assert_eq!(next().await, None);
    assert_eq!(events.end().await, "SHUTTING_DOWN");
    assert!(server.wait().success());
}

#[tokio::test]
async fn the_json_log_says_which_token_made_an_admins_call_and_is_silent_on_joins() {
    let tokens = Tokens::new();
    let secret = tokens.add("--role admin --name operator");
    let mut server = tokens.setup().flags(["--log-format", "json"]).start();
    let caller = Caller::of(&server).token(&secret);
    caller.join(&caller.create("farm").await, "a", 0.0).await.ok();
    caller.grpc().await.call("ListNetworks", &v1::ListNetworksRequest::default()).await.unwrap();
    server.terminate();

    let log = server.log();
    let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).expect(line));
    let calls = lines.filter(|line| line.get("method").is_some());
    let calls: Vec<Value> = calls.map(|line| json!([line["method"], line["token"]])).collect();
    assert_eq!(calls, [json!(["CreateNetwork", "operator"])]);
}

/// The metrics that `text` names, without the endings of their series.
fn metrics_in(text: &str) -> BTreeSet<&str> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let names = words.filter(|word| word.starts_with("rangecast_") || word.starts_with("process_"));
    let endings = ["_total", "_bucket", "_count", "_sum", "_info"];
    names
        .map(|name| endings.iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name))
        .collect()
}

#[tokio::test]
async fn the_manual_has_every_metric_and_the_alerts_use_no_other() {
    let tokens = Tokens::new();
    let secret = tokens.add("--role admin");
    let server = tokens.setup().start();
    let caller = Caller::of(&server).token(&secret);
    let batch = format!("{}/batch", caller.network().await);
    caller.post(&batch, json!({"arrivals": [{}]})).await.ok();
    let page = caller.get("/metrics").await.text;
    let served = metrics_in(&page);
    assert!(served.len() > 20, "{page}");
    let documented = metrics_in(include_str!("../../docs/monitoring.md"));
    assert_eq!(served.difference(&documented).next(), None);
    assert_eq!(
        metrics_in(include_str!("../../deploy/alerts.yml")).difference(&served).next(),
        None
    );
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn promtool_accepts_the_metrics_the_alert_rules_and_their_tests() {
    let server = Server::sled();
    let caller = Caller::of(&server);
    caller.join(&caller.network().await, "a", 0.0).await.ok();
    let page = caller.get("/metrics").await.text;
    Run::with_input(Command::new("promtool").args(["check", "metrics"]), page).succeeds();

    let deploy = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy");
    for args in [["check", "rules", "alerts.yml"], ["test", "rules", "alerts.test.yml"]] {
        Run::of(Command::new("promtool").args(args).current_dir(deploy)).succeeds();
    }
}
