//! Reads comma-separated ids and Cartesian coordinates.

use std::{collections::HashMap, io::Read};

use rangecast_engine::{Arrival, Link, Position, Space};

use crate::{
    Error, Options,
    error::{Quoted, Result, bail},
    guard::unguard,
};

/// What a site file holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sites {
    /// The space that its columns stand for.
    pub space: Space,
    /// Its devices, in order. Each link is listed at its later end.
    pub arrivals: Vec<Arrival>,
    /// Whether its path losses come from received powers, and so have the antennas' gain in them.
    pub from_rssi: bool,
    /// How many bad rows were left out.
    pub skipped: usize,
    /// What was guessed or left out, for the user to check.
    pub notes: Vec<String>,
}

/// Reads and checks a whole site file.
pub fn read(input: impl Read, _options: &Options) -> Result<Sites> {
    let (mut space, mut arrivals) = (Space::Line, Vec::new());
    for record in csv::Reader::from_reader(input).records() {
        let record = record.map_err(|error| Error(error.to_string()))?;
        let mut at = [0.0; 3];
        for (axis, cell) in record.iter().skip(1).take(3).enumerate() {
            let Ok(value) = cell.parse() else { bail!("{} is not a number", Quoted(cell)) };
            (at[axis], space) = (value, Space::ALL[axis]);
        }
        arrivals
            .push(Arrival { id: unguard(&record[0]).into(), position: Position::Cartesian(at) });
    }
    Ok(Sites { space, arrivals, from_rssi: false, skipped: 0, notes: Vec::new() })
}

/// Lists each link at the later of its two ends, as a join needs it. A link to a device that is
/// not among `devices` stays where it is.
pub fn link_backwards<'a>(devices: impl IntoIterator<Item = (&'a str, &'a mut Position)>) {
    let mut devices: Vec<(&str, &mut Vec<Link>)> = (devices.into_iter())
        .filter_map(|(id, position)| match position {
            Position::Measured(links) => Some((id, links)),
            _ => None,
        })
        .collect();
    let places: HashMap<&str, usize> = devices.iter().map(|it| it.0).zip(0..).collect();
    for place in 0..devices.len() {
        for Link { device_id, length } in std::mem::take(devices[place].1) {
            let (end, device_id) = match places.get(device_id.as_str()) {
                Some(&later) if later > place => (later, devices[place].0.into()),
                _ => (place, device_id),
            };
            devices[end].1.push(Link { device_id, length });
        }
    }
}
