//! An index of devices' positions, or of their disks. Its leaves hold only slots.

use super::{
    index::Dimensions,
    point::{Neighbor, Point},
    points::Points,
    trie::{Best, Body, FEW, Lookup, Member, Node, Trie},
};
use crate::Slot;

/// The relative error to allow for. Measuring a distance and pricing it lose a few units in the
/// last place, and this is about two hundred.
const ROUNDING: f64 = 4e-14;

/// Below this, the square of a distance underflows.
const TINY: f64 = 1e-150;

/// So many devices are added in one go: few enough for their positions to stay in the cache.
const BULK: usize = 1 << 15;

/// The gap that ends a search, since no distance compares as within it.
pub(crate) const STOP: f64 = f64::NAN;

/// The radius of a disk.
impl Best for f64 {
    #[inline]
    fn best_of(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
}

/// Where the disks are and how large, by slot. Without a radius, a disk is a point.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub(crate) points: &'a Points,
    pub(crate) radii: &'a [f64],
}

impl Lookup for Layout<'_> {
    type Item = Slot;
    type End = f64;

    const LEAF_ITEMS: usize = 32;

    #[inline]
    fn member(&self, slot: Slot) -> Member<f64> {
        let end = self.radii.get(slot.index()).copied().unwrap_or(0.0);
        Member { slot, point: self.points.at(slot.index()), end }
    }

    #[inline]
    fn slot(&self, slot: Slot) -> Slot {
        slot
    }
}

/// Some devices of a [`Layout`]. One that is here must not move, nor its disk shrink.
#[derive(Default)]
pub(crate) struct Disks(Trie<Slot, f64>);

impl Disks {
    /// Adds a device, or takes note that its disk has grown.
    pub(crate) fn put(&mut self, layout: Layout<'_>, slot: Slot) {
        self.0.put(&layout, slot);
    }

    /// Adds devices that are not here yet.
    pub(crate) fn extend(&mut self, layout: Layout<'_>, mut slots: impl Iterator<Item = Slot>) {
        if slots.size_hint().1.is_some_and(|most| most <= FEW) {
            return slots.for_each(|slot| self.put(layout, slot));
        }
        let mut bulk = Vec::new();
        loop {
            bulk.extend(slots.by_ref().take(BULK));
            self.0.absorb(&layout, &mut bulk);
            if bulk.len() < BULK {
                return;
            }
            bulk.clear();
        }
    }

    pub(crate) fn remove(&mut self, layout: Layout<'_>, slot: Slot) {
        self.0.remove(&layout, slot, layout.points.at(slot.index()));
    }

    /// The device nearest to `from`.
    pub(crate) fn nearest(&self, layout: Layout<'_>, from: Point) -> Option<Neighbor> {
        let mut nearest = Nearest::<false>::default();
        self.search(layout, from, &mut nearest);
        nearest.best
    }

    /// The nearest device whose disk holds `from`.
    pub(crate) fn nearest_around(&self, layout: Layout<'_>, from: Point) -> Option<Neighbor> {
        let mut nearest = Nearest::<true>::default();
        self.search(layout, from, &mut nearest);
        nearest.best
    }

    /// Visits every disk whose edge is within `gap` of `from`, and perhaps a few more, roughly
    /// the nearest first. `visit` gets the distance to the centre and the radius, and returns the
    /// gap for the rest of the search, which must not grow, or [`STOP`].
    #[inline]
    pub(crate) fn near(
        &self,
        layout: Layout<'_>,
        from: Point,
        gap: f64,
        visit: impl FnMut(Neighbor, f64) -> f64,
    ) {
        self.search(layout, from, &mut Near { gap, visit });
    }

    #[inline]
    fn search(&self, layout: Layout<'_>, from: Point, seeker: &mut impl Seeker) {
        let (Some(root), Layout { points, radii }) = (self.0.root(), layout) else { return };
        match points.dimensions() {
            Dimensions::Two => {
                Search { points: points.rows::<2>(), radii, from, seeker }.enter(root)
            }
            Dimensions::Three => {
                Search { points: points.rows::<3>(), radii, from, seeker }.enter(root)
            }
        }
    }
}

/// What a search looks for. Distances come squared, since most are only compared.
trait Seeker {
    /// No disk of this radius matters whose centre is farther.
    fn limit_2(&self, radius: f64) -> f64;

    /// Whether a disk could matter that is so far or farther, so large or smaller, and so early
    /// or later.
    #[inline]
    fn wants(&self, distance_2: f64, radius: f64, _first: impl FnOnce() -> Slot) -> bool {
        distance_2 <= self.limit_2(radius)
    }

