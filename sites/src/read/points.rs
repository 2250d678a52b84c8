//! Tables with a row for each device.

use std::collections::{HashMap, hash_map::Entry};

use rangecast_engine::{Arrival, Position, Space, limits};

use super::{
    number::{self, Numbers},
    rows::{Checked, Flaw, Rows},
    table::Row,
};
use crate::error::Result;

const METRES_PER_FOOT: f64 = 0.3048;

/// Which columns say what.
pub(super) struct Points {
    /// Without one, ids are row numbers.
    pub(super) id: Option<usize>,
    pub(super) place: Place,
    /// The altitude, or z.
    pub(super) altitude: Option<usize>,
    pub(super) in_feet: bool,
    /// The kind of the geometry that holds the position, which must be a point.
    pub(super) geometry_type: Option<usize>,
    /// An altitude that was not asked for.
    pub(super) unread_altitude: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    Line { x: usize },
    Plane { x: usize, y: usize },
    Degrees { lat: usize, lon: usize },
    Pair { column: usize, lat_first: bool },
}

impl Place {
    pub(super) fn columns(self) -> Vec<usize> {
        match self {
            Self::Line { x: column } | Self::Pair { column, .. } => vec![column],
            Self::Plane { x, y } | Self::Degrees { lat: x, lon: y } => vec![x, y],
        }
    }

    pub(super) fn is_readable(self, row: Row<'_>) -> bool {
        match self {
            Self::Pair { column, lat_first } => number::pair(row.get(column), lat_first).is_some(),
            _ => self.columns().into_iter().all(|column| number::is_numeric(row.get(column))),
        }
    }
}

impl Points {
    pub(super) fn space(&self) -> Space {
        match (self.place, self.altitude) {
            (Place::Line { .. }, _) => Space::Line,
            (Place::Plane { .. }, None) => Space::Plane,
            (Place::Plane { .. }, Some(_)) => Space::Volume,
            (Place::Degrees { .. } | Place::Pair { .. }, _) => Space::Geographic,
        }
    }

    fn position(&self, row: Row<'_>, numbers: Numbers) -> Checked<Position> {
        if let Some(column) = self.geometry_type
            && !row.get(column).eq_ignore_ascii_case("Point")
        {
            return Err(Flaw::cell(column, "is not a point"));
        }
        let not_a_number = |column| Flaw::cell(column, "is not a number");
        let coordinate = |column| match numbers.cell(row, column, row.get(column)) {
            Some(value) if value.abs() <= limits::COORDINATE => Ok(value),
            Some(_) => Err(Flaw::cell(column, format!("is beyond ±{:e}", limits::COORDINATE))),
            None => Err(not_a_number(column)),
        };
        let third = || self.altitude.map_or(Ok(0.0), coordinate);
        let angle = |it, sides| number::degrees(row.get(it), sides).ok_or_else(|| not_a_number(it));
        let ((latitude, longitude), lat, lon) = match self.place {
            Place::Line { x } => return Ok(Position::plane(coordinate(x)?, 0.0)),
            Place::Plane { x, y } => {
                return Ok(Position::Cartesian([coordinate(x)?, coordinate(y)?, third()?]));
            }
            Place::Degrees { lat, lon } => {
                ((angle(lat, ['N', 'S'])?, angle(lon, ['E', 'W'])?), lat, lon)
            }
            Place::Pair { column, lat_first } => match number::pair(row.get(column), lat_first) {
                Some(pair) => (pair, column, column),
                None => return Err(Flaw::cell(column, "is not a latitude and a longitude")),
            },
        };

        if latitude.abs() > 90.0 {
            let swapped = latitude.abs() <= 180.0 && longitude.abs() <= 90.0;
            let hint = if swapped { " (are latitude and longitude swapped?)" } else { "" };
            return Err(Flaw::cell(
                lat,
                format!("is out of range: a latitude is within ±90{hint}"),
            ));
        }
        if longitude.abs() > 180.0 {
            return Err(Flaw::cell(lon, "is out of range: a longitude is within ±180"));
        }
        if latitude == 0.0 && longitude == 0.0 {
            return Err(Flaw::cell(lat, "is at 0/0, which a receiver without a fix reports"));
        }
        let altitude_m = third()? * if self.in_feet { METRES_PER_FOOT } else { 1.0 };
        match self.altitude.filter(|_| !limits::ALTITUDE_M.contains(&altitude_m)) {
            Some(column) => Err(Flaw::cell(column, "is out of range for an altitude in metres")),
            None => Ok(Position::Geographic { latitude, longitude, altitude_m }),
        }
    }

