//! Seeded settings and positions.

use fastrand::Rng;
use rangecast_engine::{Length, Link, Position, Radio, Settings, Space, Strategy};

/// Positions lie within about this distance of the origin, in each direction.
const EXTENT: f64 = 100.0;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    Uniform,
    /// Many equal distances and shared positions.
    Grid,
    /// Each position is farther out than the last, so that most joins raise a range.
    Outward,
    /// A constant last coordinate.
    Floor,
}

pub(crate) const SHAPES: [Shape; 4] = [Shape::Uniform, Shape::Grid, Shape::Outward, Shape::Floor];

/// Every space and strategy: plain, with a maximum range, and with a radio.
pub(crate) fn all_settings() -> impl Iterator<Item = Settings> {
    let pairs =
        Space::ALL.iter().flat_map(|&space| Strategy::ALL.iter().map(move |&it| (space, it)));
    let mut random = Rng::with_seed(1);
    pairs.flat_map(|pair| [0, 1, 2].map(|limit| (pair, limit))).map(
        move |((space, strategy), limit)| {
            let mut settings = Settings::new(space);
            settings.strategy = strategy;
            settings.alpha = random.choice([1.0, 1.5, 2.0, 2.0, 3.0, 4.5, 8.0]).unwrap();
            match limit {
                1 => settings.max_range = Some(0.6 * EXTENT),
                2 => settings.radio = Some(radio(settings.alpha)),
                _ => {}
            }
            settings
        },
    )
}

/// A radio whose steps reach about 3, 10, 30 and 80.
fn radio(alpha: f64) -> Radio {
    let steps = [3.0f64, 10.0, 30.0, 80.0].map(|reach| 10.0 * alpha * reach.log10() - 50.0);
    Radio::new(steps.to_vec(), -90.0, 40.0)
}

/// The position of the `step`th arrival. In a measured network it links to some of `others`.
pub(crate) fn position(
    random: &mut Rng,
    space: Space,
    shape: Shape,
    step: usize,
    others: &[&str],
) -> Position {
    let mut coordinate = || match shape {
        Shape::Grid => f64::from(random.i32(-4..=4)) * EXTENT / 5.0,
        Shape::Outward => (random.f64() * 2.0 - 1.0) * (1.0 + step as f64 / 2.0),
        Shape::Uniform | Shape::Floor => (random.f64() * 2.0 - 1.0) * EXTENT,
    };
    let (x, y) = (coordinate(), coordinate());
    let z = if matches!(shape, Shape::Floor) { 2.5 } else { coordinate() };
    match space {
        Space::Line => Position::plane(x, 0.0),
        Space::Plane => Position::plane(x, y),
        Space::Volume => Position::Cartesian([x, y, z]),
        // Across the antimeridian, at about a metre to the unit.
        Space::Geographic => Position::Geographic {
            latitude: -16.8 + y / 111e3,
            longitude: (x / 106e3 + 360.0) % 360.0 - 180.0,
            altitude_m: z,
        },
        _ => {
            let lengths = std::iter::repeat_with(coordinate).map(|it| it.abs() + 1.0);
            let lengths: Vec<f64> = lengths.take(6).collect();
            let count = random.usize(1..=lengths.len());
            let link = |(id, distance): (&&str, f64)| Link {
                device_id: (*id).to_owned(),
                length: Length::Distance(distance),
            };
            let ends = random.choose_multiple(others, count);
            Position::Measured(ends.into_iter().zip(lengths).map(link).collect())
        }
    }
}
