//! Points in Euclidean space, and the one definition of the distance between them.

use std::cmp::Ordering;

use crate::{Slot, Space};

/// Where a device is, in any space but the measured one. Unused coordinates are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Point(pub(crate) [f64; 3]);

impl Point {
    /// Geographic coordinates become Earth-centred ones, so that the poles and the antimeridian
    /// need no special case.
    pub(crate) fn new(space: Space, coordinates: [f64; 3]) -> Self {
        const EQUATOR_RADIUS_M: f64 = 6_378_137.0;
        const FLATTENING: f64 = 1.0 / 298.257_223_563;
        const ECCENTRICITY_2: f64 = FLATTENING * (2.0 - FLATTENING);

        if space != Space::Geographic {
            return Self(coordinates);
        }
        let [latitude, longitude, altitude_m] = coordinates;
        let (sin_latitude, cos_latitude) = libm::sincos(latitude.to_radians());
        let (sin_longitude, cos_longitude) = libm::sincos(longitude.to_radians());
        let normal = EQUATOR_RADIUS_M / (1.0 - ECCENTRICITY_2 * sin_latitude * sin_latitude).sqrt();
        let from_axis = (normal + altitude_m) * cos_latitude;
        let height = (normal * (1.0 - ECCENTRICITY_2) + altitude_m) * sin_latitude;
        Self([from_axis * cos_longitude, from_axis * sin_longitude, height])
    }

    /// Every range is granted and tested with this function, so rounding never leaves a device
    /// outside the range that was granted for it.
    #[inline]
    pub(crate) fn distance(self, other: Self) -> f64 {
        self.distance_2(other).sqrt()
    }

    /// The square of the distance.
    #[inline]
    pub(crate) fn distance_2(self, other: Self) -> f64 {
        self.distance_2_in(other.0)
    }

    /// The same for a point of which only the first `D` coordinates can differ from this one's.
    #[inline]
    pub(super) fn distance_2_in<const D: usize>(self, other: [f64; D]) -> f64 {
        let square = |axis: usize| (self.0[axis] - other[axis]) * (self.0[axis] - other[axis]);
        (1..D).fold(square(0), |sum, axis| sum + square(axis))
    }

    /// Equal for equal points, as a key for a hash table.
    pub(crate) fn bits(self) -> [u64; 3] {
        self.0.map(|coordinate| (coordinate + 0.0).to_bits())
    }
}

/// A device at some distance. The order is that of every tie: the nearer, then the earlier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Neighbor {
    pub(crate) distance: f64,
    pub(crate) slot: Slot,
}

impl Neighbor {
    /// Puts this neighbor in `best` if it comes first, and returns the distance of the winner.
    #[inline]
    pub(crate) fn compete(self, best: &mut Option<Self>) -> f64 {
        best.insert(best.map_or(self, |rival| rival.min(self))).distance
    }
}

impl Eq for Neighbor {}

impl Ord for Neighbor {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.distance.total_cmp(&other.distance).then(self.slot.cmp(&other.slot))
    }
}

impl PartialOrd for Neighbor {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
