//! The points of all devices, without a third coordinate where it is always 0.

use super::{index::Dimensions, point::Point};

/// By slot.
pub(crate) struct Points {
    dimensions: Dimensions,
    coordinates: Vec<f64>,
}

impl Points {
    pub(super) fn new(dimensions: Dimensions) -> Self {
        Self { dimensions, coordinates: Vec::new() }
    }

    #[cfg(test)]
    pub(super) fn of(dimensions: Dimensions, points: &[Point]) -> Self {
        let mut all = Self::new(dimensions);
        points.iter().for_each(|&point| all.push(point));
        all
    }

    pub(super) fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        match self.dimensions {
            Dimensions::Two => self.rows::<2>().len(),
            Dimensions::Three => self.rows::<3>().len(),
        }
    }

    #[inline]
    pub(super) fn at(&self, index: usize) -> Point {
        match self.dimensions {
            Dimensions::Two => {
                let [x, y] = self.rows()[index];
                Point([x, y, 0.0])
            }
            Dimensions::Three => Point(self.rows()[index]),
        }
    }

    /// Visits the points from the index `first` on, in order.
    #[inline]
    pub(super) fn each_from(&self, first: usize, mut visit: impl FnMut(usize, Point)) {
        match self.dimensions {
            Dimensions::Two => (first..)
                .zip(&self.rows()[first..])
                .for_each(|(index, &[x, y])| visit(index, Point([x, y, 0.0]))),
            Dimensions::Three => (first..)
                .zip(&self.rows()[first..])
                .for_each(|(index, &at)| visit(index, Point(at))),
        }
    }

    /// All points, if they have `D` coordinates.
    #[inline]
    pub(super) fn rows<const D: usize>(&self) -> &[[f64; D]] {
        debug_assert_eq!(D, self.dimensions as usize);
        self.coordinates.as_chunks().0
    }

    #[inline]
    pub(super) fn push(&mut self, Point(at): Point) {
        self.coordinates.extend_from_slice(&at[..self.dimensions as usize]);
    }

    pub(super) fn set(&mut self, index: usize, Point(at): Point) {
        let width = self.dimensions as usize;
        self.coordinates[index * width..][..width].copy_from_slice(&at[..width]);
    }
}
