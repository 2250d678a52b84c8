//! The paper's theorems, and what goes beyond them, held against brute force.

mod adversaries;
mod audit;
mod brute_force;
mod layouts;
mod offline;
mod upper_bounds;

use rangecast_engine::{Arrival, Network, Position, Settings, Space, Spec, Strategy};

fn settings(space: Space, strategy: Strategy, alpha: f64) -> Settings {
    let mut settings = Settings::new(space);
    (settings.strategy, settings.alpha) = (strategy, alpha);
    settings
}

/// A network of those `arrivals` that it admits.
fn network(settings: Settings, arrivals: &[Arrival]) -> Network {
    let mut network = Network::new(Spec::new(settings).unwrap());
    for arrival in arrivals {
        let mut position = arrival.position.clone();
        if let Position::Measured(links) = &mut position {
            links.retain(|link| network.find(&link.device_id, None).is_ok());
        }
        if let Err(refusal) = network.join(&arrival.id, &position) {
            assert_eq!(refusal.reason(), "UNREACHABLE", "{refusal}");
        }
    }
    network
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    let close = (actual - expected).abs() <= tolerance * expected.abs();
    assert!(close, "{actual} is not within {tolerance} of {expected}");
}
