//! Cheapest increase (sections 2 and 3): raise whichever device adds the least energy.
//!
//! 2-competitive on the line, and in the plane with alpha > 2 as good as nearest neighbor. No
//! bound is proven in the plane with alpha = 2, and a tree metric can make it arbitrarily bad.

use super::Policy;
use crate::{Hookup, Memo, geometry::point::Neighbor, online::candidates::Candidates};

/// If so many of the last eight newcomers needed a raise, the next probably does too.
const FREQUENT_RAISES: u32 = 5;

#[derive(Default)]
pub(super) struct CheapestIncrease {
    /// A bit for each of the last newcomers. It decides only which search comes first.
    raised: u8,
}

impl Policy for CheapestIncrease {
    /// The search for a raise also shows whether one is needed, so a right guess saves a search.
    fn decide(&mut self, candidates: &mut Candidates<'_>) -> Option<(Hookup, Memo)> {
        let is_likely = self.raised.count_ones() >= FREQUENT_RAISES;
        let free =
            |parent: Neighbor| (Hookup { parent: parent.slot, raised_to: None }, Memo::default());
        let choice = match is_likely {
            true => self.reach(candidates).or_else(|| candidates.covering().map(free)),
            false => candidates.covering().map(free).or_else(|| self.reach(candidates)),
        }?;
        self.raised = self.raised << 1 | u8::from(choice.0.raised_to.is_some());
        Some(choice)
    }

    fn reach(&mut self, candidates: &mut Candidates<'_>) -> Option<(Hookup, Memo)> {
        let offer = candidates.cheapest()?;
        Some((candidates.hookup(offer.from, offer.range), Memo::default()))
    }
}
