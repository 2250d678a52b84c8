//! The turned frame of reference in which the trees keep their boxes.
//!
//! An R-tree compares boxes by volume and splits them along every axis, so it degenerates when a
//! coordinate is constant, as it is on a line or on one floor. Turning space by an odd angle
//! keeps all distances and leaves no such axis.

use rstar::AABB;

use crate::{Space, geometry::point::Point};

/// A rotation in the plane, from the Pythagorean triple 20, 21, 29.
const TURN_2: [[f64; 3]; 3] =
    [[20. / 29., -21. / 29., 0.0], [21. / 29., 20. / 29., 0.0], [0.0, 0.0, 0.0]];

/// A rotation in space, from the Pythagorean quadruple 2, 3, 6, 7.
const TURN_3: [[f64; 3]; 3] =
    [[2. / 7., 3. / 7., 6. / 7.], [3. / 7., -6. / 7., 2. / 7.], [6. / 7., 2. / 7., -3. / 7.]];

/// The relative error to allow for. Turning a point and measuring a distance lose a few units in
/// the last place, and this is about a hundred.
pub(super) const ROUNDING: f64 = 2e-14;

/// Below this, the square of a distance underflows.
const TINY: f64 = 1e-150;

/// How many coordinates a point needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dimensions {
    Two = 2,
    Three = 3,
}

impl Dimensions {
    pub(crate) fn of(space: Space) -> Self {
        match space {
            Space::Line | Space::Plane => Self::Two,
            _ => Self::Three,
        }
    }
}

#[inline]
pub(super) fn turn<const D: usize>(Point([x, y, z]): Point) -> [f64; D] {
    let rows = if D == 2 { &TURN_2 } else { &TURN_3 };
    std::array::from_fn(|axis| rows[axis][0] * x + rows[axis][1] * y + rows[axis][2] * z)
}

/// A point from which boxes are measured.
pub(super) struct Probe<const D: usize> {
    pub(super) point: Point,
    turned: [f64; D],
    error: f64,
}

impl<const D: usize> Probe<D> {
    #[inline]
    pub(super) fn new(point: Point) -> Self {
        let size: f64 = point.0.iter().map(|coordinate| coordinate.abs()).sum();
        Self { point, turned: turn(point), error: size * ROUNDING + TINY }
    }

    /// The squared distance to a box, 0 inside it.
    #[inline]
    pub(super) fn distance_2(&self, envelope: &AABB<[f64; D]>) -> f64 {
        let (lower, upper) = (envelope.lower(), envelope.upper());
        let mut sum = 0.0;
        for (axis, &at) in self.turned.iter().enumerate() {
            let (below, above) = (lower[axis] - at, at - upper[axis]);
            // Plain comparisons, because `f64::max` spends instructions on NaN.
            let outside = if below > above { below } else { above };
            let outside = if outside > 0.0 { outside } else { 0.0 };
            sum += outside * outside;
        }
        sum
    }

    /// `distance`, stretched by all that rounding can have taken from it.
    #[inline]
    pub(super) fn padded(&self, distance: f64) -> f64 {
        distance * (1.0 + ROUNDING) + self.error
    }
}

/// The box around a subtree.
pub(crate) trait Region {
    /// Nothing in the subtree is nearer to `point` than this.
    fn distance(&self, point: Point) -> f64;
}

impl<const D: usize> Region for AABB<[f64; D]> {
    fn distance(&self, point: Point) -> f64 {
        let probe = Probe::new(point);
        (probe.distance_2(self).sqrt() * (1.0 - ROUNDING) - probe.error).max(0.0)
    }
}
