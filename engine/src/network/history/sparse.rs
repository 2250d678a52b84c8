//! A value for some events, at the cost of two bits for each of the others.

use super::drop_first;

const BLOCK: usize = u64::BITS as usize;

/// Values by the index of their event.
pub(super) struct Sparse<T> {
    /// How many blocks have been forgotten.
    skipped: usize,
    blocks: Vec<Block>,
    /// Those of the blocks, in order.
    values: Vec<T>,
}

#[derive(Clone, Copy)]
struct Block {
    /// A bit for each index that has a value.
    present: u64,
    /// The values before this block, with the forgotten ones.
    before: usize,
}

impl<T> Default for Sparse<T> {
    fn default() -> Self {
        Self { skipped: 0, blocks: Vec::new(), values: Vec::new() }
    }
}

impl<T: Copy> Sparse<T> {
    /// `index` must be later than every one that has a value, or has been forgotten.
    #[inline]
    pub(super) fn push(&mut self, index: usize, value: T) {
        if self.blocks.is_empty() {
            self.skipped = index / BLOCK;
        }
        let number = index / BLOCK - self.skipped;
        if number >= self.blocks.len() {
            let before = self.blocks.first().map_or(0, |first| first.before) + self.values.len();
            self.blocks.resize(number + 1, Block { present: 0, before });
        }
        self.blocks[number].present |= 1 << (index % BLOCK);
        self.values.push(value);
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Option<T> {
        let block = self.blocks.get((index / BLOCK).checked_sub(self.skipped)?)?;
        let bit = 1 << (index % BLOCK);
        (block.present & bit != 0).then(|| {
            let earlier = (block.present & (bit - 1)).count_ones() as usize;
            self.values[block.before - self.blocks[0].before + earlier]
        })
    }

    /// Keeps the values from `index` on, and perhaps a few more.
    pub(super) fn forget(&mut self, index: usize) {
        let count = (index / BLOCK).saturating_sub(self.skipped);
        let kept = self.blocks.get(count).map(|block| block.before - self.blocks[0].before);
        drop_first(&mut self.values, kept.unwrap_or(usize::MAX));
        drop_first(&mut self.blocks, count);
        self.skipped += count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_list_however_dense() {
        let mut rng = fastrand::Rng::with_seed(1);
        for one_in in [1, 2, 50, 500] {
            let (mut sparse, mut plain, mut horizon) = (Sparse::default(), Vec::new(), 0);
            for index in 0..5000 {
                plain.push((rng.u32(..one_in) == 0).then_some(index));
                plain[index].into_iter().for_each(|value| sparse.push(index, value));
                if rng.u32(..200) == 0 {
                    horizon = rng.usize(horizon..=plain.len());
                    sparse.forget(horizon);
                    let remembered = (horizon..plain.len()).map(|index| sparse.get(index));
                    assert!(remembered.eq(plain[horizon..].iter().copied()));
                    assert!(sparse.values.len() < plain.len() - horizon + BLOCK);
                }
            }
            assert_eq!(sparse.get(plain.len()), None);
        }
    }
}
