//! The network as seen from a newcomer's site: the exact searches that strategies are made of.

use std::cmp::Ordering;

use crate::{
    Hookup, Slot,
    geometry::{
        STOP,
        locations::{Locations, Site},
        point::Neighbor,
        ranges::Ranges,
    },
    rules::pricing::Pricing,
};

/// The borrows are mutable only because indexes are built on demand.
pub(crate) struct Candidates<'a> {
    pub(crate) site: &'a Site,
    pub(crate) pricing: &'a Pricing,
    pub(crate) locations: &'a mut Locations,
    pub(crate) ranges: &'a mut Ranges,
}

/// A way to reach a device that is out of range. The order is that of preference: the cheaper,
/// then the nearer, then the earlier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Offer {
    pub(crate) cost: f64,
    pub(crate) from: Neighbor,
    pub(crate) range: f64,
}

impl Offer {
    /// What it takes for a device that has the range `held` to reach just far enough.
    #[inline]
    pub(crate) fn new(pricing: &Pricing, from: Neighbor, held: f64) -> Option<Self> {
        let range = pricing.covering(from.distance)?;
        Some(Self { cost: pricing.cost(range) - pricing.cost(held), from, range })
    }
}

impl Eq for Offer {}

impl Ord for Offer {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.cost.total_cmp(&other.cost).then(self.from.cmp(&other.from))
    }
}

impl PartialOrd for Offer {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Candidates<'_> {
    /// How far a device is from the site, unless the two have no link.
    pub(crate) fn neighbor(&self, slot: Slot) -> Option<Neighbor> {
        self.locations.neighbor(self.site, slot)
    }

    /// Visits every transmitter that reaches the site.
    #[inline]
    pub(crate) fn each_covering(&mut self, mut visit: impl FnMut(Neighbor)) {
        self.ranges.near(self.locations, self.site, 0.0, |neighbor, range| {
            if neighbor.distance <= range {
                visit(neighbor);
            }
            0.0
        });
    }

    /// The nearest transmitter that reaches the site.
    pub(crate) fn covering(&mut self) -> Option<Neighbor> {
        self.ranges.covering(self.locations, self.site)
    }

    /// The nearest device, if it can reach the site at all.
    pub(crate) fn nearest(&mut self) -> Option<Neighbor> {
        self.locations.nearest(self.site).filter(|nearest| nearest.distance <= self.pricing.limit())
    }

    /// The cheapest raise that reaches the site, unless a transmitter does already.
    ///
    /// The nearest device, at distance `n`, beats every other silent one. A transmitter at
    /// distance `d >= n` with range `r` pays `d^alpha - r^alpha >= n^(alpha - 1) (d - r)`, so only
    /// disks whose edge is close to the site can do better.
    pub(crate) fn cheapest(&mut self) -> Option<Offer> {
        let (pricing, nearest) = (self.pricing, self.nearest()?);
        let held = self.ranges.get(nearest.slot);
        if held > 0.0 && nearest.distance <= held {
            return None;
        }
        let (mut best, mut is_reached) = (Offer::new(pricing, nearest, held)?, false);
        let nearest_cost = pricing.cost(nearest.distance);
        let gap = |best: &Offer| match nearest_cost.is_normal() {
            true => (best.cost + f64::MIN_POSITIVE) / nearest_cost * nearest.distance,
            false => pricing.affordable(best.cost),
        };
        self.ranges.near(self.locations, self.site, gap(&best), |neighbor, held| {
            is_reached |= neighbor.distance <= held;
            best = Offer::new(pricing, neighbor, held).map_or(best, |offer| offer.min(best));
            if is_reached { STOP } else { gap(&best) }
        });
        (!is_reached).then_some(best)
    }

    /// Makes `parent` the parent with at least `range`. That is no raise for a newcomer right
    /// on a source that is still silent.
    pub(crate) fn hookup(&self, parent: Neighbor, range: f64) -> Hookup {
        let raised_to = (range > self.ranges.get(parent.slot)).then_some(range);
        Hookup { parent: parent.slot, raised_to }
    }
}
