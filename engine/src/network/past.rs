//! A device's state at an earlier moment, read from its own events.

use hashbrown::HashMap;

use super::{
    Network,
    history::{Kind, Place},
};
use crate::{Link, Sequence, Slot};

/// What a device's own events say of it.
pub(super) struct State<'a> {
    pub(super) place: Place<'a>,
    pub(super) range: f64,
    pub(super) parent: Option<Slot>,
}

/// The hops that have been worked out for one moment, so that a listing follows no chain twice.
pub(super) type KnownHops = HashMap<Slot, u32>;

impl Network {
    /// The device that had `id` after `moment`, if any had. Otherwise it may be another bearer.
    pub(super) fn bearer_at(&self, id: &str, moment: Sequence) -> Option<Slot> {
        let mut chain = self.history.chain(self.roster.find(id)?);
        chain.find(|&(sequence, ..)| sequence <= moment).map(|(.., bearer)| bearer)
    }

    /// The state of a device after the event `moment`, if it was present.
    pub(super) fn state_at(&self, slot: Slot, moment: Sequence) -> Option<State<'_>> {
        if slot.index() >= self.roster.len() || moment < self.history.horizon() {
            return None;
        }
        if self.history.last_named(slot) <= moment {
            let (range, parent) = (self.ranges.get(slot), self.family.parent(slot));
            let place = self.history.latest_place(slot);
            return self.locations.is_active(slot).then_some(State { place, range, parent });
        }
        let past = || self.history.career_until(slot, moment).map(|(_, entry)| entry);
        let own = || past().filter(|entry| entry.device == slot);
        let base = self.history.base(slot);
        let place = match own().next() {
            Some(entry) => self.history.place(&entry),
            None => base.map(|_| self.history.base_place(slot))?,
        };
        let raised = past().find(|entry| entry.raised() == Some(slot));
        let growth = raised.and_then(|entry| entry.growth);
        let range = growth.map(|it| it.new_range).or(base.map(|it| it.range));
        let range = range.unwrap_or_else(|| self.history.first_range(slot));
        let parent = own().find_map(|entry| entry.parent).or_else(|| base?.parent);
        Some(State { place, range, parent })
    }

    /// The event that put a device where it was after `moment`, if it was present then.
    pub(super) fn placed_at(&self, slot: Slot, moment: Sequence) -> Option<Sequence> {
        let mut career = self.history.career_until(slot, moment);
        match career.find(|(_, entry)| entry.device == slot && entry.kind != Kind::Reconnected) {
            Some((sequence, entry)) => (entry.kind != Kind::Removed).then_some(sequence),
            None => self.history.base(slot)?.placed(),
        }
    }

    /// The links that a device had submitted before a replan, unless it had moved by `moment`.
    pub(super) fn submitted_at(&self, slot: Slot, moment: Sequence) -> Option<&[Link]> {
        let unmoved = |_: &_| self.placed_at(slot, moment) == Some(self.history.joined(slot));
        self.particulars.submitted(slot).filter(unmoved)
    }

    pub(super) fn relayed_at(&self, slot: Slot, moment: Sequence) -> bool {
        self.standings.relay_since(slot).is_some_and(|since| since <= moment)
    }

    /// Follows the parents of that moment, as far as one whose hops have not changed since.
    pub(super) fn hops_at(&self, slot: Slot, moment: Sequence, known: &mut KnownHops) -> u32 {
        let (mut chain, mut next) = (Vec::new(), Some(slot));
        // Inside a run, or in a forged history, the parents may end nowhere or lead in a circle.
        let mut hops = loop {
            let Some(slot) = next.filter(|_| chain.len() < self.roster.len()) else { break 0 };
            let kept = self.standings.hops_kept_since(slot, moment);
            if let Some(hops) = kept.or_else(|| known.get(&slot).copied()) {
                break hops;
            }
            chain.push(slot);
            next = self.state_at(slot, moment).and_then(|state| state.parent);
        };
        for slot in chain.into_iter().rev() {
            hops = hops.saturating_add(1);
            known.insert(slot, hops);
        }
        hops
    }
}
