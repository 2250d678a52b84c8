//! Online broadcast range assignment, after de Berg, Markovic and Umboh (ISAAC 2020).
//!
//! A [`Network`] *decides* by returning [`Change`]s and alters its state only by *applying* them.
//! Recovery applies stored changes and never decides again, so a later release cannot rewrite the
//! past. Nothing here does I/O, reads a clock or waits.
//!
//! ```
//! use rangecast_engine::{Network, Position, Settings, Space, Spec};
//!
//! let mut network = Network::new(Spec::new(Settings::new(Space::Plane))?);
//! network.join("gateway", &Position::plane(0.0, 0.0))?;
//! network.join("sensor", &Position::plane(3.0, 4.0))?;
//! assert_eq!(network.summary().energy, 25.0);
//! # Ok::<(), rangecast_engine::Refusal>(())
//! ```

pub mod audit;
mod change;
mod connect;
mod dial;
pub mod generate;
mod id;
mod index;
mod layout;
pub mod limits;
mod network;
pub mod offline;
mod order;
mod point;
mod position;
mod radio;
mod ranges;
mod refusal;
mod scene;
mod spec;
mod strategy;

pub use change::{Change, Hookup, Memo, Placement};
pub use id::{NetworkId, Sequence, Slot, check_device_id};
pub use network::{
    Admission, Decision, Device, Event, EventKind, Inconsistency, Network, Raise, Repair, Summary,
};
pub use order::{Arrival, Order, Resident, cheapest_first};
pub use position::{Length, Link, Position};
pub use radio::Radio;
pub use refusal::Refusal;
pub use spec::{Settings, Space, Spec, Strategy};
