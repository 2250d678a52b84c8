//! Positions as callers give them.

use crate::{
    Refusal, Space, limits,
    model::{
        id::quoted,
        refusal::{positive, within},
    },
};

/// Where a device is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Position {
    /// x, y and z, in any one unit.
    Cartesian([f64; 3]),
    /// On WGS 84.
    Geographic {
        /// Degrees north.
        latitude: f64,
        /// Degrees east.
        longitude: f64,
        /// Metres above the ellipsoid.
        altitude_m: f64,
    },
    /// Links to devices that are present. They hold in both directions.
    Measured(Vec<Link>),
}

/// A measured link to another device.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    /// The other end.
    pub device_id: String,
    /// How far away it is.
    pub length: Length,
}

/// How far apart the ends of a link are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    /// In the unit of the network's ranges.
    Distance(f64),
    /// The loss between the antennas, without their gain. Needs a radio.
    PathLossDb(f64),
}

impl Position {
    /// A position in the plane, or with `y` 0 on the line.
    pub fn plane(x: f64, y: f64) -> Self {
        Self::Cartesian([x, y, 0.0])
    }

    /// Checks all that can be checked without the network's devices and radio.
    pub fn check(&self, space: Space) -> Result<(), Refusal> {
        let checked = match (self, space) {
            (Self::Cartesian(coordinates), Space::Line) => check_cartesian(coordinates, 1, space),
            (Self::Cartesian(coordinates), Space::Plane) => check_cartesian(coordinates, 2, space),
            (Self::Cartesian(coordinates), Space::Volume) => check_cartesian(coordinates, 3, space),
            (&Self::Geographic { latitude, longitude, altitude_m }, Space::Geographic) => {
                check_geographic(latitude, longitude, altitude_m)
            }
            (Self::Measured(links), Space::Measured) => check_links(links),
            (_, Space::Geographic) => {
                Err("a geographic network needs a geographic position".into())
            }
            (_, Space::Measured) => Err("a measured network needs links, not coordinates".into()),
            _ => Err(format!("a {space} network needs a Cartesian position")),
        };
        checked.map_err(Refusal::InvalidPosition)
    }

    /// Whether the numbers are equal. The order of links does not matter.
    pub(crate) fn same_as(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Measured(ours), Self::Measured(theirs)) => by_id(ours) == by_id(theirs),
            _ => self == other,
        }
    }

    /// The inverse of [`Self::coordinates`].
    pub(crate) fn from_coordinates(space: Space, coordinates: [f64; 3]) -> Self {
        let [latitude, longitude, altitude_m] = coordinates;
        match space {
            Space::Geographic => Self::Geographic { latitude, longitude, altitude_m },
            _ => Self::Cartesian(coordinates),
        }
    }

    /// The three numbers of a position that has some, with -0 as 0.
    pub(crate) fn coordinates(&self) -> Option<[f64; 3]> {
        let coordinates = match *self {
            Self::Cartesian(coordinates) => coordinates,
            Self::Geographic { latitude, longitude, altitude_m } => {
                [latitude, longitude, altitude_m]
            }
            Self::Measured(_) => return None,
        };
        Some(coordinates.map(|coordinate| coordinate + 0.0))
    }

    /// The links of a measured position; otherwise none.
    pub fn links(&self) -> &[Link] {
        match self {
            Self::Measured(links) => links,
            _ => &[],
        }
    }
}

impl Length {
    pub(crate) fn check(self) -> Result<(), String> {
        match self {
            Self::Distance(distance) => positive("distance", distance, limits::COORDINATE),
            Self::PathLossDb(loss) => positive("path_loss_db", loss, limits::DECIBELS),
        }
    }
}

fn check_cartesian(coordinates: &[f64; 3], used: usize, space: Space) -> Result<(), String> {
    for (axis, &value) in coordinates.iter().enumerate() {
        let name = ["x", "y", "z"][axis];
        within(name, value, -limits::COORDINATE..=limits::COORDINATE)?;
        if axis >= used && value != 0.0 {
            return Err(format!("{name} must be 0 in a {space} network, not {value:?}"));
        }
    }
    Ok(())
}

fn check_geographic(latitude: f64, longitude: f64, altitude_m: f64) -> Result<(), String> {
    within("latitude", latitude, -90.0..=90.0)?;
    within("longitude", longitude, -180.0..=180.0)?;
    within("altitude_m", altitude_m, limits::ALTITUDE_M)?;
    if latitude == 0.0 && longitude == 0.0 {
        return Err("latitude 0, longitude 0 is what a receiver without a fix reports".into());
    }
    Ok(())
}

fn check_links(links: &[Link]) -> Result<(), String> {
    if links.len() > limits::LINKS {
        return Err(format!("a position has at most {} links, not {}", limits::LINKS, links.len()));
    }
    for link in links {
        let named = |problem| format!("the link to {}: {problem}", quoted(&link.device_id));
        link.length.check().map_err(named)?;
    }
    match by_id(links).windows(2).find(|pair| pair[0].device_id == pair[1].device_id) {
        Some(pair) => Err(format!("there are two links to {}", quoted(&pair[0].device_id))),
        None => Ok(()),
    }
}

fn by_id(links: &[Link]) -> Vec<&Link> {
    let mut sorted: Vec<&Link> = links.iter().collect();
    sorted.sort_unstable_by_key(|&link| &link.device_id);
    sorted
}
