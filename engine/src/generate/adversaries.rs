//! Join orders on which a strategy does badly.

use std::f64::consts::PI;

use super::{link, numbered};
use crate::{Arrival, Network, Position, Refusal, Settings, Space, Spec, Strategy, limits};

/// What the proofs let tend to 0.
const EPSILON: f64 = 1e-6;

/// The most arms of a [`star`], whose last device has a link to every other.
pub const STAR_ARMS: usize = limits::LINKS / 2;

/// Theorem 2.1: plays against `strategy` on the line, and makes it pay at least 1.576 times the
/// optimum if alpha is 2.
///
/// It presents 0, 1 and `delta`. If the source then reaches `delta`, that was too much. If not,
/// `-delta` follows, and reaching that far at once would have been best.
pub fn adaptive(strategy: Strategy, alpha: f64) -> Result<Vec<Arrival>, Refusal> {
    let settings = Settings { strategy, alpha, ..Settings::new(Space::Line) };
    let mut network = Network::new(Spec::new(settings)?);
    let delta = worst_delta(alpha);
    let mut arrivals = on_the_line([0.0, 1.0, delta, -delta]);
    for arrival in &arrivals[..3] {
        network.join(&arrival.id, &arrival.position)?;
    }
    if network.devices().next().is_some_and(|source| source.range >= delta) {
        arrivals.pop();
    }
    Ok(arrivals)
}

/// The `delta` at which the best of a strategy's three possible answers is worst.
fn worst_delta(alpha: f64) -> f64 {
    let cost = |range| libm::pow(range, alpha);
    let ratio = |delta: f64| {
        let source_at_once = cost(delta) / (1.0 + cost(delta - 1.0));
        let relay_then_source = 1.0 + cost((delta - 1.0) / delta);
        let relay_twice = (1.0 + cost(delta + 1.0)) / cost(delta);
        source_at_once.min(relay_then_source).min(relay_twice)
    };
    // The least of the three rises and then falls, so a ternary search finds its peak.
    let (mut low, mut high) = (2.0, 100.0);
    for _ in 0..100 {
        let third = (high - low) / 3.0;
        match ratio(low + third) < ratio(high - third) {
            true => low += third,
            false => high -= third,
        }
    }
    low
}

/// Theorem 2.3: four devices on the line, for which nearest neighbor pays twice the optimum.
pub fn both_sides() -> Vec<Arrival> {
    on_the_line([0.0, EPSILON, 1.0, -1.0])
}

fn on_the_line(places: [f64; 4]) -> Vec<Arrival> {
    numbered(places.map(|x| Position::plane(x, 0.0)))
}

/// Theorem 3.5: 19 devices in the plane that one range of 1 covers, and for which nearest neighbor
/// pays `6 (1 + 0.5176^alpha)`.
pub fn hexagon() -> Vec<Arrival> {
    let ring = |radius: f64, turn: f64| {
        (0..6).map(move |corner| {
            let (sin, cos) = libm::sincos(f64::from(corner) * PI / 3.0 + turn);
            Position::plane(radius * cos, radius * sin)
        })
    };
    let rings = ring(EPSILON, 0.0).chain(ring(1.0, 0.0)).chain(ring(1.0, PI / 6.0 - EPSILON));
    numbered(std::iter::once(Position::plane(0.0, 0.0)).chain(rings))
}

/// Section 3.1: the centre of a unit square, then those of its quarters, of their quarters, and so
/// on up to `count` devices. Each round adds as much as the last to the squared distances to the
/// nearest earlier device, yet nearest neighbor's energy stays bounded.
pub fn squares(count: usize) -> Vec<Arrival> {
    let round = |depth: u32| {
        let cells = 1_u64 << depth;
        let centre = move |cell: u64| (cell as f64 + 0.5) / cells as f64;
        (0..cells * cells).map(move |it| Position::plane(centre(it % cells), centre(it / cells)))
    };
    numbered((0..u32::BITS).flat_map(round).take(count))
}

/// A measured star with up to [`STAR_ARMS`] arms of length 1: first a device at 0.2 along each,
/// then one at each tip. If alpha is 2 the optimum is 1, and cheapest increase pays 0.64 an arm.
pub fn star(arms: usize) -> Vec<Arrival> {
    let ring = |depth: f64| (1..=arms.min(STAR_ARMS)).map(move |arm| (arm, depth));
    let devices: Vec<_> = std::iter::once((0, 0.0)).chain(ring(0.2)).chain(ring(1.0)).collect();
    numbered(devices.iter().enumerate().map(|(number, &(arm, depth))| {
        let links = devices[..number].iter().enumerate().map(|(other, &(its_arm, its_depth))| {
            link(other, if its_arm == arm { depth - its_depth } else { depth + its_depth })
        });
        Position::Measured(links.collect())
    }))
}
