//! Guarded: cheapest increase, for as long as it costs no more than a strategy with a bound.
//!
//! That strategy, the *guard*, handles every arrival first, on imaginary ranges. A greedy step is
//! taken if all greedy steps together stay within the guard's energy. Otherwise a device is
//! raised within its imaginary range, and those steps too add up to at most the guard's energy.
//! So the total is at most twice the guard's. This strategy is not in the paper.

use super::Policy;
use crate::{
    Hookup, Memo, Slot,
    dial::Dial,
    layout::Layout,
    point::Neighbor,
    ranges::Ranges,
    scene::{Offer, Scene},
};

/// A removal lowers neither total.
pub(super) struct Guarded<G> {
    guard: G,
    imaginary: Ranges,
    guard_energy: f64,
    greedy_energy: f64,
}

impl<G: Policy> Guarded<G> {
    pub(super) fn by(guard: G) -> Self {
        Self { guard, imaginary: Ranges::default(), guard_energy: 0.0, greedy_energy: 0.0 }
    }

    /// What the guard's energy comes to after its step in `memo`.
    fn guard_energy_after(&self, memo: &Memo, dial: &Dial) -> f64 {
        let increase = |(slot, range)| dial.cost(range) - dial.cost(self.imaginary.get(slot));
        self.guard_energy + memo.guard_raise.map_or(0.0, increase)
    }

    /// The cheapest real raise that stays within an imaginary range.
    fn fallback(&mut self, scene: &mut Scene<'_>, memo: &Memo) -> Option<Offer> {
        let mut allowed = Vec::new();
        imagine(scene, &mut self.imaginary).each_covering(|neighbor| allowed.push(neighbor));
        allowed.extend(memo.guard_raise.and_then(|(slot, _)| scene.neighbor(slot)));
        let offer = |from: Neighbor| Offer::new(scene.dial, from, scene.ranges.get(from.slot));
        allowed.into_iter().filter_map(offer).min()
    }
}

/// `scene` with other ranges.
fn imagine<'a>(scene: &'a mut Scene<'_>, ranges: &'a mut Ranges) -> Scene<'a> {
    Scene { site: scene.site, dial: scene.dial, layout: scene.layout, ranges }
}

impl<G: Policy> Policy for Guarded<G> {
    fn reach(&mut self, scene: &mut Scene<'_>) -> Option<(Hookup, Memo)> {
        let greedy = scene.cheapest()?;
        let mut memo = self.observe(scene);
        let offer =
            if self.greedy_energy + greedy.cost <= self.guard_energy_after(&memo, scene.dial) {
                memo.greedy_cost = greedy.cost;
                greedy
            } else {
                self.fallback(scene, &memo)?
            };
        Some((scene.hookup(offer.from, offer.range), memo))
    }

    fn observe(&mut self, scene: &mut Scene<'_>) -> Memo {
        let mut scene = imagine(scene, &mut self.imaginary);
        if scene.covering().is_some() {
            return Memo::default();
        }
        self.guard.reach(&mut scene).map_or_else(Memo::default, |(hookup, memo)| Memo {
            guard_raise: hookup.raised_to.map(|range| (hookup.parent, range)),
            ..memo
        })
    }

    fn joined(&mut self, slot: Slot, memo: &Memo, layout: &Layout, dial: &Dial) {
        self.imaginary.push();
        self.guard.joined(slot, memo, layout, dial);
        self.greedy_energy += memo.greedy_cost;
        self.guard_energy = self.guard_energy_after(memo, dial);
        if let Some((raised, range)) = memo.guard_raise {
            self.imaginary.set(raised, range, layout);
        }
    }

    fn departing(&mut self, slot: Slot, layout: &Layout) {
        self.imaginary.lift(slot, layout);
        self.guard.departing(slot, layout);
    }

    fn arrived(&mut self, slot: Slot, layout: &Layout) {
        self.imaginary.settle(slot, layout);
        self.guard.arrived(slot, layout);
    }
}