    fn describe(&self, rows: &Rows<'_>) -> String {
        let title = |column| rows.title(column);
        let id = self.id.map_or_else(|| format!("the {} number", rows.row_noun()), title);
        let place = match self.place {
            _ if self.geometry_type.is_some() => "position = the geometry".into(),
            Place::Line { x } => format!("x = {}", title(x)),
            Place::Plane { x, y } => format!("x = {}, y = {}", title(x), title(y)),
            Place::Degrees { lat, lon } => format!("lat = {}, lon = {}", title(lat), title(lon)),
            Place::Pair { column, .. } => format!("lat and lon = {}", title(column)),
        };
        let name = if self.space() == Space::Volume { "z" } else { "altitude" };
        let third = match (self.altitude, self.unread_altitude) {
            (Some(column), _) => format!(", {name} = {}", title(column)),
            (None, Some(column)) => format!("; {} is read only with --altitude", title(column)),
            (None, None) => String::new(),
        };
        format!("id = {id}, {place}{third} ({})", self.space())
    }
}

pub(super) fn read(rows: &mut Rows<'_>, points: &Points) -> Result<Vec<Arrival>> {
    rows.announce(points.describe(rows));
    let mut lengths = Vec::from_iter(points.altitude);
    if points.space() != Space::Geographic {
        lengths.extend(points.place.columns());
    }
    let (numbers, id_in, noun) = (rows.numbers(&lengths)?, rows.ids(), rows.row_noun());
    let hint = if rows.options.id.is_none() { " (see --id and --row-ids)" } else { "" };

    let mut first_rows = HashMap::new();
    let arrivals = rows.read(|row, ordinal| {
        let position = points.position(row, numbers)?;
        let Some(column) = points.id else {
            return Ok(Arrival { id: ordinal.to_string(), position });
        };
        let id = id_in(row, column)?;
        match first_rows.entry(id) {
            Entry::Vacant(entry) => entry.insert(row.number),
            Entry::Occupied(first) => {
                let problem = format!("repeats the id of {noun} {}{hint}", first.get());
                return Err(Flaw::cell(column, problem));
            }
        };
        Ok(Arrival { id: id.into(), position })
    })?;

    if let Place::Plane { x, y } = points.place
        && rows.options.x.is_none()
        && looks_like_degrees(&arrivals)
    {
        let (x, y) = (rows.title(x), rows.title(y));
        rows.note(format!("warning: x and y look like degrees; if so, pass --lon {x} --lat {y}"));
    }
    Ok(arrivals)
}

/// Maps are often exported with degrees as x and y: a small patch, far from the origin.
fn looks_like_degrees(arrivals: &[Arrival]) -> bool {
    let mut points = arrivals.iter().filter_map(|arrival| match arrival.position {
        Position::Cartesian([x, y, _]) => Some((x, y)),
        _ => None,
    });
    let Some((x0, y0)) = points.next() else { return false };
    let is_precise = |value: f64| ((value * 1e3).round() - value * 1e3).abs() > 1e-6;
    let is_near = |(x, y): (f64, f64)| (x - x0).hypot(y - y0) < x0.hypot(y0) / 5.0;
    x0.abs() <= 180.0
        && y0.abs() <= 90.0
        && points.clone().all(is_near)
        && points.any(|(x, y)| is_precise(x) || is_precise(y))
}