    fn take(&mut self, neighbor: Neighbor, radius: f64);
}

/// The square of `distance`, stretched by all that rounding can have taken from it.
#[inline]
fn padded_2(distance: f64) -> f64 {
    let padded = distance * (1.0 + ROUNDING) + TINY;
    padded * padded
}

/// Seeks the nearest device: any, or one whose disk must hold the point.
struct Nearest<const MUST_HOLD: bool> {
    best: Option<Neighbor>,
    limit_2: f64,
}

impl<const MUST_HOLD: bool> Default for Nearest<MUST_HOLD> {
    fn default() -> Self {
        Self { best: None, limit_2: f64::INFINITY }
    }
}

impl<const MUST_HOLD: bool> Seeker for Nearest<MUST_HOLD> {
    #[inline]
    fn limit_2(&self, radius: f64) -> f64 {
        let own = padded_2(radius);
        if MUST_HOLD && own < self.limit_2 { own } else { self.limit_2 }
    }

    #[inline]
    fn wants(&self, distance_2: f64, radius: f64, first: impl FnOnce() -> Slot) -> bool {
        // The exact comparison keeps a search out of a crowd whose earliest device has been seen.
        let beats = |best: Neighbor| {
            distance_2 < self.limit_2 * 0.999 - TINY
                || Neighbor { distance: distance_2.sqrt(), slot: first() } < best
        };
        distance_2 <= self.limit_2(radius) && self.best.is_none_or(beats)
    }

    #[inline]
    fn take(&mut self, neighbor: Neighbor, radius: f64) {
        if !MUST_HOLD || neighbor.distance <= radius {
            self.limit_2 = padded_2(neighbor.compete(&mut self.best));
        }
    }
}

struct Near<V> {
    gap: f64,
    visit: V,
}

impl<V: FnMut(Neighbor, f64) -> f64> Seeker for Near<V> {
    #[inline]
    fn limit_2(&self, radius: f64) -> f64 {
        padded_2(radius + self.gap)
    }

    #[inline]
    fn take(&mut self, neighbor: Neighbor, radius: f64) {
        self.gap = (self.visit)(neighbor, radius);
    }
}

struct Search<'a, S, const D: usize> {
    points: &'a [[f64; D]],
    radii: &'a [f64],
    from: Point,
    seeker: &'a mut S,
}

impl<S: Seeker, const D: usize> Search<'_, S, D> {
    #[inline]
    fn wants(&self, Node { outline, .. }: &Node<Slot, f64>) -> bool {
        let distance_2 = self.from.distance_2_in::<D>(outline.towards(self.from));
        self.seeker.wants(distance_2, outline.end, || outline.first())
    }

    fn enter(&mut self, node: &Node<Slot, f64>) {
        match &node.body {
            Body::Leaf(slots) if self.wants(node) => self.scan(slots),
            Body::Leaf(_) => {}
            // The half that holds `from` most likely holds the winner, which then rules out the rest.
            // The cut alone mostly does that, so that the other half need not even be read.
            Body::Branch(cut, halves) => {
                let near = cut.near_side(&self.from);
                self.enter(&halves[near]);
                let (outline, far) = (&node.outline, &halves[1 - near]);
                if self.seeker.wants(cut.distance_2(&self.from), outline.end, || outline.first())
                    && self.wants(far)
                {
                    self.enter(far);
                }
            }
        }
    }

    /// First sifts without a branch, since the processor could not foresee which disks pass.
    #[inline(never)]
    fn scan(&mut self, slots: &[Slot]) {
        const { assert!(Layout::LEAF_ITEMS <= u64::BITS as usize) };
        let Self { points, radii, from, .. } = *self;
        let distance_2 = |slot: Slot| from.distance_2_in(points[slot.index()]);
        let radius = |slot: Slot| radii.get(slot.index()).copied().unwrap_or(0.0);
        let sift = |passed: u64, &slot| {
            passed << 1 | u64::from(distance_2(slot) <= self.seeker.limit_2(radius(slot)))
        };
        let mut passed = slots.iter().rev().fold(0, sift);
        while passed != 0 {
            let slot = slots[passed.trailing_zeros() as usize];
            passed &= passed - 1;
            let (distance_2, radius) = (distance_2(slot), radius(slot));
            if self.seeker.wants(distance_2, radius, || slot) {
                self.seeker.take(Neighbor { distance: distance_2.sqrt(), slot }, radius);
            }
        }
    }
}
