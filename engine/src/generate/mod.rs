//! Join orders to try strategies on: seeded layouts, and the adversaries that push them to their
//! worst. Devices are named `d0`, `d1` and so on, and `d0` is the source.
//!
//! ```
//! use rangecast_engine::{Network, Settings, Space, Spec, generate::{Shape, layout}};
//!
//! let mut network = Network::new(Spec::new(Settings::new(Space::Plane))?);
//! for arrival in layout(Shape::Clustered, Space::Plane, 100, 1) {
//!     network.join(&arrival.id, &arrival.position)?;
//! }
//! assert_eq!(network.device_count(), 100);
//! # Ok::<(), rangecast_engine::Refusal>(())
//! ```

mod adversaries;
mod layouts;

pub use adversaries::{STAR_ARMS, adaptive, both_sides, hexagon, squares, star};
pub use layouts::{Shape, layout};

use crate::{Arrival, Length, Link, Position};

fn id(number: usize) -> String {
    format!("d{number}")
}

fn link(number: usize, distance: f64) -> Link {
    Link { device_id: id(number), length: Length::Distance(distance) }
}

fn numbered(positions: impl IntoIterator<Item = Position>) -> Vec<Arrival> {
    let arrival = |(number, position)| Arrival { id: id(number), position };
    positions.into_iter().enumerate().map(arrival).collect()
}
