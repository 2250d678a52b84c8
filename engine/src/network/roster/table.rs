//! A hash table of slots, for more of them than the processor's cache holds.
//!
//! hashbrown keeps its tags apart from its entries, so each new id would wait for memory twice,
//! and neither place can be fetched ahead. Here a search reads one run of neighboring cells.

use crate::Slot;

const FIRST_CELLS: usize = 8;

/// The hash is kept so that growing the table reads no id.
type Cell = Option<(u32, Slot)>;

/// At most three quarters full. A slot is in the first cell from its hash's home on that was free.
#[derive(Default)]
pub(super) struct Table {
    cells: Vec<Cell>,
    len: usize,
}

impl Table {
    #[inline]
    pub(super) fn find(&self, hash: u32, is_it: impl Fn(Slot) -> bool) -> Option<Slot> {
        let (_, slot) = (*self.cells.get(self.place(hash, is_it))?)?;
        Some(slot)
    }

    /// The slot that [`Self::find`] gives, or else `new`, which is added.
    #[inline]
    pub(super) fn entry(
        &mut self,
        hash: u32,
        is_it: impl Fn(Slot) -> bool,
        new: Slot,
    ) -> &mut Slot {
        if 4 * (self.len + 1) > 3 * self.cells.len() {
            self.grow();
        }
        let place = self.place(hash, is_it);
        self.len += usize::from(self.cells[place].is_none());
        &mut self.cells[place].get_or_insert((hash, new)).1
    }

    /// Reads where the searches for these hashes start. The reads overlap, as searches cannot.
    pub(super) fn fetch(&self, hashes: &[u32]) {
        let cells = hashes.iter().filter_map(|&hash| self.cells.get(self.home(hash)));
        std::hint::black_box(cells.flatten().count());
    }

    /// Homes are in the order of the hashes, so growing reads and writes from start to end.
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u128::from(hash) * self.cells.len() as u128) >> u32::BITS) as usize
    }

    /// The cell of the slot that is sought, or else a free one.
    #[inline]
    fn place(&self, hash: u32, is_it: impl Fn(Slot) -> bool) -> usize {
        let mut place = self.home(hash);
        while let Some(&Some((other, slot))) = self.cells.get(place)
            && !(other == hash && is_it(slot))
        {
            place = if place + 1 < self.cells.len() { place + 1 } else { 0 };
        }
        place
    }

    fn grow(&mut self) {
        let size = FIRST_CELLS.max(self.cells.len() + self.cells.len() / 2);
        for (hash, slot) in
            std::mem::replace(&mut self.cells, vec![None; size]).into_iter().flatten()
        {
            let place = self.place(hash, |_| false);
            self.cells[place] = Some((hash, slot));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn it_agrees_with_a_map_even_if_hashes_collide_at_its_end() {
        let mut rng = fastrand::Rng::with_seed(1);
        let hashes: [fn(u32) -> u32; 2] = [|key| key.wrapping_mul(0x9e37_79b9), |key| !(key % 5)];
        for hash in hashes {
            let (mut table, mut map, mut keys) = (Table::default(), HashMap::new(), Vec::new());
            for index in 0..2000 {
                let (key, slot) = (rng.u32(..1000), Slot::new(index));
                keys.push(key);
                let is_it = |slot: Slot| keys[slot.index()] == key;
                table.fetch(&[hash(key)]);
                assert_eq!(table.find(hash(key), is_it), map.get(&key).copied());
                let found = std::mem::replace(table.entry(hash(key), is_it, slot), slot);
                assert_eq!(found, map.insert(key, slot).unwrap_or(slot));
            }
            assert_eq!(table.len, map.len());
        }
    }
}
