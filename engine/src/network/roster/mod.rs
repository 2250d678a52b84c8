//! The ids of all devices that have ever joined, packed for millions of them.

mod table;
mod texts;

use std::hash::{BuildHasher, Hasher, RandomState};

use crate::Slot;
use table::Table;
use texts::Texts;

#[derive(Default)]
pub(super) struct Roster {
    /// By slot.
    ids: Texts,
    /// The latest slot of each id.
    latest: Table,
    /// Keyed, since callers choose the ids.
    hasher: RandomState,
}

impl Roster {
    pub(super) fn len(&self) -> usize {
        self.ids.len()
    }

    pub(super) fn id(&self, slot: Slot) -> &str {
        self.ids.get(slot.index())
    }

    /// The latest device to have had this id. It may have left.
    pub(super) fn find(&self, id: &str) -> Option<Slot> {
        self.latest.find(self.hash(id), |slot| self.id(slot) == id)
    }

    /// Makes the next [`Self::find`] of each of these ids quick.
    pub(super) fn expect<'a>(&self, ids: impl Iterator<Item = &'a str>) {
        self.latest.fetch(&ids.map(|id| self.hash(id)).collect::<Vec<_>>());
    }

    /// Gives the next slot to `new`, unless `in_use` says that its last bearer still needs it.
    /// Returns that slot and the last bearer's.
    pub(super) fn push(
        &mut self,
        new: &str,
        in_use: impl FnOnce(Slot) -> bool,
    ) -> Option<(Slot, Option<Slot>)> {
        let (hash, slot) = (self.hash(new), Slot::new(self.len()));
        let bearer = self.latest.entry(hash, |slot| self.ids.get(slot.index()) == new, slot);
        let predecessor = Some(*bearer).filter(|&bearer| bearer != slot);
        if predecessor.is_some_and(in_use) {
            return None;
        }
        *bearer = slot;
        self.ids.push(new);
        Some((slot, predecessor))
    }

    fn hash(&self, id: &str) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(id.as_bytes());
        hasher.finish() as u32
    }
}
