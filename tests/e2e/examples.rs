//! The gateways in `examples/`.

use std::process::Command;

use crate::harness::{Run, Server, unique_id};

#[path = "../../examples/gateway.rs"]
#[expect(dead_code, reason = "its `main` only reads the arguments")]
mod rust;

#[tokio::test]
async fn the_rust_gateway_learns_its_ranges_also_when_it_starts_over() {
    let (server, network) = (Server::start(), unique_id("farm"));
    for _ in 0..2 {
        let ranges = rust::gateway(server.url(), &network).await.unwrap();
        assert_eq!(ranges, [("barn".into(), 100.0), ("gateway".into(), 50.0)].into());
    }
}

#[test]
#[ignore = "needs Python with grpcio-tools"]
fn the_python_gateway_learns_its_ranges_also_when_it_starts_over() {
    let (server, network) = (Server::start(), unique_id("farm"));
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/gateway.py");
    for _ in 0..2 {
        let printed = Run::of(Command::new("python3").args([script, server.url(), &network]));
        assert_eq!(
            printed.succeeds(),
            "set the range of gateway to 50\nset the range of barn to 100\n"
        );
    }
}
