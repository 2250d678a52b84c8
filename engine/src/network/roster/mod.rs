//! The ids of all devices that have ever joined, packed for millions of them.

use std::hash::{BuildHasher, RandomState};

use hashbrown::{HashTable, hash_table::Entry};

use crate::Slot;

#[derive(Default)]
pub(super) struct Roster {
    /// All ids, end to end, by slot.
    text: String,
    ends: Vec<usize>,
    /// The latest slot of each id. The hash is kept so that growing the table reads no id.
    latest: HashTable<(u32, Slot)>,
    /// Keyed, since callers choose the ids.
    hasher: RandomState,
}

impl Roster {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn id(&self, slot: Slot) -> &str {
        id(&self.text, &self.ends, slot)
    }

    /// The latest device to have had this id. It may have left.
    pub(super) fn find(&self, id: &str) -> Option<Slot> {
        let hash = self.hasher.hash_one(id) as u32;
        let found = self.latest.find(widen(hash), |&(it, slot)| it == hash && self.id(slot) == id);
        found.map(|&(_, slot)| slot)
    }

    /// Gives the next slot to `new`, unless `in_use` says that its last bearer still needs it.
    /// Returns that slot and the last bearer's.
    pub(super) fn push(
        &mut self,
        new: &str,
        in_use: impl FnOnce(Slot) -> bool,
    ) -> Option<(Slot, Option<Slot>)> {
        let (hash, slot) = (self.hasher.hash_one(new) as u32, Slot::new(self.len()));
        let same =
            |&(it, slot): &(u32, Slot)| it == hash && id(&self.text, &self.ends, slot) == new;
        let predecessor = match self.latest.entry(widen(hash), same, |&(hash, _)| widen(hash)) {
            Entry::Occupied(entry) if in_use(entry.get().1) => return None,
            Entry::Occupied(entry) => Some(std::mem::replace(&mut entry.into_mut().1, slot)),
            Entry::Vacant(entry) => {
                entry.insert((hash, slot));
                None
            }
        };
        self.text.push_str(new);
        self.ends.push(self.text.len());
        Some((slot, predecessor))
    }
}

fn id<'a>(text: &'a str, ends: &[usize], slot: Slot) -> &'a str {
    let start = slot.index().checked_sub(1).map_or(0, |before| ends[before]);
    &text[start..ends[slot.index()]]
}

/// The table takes a bucket from the low bits of a hash and a tag from the high ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
