//! The boxes of a trie's nodes, and the halvings of space that part them.

use super::{Best, Member};
use crate::{
    Slot,
    geometry::point::{Neighbor, Point},
};

/// The place of the last bit of a coordinate that parts devices: that of 2^-100. Nearer ones are
/// parted by their slots, so that no trie is deeper than about 460 nodes, or overflows a stack.
const FINEST_PLACE: i32 = 1075 - 100;

/// Less than the place of any bit of a coordinate, by more than a slot has bits.
const SLOT_PLACES: i32 = -2000;

/// x, y, z and the slot.
pub(super) type Key = [f64; 4];

#[inline]
pub(super) fn key(slot: Slot, Point([x, y, z]): Point) -> Key {
    [x, y, z, slot.index() as f64]
}

/// What holds for all devices below a node.
#[derive(Clone, Copy)]
pub(crate) struct Outline<E> {
    pub(super) low: Key,
    pub(super) high: Key,
    pub(crate) end: E,
}

impl<E: Best> Outline<E> {
    #[inline]
    pub(super) fn of(member: Member<E>) -> Self {
        let key = key(member.slot, member.point);
        Self { low: key, high: key, end: member.end }
    }

    #[inline]
    pub(super) fn with(&self, other: &Self) -> Self {
        // Plain comparisons, because `f64::min` spends instructions on NaN.
        let (least, most) = (|a, b| if a < b { a } else { b }, |a, b| if a > b { a } else { b });
        Self {
            low: std::array::from_fn(|axis| least(self.low[axis], other.low[axis])),
            high: std::array::from_fn(|axis| most(self.high[axis], other.high[axis])),
            end: self.end.best_of(other.end),
        }
    }

    /// The first coordinates of the point of the box that is nearest to `from`.
    #[inline]
    pub(crate) fn towards<const D: usize>(&self, from: Point) -> [f64; D] {
        std::array::from_fn(|axis| {
            let at = if from.0[axis] < self.low[axis] { self.low[axis] } else { from.0[axis] };
            if at > self.high[axis] { self.high[axis] } else { at }
        })
    }

    /// The earliest device here.
    #[inline]
    pub(crate) fn first(&self) -> Slot {
        Slot::new(self.low[3] as u32 as usize)
    }

    /// No device here is nearer to `from`, or as near and earlier. That is exact despite rounding,
    /// since each step of [`Point::distance`] keeps the order of its inputs.
    #[inline]
    pub(crate) fn nearest(&self, from: Point) -> Neighbor {
        Neighbor { distance: from.distance(Point(self.towards(from))), slot: self.first() }
    }

    /// Whether all devices here are at one position.
    #[inline]
    pub(crate) fn is_spot(&self) -> bool {
        self.low[..3] == self.high[..3]
    }

    /// The coarsest halving of space that passes through the box, unless that holds one key.
    pub(super) fn cut(&self) -> Option<Cut> {
        (0..4)
            .filter_map(|axis| Cut::between(axis, self.low[axis], self.high[axis]))
            .max_by_key(Cut::rank)
    }

    /// Whether a halving coarser than `cut`, which is this box's own, parts `key` from the box.
    #[inline]
    pub(super) fn is_parted_from(&self, key: &Key, cut: &Cut) -> bool {
        let is_parted = |axis: usize| {
            let (low, at, high) = (self.low[axis], key[axis], self.high[axis]);
            let (low, high) = match () {
                () if at < low => (at, high),
                () if at > high => (low, at),
                () => return false,
            };
            Cut::between(axis, low, high).is_some_and(|other| other.rank() > cut.rank())
        };
        is_parted(0) || is_parted(1) || is_parted(2) || (cut.axis == 3 && is_parted(3))
    }
}

/// A halving: keys from `at` on along `axis` are on its upper side.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    /// The place of the bit that tells the sides apart.
    place: i32,
    axis: u8,
    at: f64,
}

impl Cut {
    #[inline]
    fn between(axis: usize, low: f64, high: f64) -> Option<Self> {
        let (place, at) = parting(low, high)?;
        let cut = |place| Self { place, axis: axis as u8, at };
        if axis == 3 {
            Some(cut(place + SLOT_PLACES))
        } else {
            (place >= FINEST_PLACE).then(|| cut(place))
        }
    }

    #[inline]
    pub(super) fn rank(&self) -> (i32, u8) {
        (self.place, self.axis)
    }

    #[inline]
    pub(super) fn side(&self, key: &Key) -> usize {
        usize::from(key[usize::from(self.axis % 4)] >= self.at)
    }

    /// The side that holds `from`, or if slots are parted, that of the earlier ones.
    #[inline]
    pub(crate) fn near_side(&self, from: &Point) -> usize {
        usize::from(from.0.get(usize::from(self.axis)).is_some_and(|&at| at >= self.at))
    }

    /// The square of the distance from `from` to the other side.
    #[inline]
    pub(crate) fn distance_2(&self, from: &Point) -> f64 {
        from.0.get(usize::from(self.axis)).map_or(0.0, |at| (at - self.at) * (at - self.at))
    }
}

/// The place of the first bit in which `low` and `high` differ, if written with a sign and a fixed
/// point, and the least number on the side of `high`.
#[inline]
fn parting(low: f64, high: f64) -> Option<(i32, f64)> {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    if low == high {
        return None;
    }
    if low < 0.0 && high >= 0.0 {
        return Some((i32::from(i16::MAX), 0.0));
    }
    let (a, b) = (low.abs().to_bits(), high.abs().to_bits());
    let (larger, bit) = (a.max(b), (a ^ b).ilog2().min(FRACTION_BITS));
    let place = (larger >> FRACTION_BITS).max(1) as i32 + bit as i32;
    let size = f64::from_bits(larger >> bit << bit);
    Some((place, if low < 0.0 { (-size).next_up() } else { size }))
}
