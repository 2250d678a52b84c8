//! Many short texts, end to end, at four bytes each beside their own.

/// The texts that share a start. Ids of 128 bytes are far from the 4 GiB that they may take.
const GROUP: usize = 64;

#[derive(Default)]
pub(super) struct Texts {
    all: String,
    /// Where each group starts.
    starts: Vec<usize>,
    /// Where each text ends, from the start of its group.
    ends: Vec<u32>,
}

impl Texts {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> &str {
        let start = if index.is_multiple_of(GROUP) { 0 } else { self.ends[index - 1] };
        &self.all[self.starts[index / GROUP]..][start as usize..self.ends[index] as usize]
    }

    pub(super) fn push(&mut self, text: &str) {
        if self.len().is_multiple_of(GROUP) {
            self.starts.push(self.all.len());
        }
        self.all.push_str(text);
        self.ends.push((self.all.len() - self.starts[self.len() / GROUP]) as u32);
    }
}
