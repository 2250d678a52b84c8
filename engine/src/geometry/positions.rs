//! The search for the nearest device, with an index that is filled only if that pays.
//!
//! Most newcomers are within range, and nobody asks for the device nearest to them. So positions
//! pile up, and a rare search scans the pile. Once scans have cost as much as indexing it would, it
//! is indexed.

use super::{
    disks::{Disks, Layout},
    point::{Neighbor, Point},
    points::Points,
};
use crate::Slot;

/// Indexing a device takes about as long as scanning it so often.
const SCANS_PER_INDEXING: usize = 128;

/// A pile of up to so many means that searches are frequent, and is indexed at once.
const SMALL_PILE: usize = 64;

/// The methods are given every slot's point, and whether the device is active.
#[derive(Default)]
pub(super) struct Positions {
    /// The active devices of the slots before `indexed`.
    index: Disks,
    indexed: usize,
    /// How many devices of the pile have been scanned, each as often as it was.
    scanned: usize,
}

impl Positions {
    pub(super) fn lift(&mut self, points: &Points, slot: Slot) {
        if slot.index() < self.indexed {
            self.index.remove(layout(points), slot);
        }
    }

    pub(super) fn settle(&mut self, points: &Points, slot: Slot) {
        if slot.index() < self.indexed {
            self.index.put(layout(points), slot);
        }
    }

    pub(super) fn index_all(&mut self, points: &Points, active: &[bool]) {
        let pile = (self.indexed..points.len()).filter(|&index| active[index]);
        self.index.extend(layout(points), pile.map(Slot::new));
        (self.indexed, self.scanned) = (points.len(), 0);
    }

    pub(super) fn nearest(
        &mut self,
        points: &Points,
        active: &[bool],
        from: Point,
    ) -> Option<Neighbor> {
        let pile = points.len() - self.indexed;
        self.scanned += pile;
        if pile <= SMALL_PILE || self.scanned / SCANS_PER_INDEXING > pile {
            self.index_all(points, active);
        }
        let (mut best, mut least_2) = (self.index.nearest(layout(points), from), f64::INFINITY);
        points.each_from(self.indexed, |index, point| {
            // A later device wins only if it is nearer, and then its square is less too.
            let distance_2 = from.distance_2(point);
            if distance_2 < least_2 && active[index] {
                least_2 = distance_2;
                Neighbor { distance: distance_2.sqrt(), slot: Slot::new(index) }.compete(&mut best);
            }
        });
        best
    }
}

fn layout(points: &Points) -> Layout<'_> {
    Layout { points, radii: &[] }
}
