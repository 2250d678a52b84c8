//! Short ways to write a position.

use crate::v1::{self, position::Kind};

/// A position on the line (`y` and `z` are 0), in the plane (`z` is 0) or in a volume.
pub fn cartesian(x: f64, y: f64, z: f64) -> v1::Position {
    v1::Position { kind: Some(Kind::Cartesian(v1::Cartesian { x, y, z })) }
}

/// A position on WGS 84, in degrees and metres.
pub fn geographic(latitude: f64, longitude: f64, altitude_m: f64) -> v1::Position {
    let place = v1::Geographic { latitude, longitude, altitude_m };
    v1::Position { kind: Some(Kind::Geographic(place)) }
}

/// A position in a measured network. The source has no links.
pub fn measured(links: impl IntoIterator<Item = v1::Link>) -> v1::Position {
    let links = links.into_iter().collect();
    v1::Position { kind: Some(Kind::Measured(v1::Measured { links })) }
}

/// Whether two positions are equal as the API means it: the order of links does not matter.
pub(crate) fn same(one: &v1::Position, other: &v1::Position) -> bool {
    fn by_id(measured: &v1::Measured) -> Vec<&v1::Link> {
        let mut links: Vec<_> = measured.links.iter().collect();
        links.sort_unstable_by_key(|&link| &link.device_id);
        links
    }
    match (&one.kind, &other.kind) {
        (Some(Kind::Measured(one)), Some(Kind::Measured(other))) => by_id(one) == by_id(other),
        _ => one == other,
    }
}
