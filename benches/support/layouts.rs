//! The deployments that are measured, chosen for what each does to an index.

use fastrand::Rng;
use rangecast_engine::{Position, Space};

const SIDE: f64 = 10_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Plane,
    Line,
    /// In 3-D, all at one height.
    Floor,
    /// All but the source at one position.
    Spot,
    Clusters,
    Geographic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Random,
    /// By distance from the source, so that most joins raise a range.
    Outward,
}

impl Shape {
    pub(crate) const ALL: [Self; 6] =
        [Self::Plane, Self::Line, Self::Floor, Self::Spot, Self::Clusters, Self::Geographic];

    pub(crate) fn space(self) -> Space {
        match self {
            Self::Line => Space::Line,
            Self::Floor => Space::Volume,
            Self::Geographic => Space::Geographic,
            Self::Plane | Self::Spot | Self::Clusters => Space::Plane,
        }
    }

    pub(crate) fn positions(self, order: Order, count: usize, seed: u64) -> Vec<Position> {
        let mut random = Rng::with_seed(seed);
        let centres: Vec<_> = (0..20).map(|_| anywhere(&mut random)).collect();
        let point = |index: usize| match (self, anywhere(&mut random)) {
            (Self::Line, [x, _]) => [x, 0.0],
            (Self::Spot, _) if index > 0 => centres[0],
            (Self::Clusters, [x, y]) => {
                let [centre_x, centre_y] = centres[random.usize(..centres.len())];
                [centre_x + x * random.f64() / 30.0, centre_y + y * random.f64() / 30.0]
            }
            (_, point) => point,
        };
        let mut points: Vec<[f64; 2]> = (0..count).map(point).collect();
        if let (Order::Outward, Some(&[source_x, source_y])) = (order, points.first()) {
            // Floats that are not negative sort as their bits do.
            points.sort_by_cached_key(|[x, y]| (x - source_x).hypot(y - source_y).to_bits());
        }
        points.into_iter().map(|point| self.position(point)).collect()
    }

    fn position(self, [x, y]: [f64; 2]) -> Position {
        match self {
            Self::Floor => Position::Cartesian([x, y, 2.5]),
            Self::Geographic => {
                let (latitude, longitude) = (48.0 + y / 111e3, 8.0 + x / 74e3);
                Position::Geographic { latitude, longitude, altitude_m: 0.0 }
            }
            _ => Position::plane(x, y),
        }
    }
}

fn anywhere(random: &mut Rng) -> [f64; 2] {
    [(); 2].map(|()| (random.f64() - 0.5) * SIDE)
}

/// The position of the `number`th single join: uniform in the plane.
pub(crate) fn scattered(number: usize) -> Position {
    Shape::Plane.position(anywhere(&mut Rng::with_seed(number as u64)))
}

/// The id of the `number`th device.
pub(crate) fn id(number: usize) -> String {
    format!("d{number}")
}
