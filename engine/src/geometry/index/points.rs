//! Primal-dual's index of all devices' positions, filled only when a search needs it.
//!
//! Most newcomers are within range, and need no such search. So positions pile up unindexed, and
//! the next search loads the pile in bulk, as a tree of its own. Every further tree slows every
//! search; once that has cost as much as merging them would, they are merged. Trees never mix
//! generations of the join order, which bounds the pause of a merge and lets primal-dual skip
//! devices by their age.

use std::ops::Range;

use super::{Dimensions, Spots};
use crate::{Slot, geometry::points::Points};

/// The slots of the first generation. Each next one ends four times as late.
const FIRST_GENERATION: usize = 1 << 10;

/// The most slots in a generation.
const LARGEST_GENERATION: usize = 1 << 20;

/// A smaller pile is inserted into the latest tree.
const SMALLEST_BULK: usize = 128;

/// A larger pile becomes several trees. Loading takes twice a tree's memory for a moment, and the
/// allocator is slow to give that back.
const LARGEST_BULK: usize = 1 << 16;

/// The positions of the devices in slots `0..indexed`.
pub(crate) struct PointIndex {
    dimensions: Dimensions,
    indexed: usize,
    generations: Vec<Generation>,
}

struct Generation {
    slots: Range<usize>,
    /// Each tree with its first slot. It holds the slots up to the next tree's first.
    trees: Vec<(Slot, Spots)>,
    /// Visits to all trees but one since the last merge.
    wasted_visits: usize,
}

impl PointIndex {
    pub(crate) fn new(dimensions: Dimensions) -> Self {
        Self { dimensions, indexed: 0, generations: Vec::new() }
    }

    /// Prepares for one search. `points` and `active` say for every slot where the device is,
    /// and whether it counts.
    pub(crate) fn refresh(&mut self, points: &Points, active: &[bool]) {
        let dimensions = self.dimensions;
        let devices = |slots: Range<usize>| {
            slots.filter(|&index| active[index]).map(|index| (Slot::new(index), points.at(index)))
        };
        let load =
            |slots: Range<usize>| (Slot::new(slots.start), Spots::new(dimensions, devices(slots)));

        while self.indexed < points.len() {
            let start = self.indexed;
            let generation = self.open_generation();
            let pile = start..points.len().min(generation.slots.end).min(start + LARGEST_BULK);
            match generation.trees.last_mut() {
                Some((_, spots)) if pile.len() < SMALLEST_BULK => {
                    devices(pile.clone()).for_each(|(slot, point)| spots.insert(slot, point));
                }
                _ => generation.trees.push(load(pile.clone())),
            }
            self.indexed = pile.end;
        }
        for generation in &mut self.generations {
            let slots = generation.slots.start..generation.slots.end.min(self.indexed);
            generation.wasted_visits += generation.trees.len() - 1;
            // Loading one point in bulk takes about as long as one fruitless visit to a tree.
            if generation.wasted_visits > slots.len() {
                generation.trees.clear();
                generation.trees.push(load(slots));
                generation.wasted_visits = 0;
            }
        }
    }

    /// The generation of the first slot that is not indexed.
    fn open_generation(&mut self) -> &mut Generation {
        let start = self.indexed;
        if self.generations.last().is_none_or(|last| last.slots.end == start) {
            let end = (4 * start).clamp(FIRST_GENERATION, start + LARGEST_GENERATION);
            self.generations.push(Generation {
                slots: start..end,
                trees: vec![],
                wasted_visits: 0,
            });
        }
        let last = self.generations.len() - 1;
        &mut self.generations[last]
    }

    /// Every tree with its first slot, the oldest first.
    pub(crate) fn trees(&self) -> impl DoubleEndedIterator<Item = &(Slot, Spots)> {
        self.generations.iter().flat_map(|generation| &generation.trees)
    }

    /// The tree for `slot`, unless that is still in the pile.
    pub(crate) fn home(&mut self, slot: Slot) -> Option<&mut Spots> {
        if slot.index() >= self.indexed {
            return None;
        }
        let generation = self.generations.iter_mut().find(|it| it.slots.contains(&slot.index()))?;
        let later = generation.trees.partition_point(|&(first, _)| first <= slot);
        Some(&mut generation.trees[later - 1].1)
    }
}
