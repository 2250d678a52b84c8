//! The flags that say where a device is.

use anyhow::{Result, bail};
use rangecast_client::{
    cartesian, geographic, measured,
    v1::{self, Space, link::Length},
};

const HEADING: &str = "Position";

#[derive(clap::Args)]
pub(crate) struct PositionFlags {
    /// On a line, in a plane or in a volume; ranges come back in the same unit
    #[arg(long, help_heading = HEADING, allow_hyphen_values = true)]
    x: Option<f64>,

    /// In a plane or a volume
    #[arg(long, help_heading = HEADING, allow_hyphen_values = true)]
    y: Option<f64>,

    /// In a volume
    #[arg(long, help_heading = HEADING, allow_hyphen_values = true)]
    z: Option<f64>,

    /// The latitude, in a geographic network
    #[arg(long, help_heading = HEADING, value_name = "DEGREES", allow_hyphen_values = true)]
    lat: Option<f64>,

    /// The longitude, in a geographic network
    #[arg(long, help_heading = HEADING, value_name = "DEGREES", allow_hyphen_values = true)]
    lon: Option<f64>,

    /// The altitude, in a geographic network [default: 0]
    #[arg(long, help_heading = HEADING, value_name = "METRES", allow_hyphen_values = true)]
    altitude: Option<f64>,

    /// The distance to a device of a measured network. Repeat it for each link
    #[arg(long, help_heading = HEADING, value_name = "DEVICE=DISTANCE", value_parser = distance)]
    link: Vec<v1::Link>,

    /// The path loss to a device of a measured network with a radio. Repeat it for each link
    #[arg(long, help_heading = HEADING, value_name = "DEVICE=DB", value_parser = path_loss)]
    path_loss: Vec<v1::Link>,
}

impl PositionFlags {
    /// The position in `network`. A forgotten coordinate is an error and not 0, because the raise
    /// that a wrong position causes cannot be undone.
    pub(crate) fn position(&self, network: &v1::Network) -> Result<v1::Position> {
        let space = network.spec.as_ref().map_or(Space::Unspecified, v1::NetworkSpec::space);
        let links: Vec<v1::Link> = self.link.iter().chain(&self.path_loss).cloned().collect();
        let Self { x, y, z, lat, lon, altitude, .. } = *self;
        Ok(match (space, [x, y, z], [lat, lon, altitude], links.is_empty()) {
            (Space::Line, [Some(x), None, None], [None, None, None], true) => {
                cartesian(x, 0.0, 0.0)
            }
            (Space::Plane, [Some(x), Some(y), None], [None, None, None], true) => {
                cartesian(x, y, 0.0)
            }
            (Space::Volume, [Some(x), Some(y), Some(z)], [None, None, None], true) => {
                cartesian(x, y, z)
            }
            (Space::Geographic, [None, None, None], [Some(lat), Some(lon), altitude], true) => {
                geographic(lat, lon, altitude.unwrap_or(0.0))
            }
            (Space::Measured, [None, None, None], [None, None, None], _) => measured(links),
            _ => bail!("network {:?} {}", network.network_id, expectation(space)),
        })
    }
}

fn expectation(space: Space) -> &'static str {
    match space {
        Space::Line => "is on a line: give just --x",
        Space::Plane => "is in a plane: give just --x and --y",
        Space::Volume => "is in a volume: give just --x, --y and --z",
        Space::Geographic => "is geographic: give just --lat, --lon and perhaps --altitude",
        Space::Measured => {
            "is measured: give just --link or --path-loss, or for the source nothing"
        }
        Space::Unspecified => "is in a space that this release does not know",
    }
}

fn distance(text: &str) -> Result<v1::Link, &'static str> {
    link(text, Length::Distance)
}

fn path_loss(text: &str) -> Result<v1::Link, &'static str> {
    link(text, Length::PathLossDb)
}

/// Splits at the last `=`, since an id may hold one.
fn link(text: &str, length: fn(f64) -> Length) -> Result<v1::Link, &'static str> {
    let expected = "expected a device and a number, such as gateway=72.5";
    let (device_id, number) = text.rsplit_once('=').ok_or(expected)?;
    let number = number.parse().map_err(|_| expected)?;
    Ok(v1::Link { device_id: device_id.into(), length: Some(length(number)) })
}
