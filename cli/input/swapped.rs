//! Notices latitudes and longitudes that were taken for each other.

use rangecast_engine::{Arrival, Position, Resident};

/// Within about 20 km of a network's devices, in radians, a position is plausible as it is.
const NEAR: f64 = 20.0 / 6371.0;

/// How many times nearer to the network a swap must bring a position.
const NEARER: f64 = 5.0;

/// The arrivals that are far from the `residents` as they are, and near them when swapped.
pub(crate) fn swapped<'a>(arrivals: &'a [Arrival], residents: &[Resident]) -> Vec<&'a Arrival> {
    let residents = || residents.iter().filter_map(|it| degrees(&it.position)).map(direction);
    let middle = [0, 1, 2].map(|axis| residents().map(|it| it[axis]).sum::<f64>());
    let Some(radius) = residents().map(|it| angle(middle, it)).reduce(f64::max) else {
        return Vec::new();
    };
    let gap = |degrees| angle(middle, direction(degrees)) - radius;
    let looks_swapped = |(latitude, longitude): (f64, f64)| {
        let as_it_is = gap((latitude, longitude));
        longitude.abs() <= 90.0
            && as_it_is > NEAR.max(radius)
            && as_it_is > NEARER * gap((longitude, latitude))
    };
    arrivals.iter().filter(|it| degrees(&it.position).is_some_and(looks_swapped)).collect()
}

fn degrees(position: &Position) -> Option<(f64, f64)> {
    match *position {
        Position::Geographic { latitude, longitude, .. } => Some((latitude, longitude)),
        _ => None,
    }
}

fn direction((latitude, longitude): (f64, f64)) -> [f64; 3] {
    let (lat, lon) = (latitude.to_radians(), longitude.to_radians());
    [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()]
}

/// `unit` has a length of 1.
fn angle(any: [f64; 3], unit: [f64; 3]) -> f64 {
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    (dot(any, unit) / dot(any, any).sqrt()).clamp(-1.0, 1.0).acos()
}
