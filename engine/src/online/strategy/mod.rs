//! The online strategies. Each file's header gives its source and its guarantee.

mod cheapest_increase;
mod guarded;
mod nearest_neighbor;
mod primal_dual;

use cheapest_increase::CheapestIncrease;
use guarded::Guarded;
use nearest_neighbor::NearestNeighbor;
use primal_dual::PrimalDual;

use crate::{
    Hookup, Memo, Settings, Slot, Space, Strategy, geometry::locations::Locations,
    online::candidates::Candidates, rules::pricing::Pricing,
};

/// A strategy at work in one network.
///
/// Deciding changes no later decision. Whatever a strategy needs to remember goes into the
/// [`Memo`], which is stored with the join and comes back through `joined`.
pub(crate) trait Policy: Send + Sync {
    /// Chooses a newcomer's parent: the nearest transmitter that reaches it, or else a raise.
    fn decide(&mut self, candidates: &mut Candidates<'_>) -> Option<(Hookup, Memo)> {
        let Some(parent) = candidates.covering() else { return self.reach(candidates) };
        Some((Hookup { parent: parent.slot, raised_to: None }, self.observe(candidates)))
    }

    /// Chooses the raise for a newcomer that no transmitter reaches, unless none can.
    fn reach(&mut self, candidates: &mut Candidates<'_>) -> Option<(Hookup, Memo)>;

    /// Sees a newcomer that is within range already.
    fn observe(&mut self, _scene: &mut Candidates<'_>) -> Memo {
        Memo::default()
    }

    /// A device has taken `slot`.
    fn joined(&mut self, _slot: Slot, _memo: &Memo, _layout: &Locations, _dial: &Pricing) {}

    /// A device is about to leave its position, for another or for good.
    fn departing(&mut self, _slot: Slot, _layout: &Locations) {}

    /// A device that departed is at its new position.
    fn arrived(&mut self, _slot: Slot, _layout: &Locations) {}
}

pub(crate) fn policy(settings: &Settings) -> Box<dyn Policy> {
    match (settings.strategy, settings.space) {
        (Strategy::CheapestIncrease, _) => Box::<CheapestIncrease>::default(),
        (Strategy::NearestNeighbor, _) => Box::new(NearestNeighbor { stretch: 1.0 }),
        (Strategy::TwoNearestNeighbor, _) => Box::new(NearestNeighbor { stretch: 2.0 }),
        (Strategy::PrimalDual, _) => Box::<PrimalDual>::default(),
        // Where cheapest increase has a bound of its own, it needs no guard.
        (Strategy::Guarded, Space::Line) => Box::<CheapestIncrease>::default(),
        (Strategy::Guarded, Space::Plane) if settings.alpha > 2.0 => {
            Box::<CheapestIncrease>::default()
        }
        (Strategy::Guarded, Space::Plane) if settings.alpha == 2.0 => {
            Box::new(Guarded::by(NearestNeighbor { stretch: 2.0 }))
        }
        (Strategy::Guarded, _) => Box::new(Guarded::by(PrimalDual::default())),
    }
}
