//! A value for every event, kept only where it changes.

use super::drop_first;
use crate::Sequence;

#[derive(Default)]
pub(in crate::network) struct Timeline<T> {
    /// The events at which the values begin. No history has more than fit.
    starts: Vec<u32>,
    values: Vec<T>,
}

impl<T: Copy + Default + PartialEq> Timeline<T> {
    pub(in crate::network) fn set(&mut self, from: Sequence, value: T) {
        if self.values.last() != Some(&value) {
            self.starts.push(from.0 as u32);
            self.values.push(value);
        }
    }

    pub(in crate::network) fn at(&self, sequence: Sequence) -> T {
        self.index(sequence).map_or_else(T::default, |index| self.values[index])
    }

    /// Keeps what the events after `until` need.
    pub(super) fn forget(&mut self, until: Sequence) {
        let count = self.index(until).unwrap_or(0);
        drop_first(&mut self.starts, count);
        drop_first(&mut self.values, count);
    }

    fn index(&self, sequence: Sequence) -> Option<usize> {
        self.starts.partition_point(|&start| u64::from(start) <= sequence.0).checked_sub(1)
    }
}
