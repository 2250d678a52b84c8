//! Forgetting the oldest events, and what is left of them.

use super::{History, Kind, Number, Place, drop_first, widen};
use crate::{Placement, Sequence, Slot};

/// What the forgotten events come to. It grows with the devices, and not with the events.
#[derive(Default)]
pub(super) struct Residue {
    /// How many of each have been forgotten.
    pub(super) events: usize,
    pub(super) places: usize,
    /// By slot, the devices that had joined by the horizon.
    bases: Vec<Base>,
    /// The forgotten changes of duties in order, or at least each device's last.
    duties: Vec<(Sequence, Slot)>,
}

/// A device at the horizon.
#[derive(Default)]
pub(in crate::network) struct Base {
    /// Unset if it is at its origin.
    placement: Option<Placement>,
    /// The event that put it there. Unset if it has left.
    placed: Option<Number>,
    pub(in crate::network) range: f64,
    pub(in crate::network) parent: Option<Slot>,
    /// Whom its join raised, from what and to what. A repeated join is answered with that.
    pub(in crate::network) join_raise: Option<(Slot, f64, f64)>,
    /// The last event that changed its duty.
    retuned: Sequence,
}

impl Base {
    pub(in crate::network) fn placed(&self) -> Option<Sequence> {
        self.placed.map(widen)
    }
}

impl History {
    /// The last event that has been forgotten.
    pub(in crate::network) fn horizon(&self) -> Sequence {
        Sequence(self.residue.events as u64)
    }

    pub(in crate::network) fn base(&self, slot: Slot) -> Option<&Base> {
        self.residue.bases.get(slot.index())
    }

    /// Where a device was at the horizon.
    pub(in crate::network) fn base_place(&self, slot: Slot) -> Place<'_> {
        match self.base(slot).and_then(|base| base.placement.as_ref()) {
            Some(Placement::Coordinates(at)) => Place::Coordinates(*at),
            Some(Placement::Links(links)) => Place::Links(links),
            None => self.origin(slot),
        }
    }

    /// Each device whose duty a forgotten event after `after` changed, with the last such event.
    pub(in crate::network) fn forgotten_duties(&self, after: Sequence) -> &[(Sequence, Slot)] {
        let duties = &self.residue.duties;
        &duties[duties.partition_point(|&(sequence, _)| sequence <= after)..]
    }

    /// Moves the horizon on to `until`. `duties` are the changes of duties on the way.
    pub(in crate::network) fn forget(&mut self, until: Sequence, duties: Vec<(Sequence, Slot)>) {
        let Residue { events, places, .. } = self.residue;
        let count = until.0 as usize - events;
        (events..events + count).for_each(|index| self.fold(index, places));

        let residue = &mut self.residue;
        residue.events += count;
        drop_first(&mut self.entries, count);
        self.details.forget(residue.events);
        self.raises.forget(residue.events);
        self.old_ranges.forget(residue.events);
        drop_first(&mut self.coordinates, residue.places - places);
        drop_first(&mut self.links, residue.places - places);
        self.times.forget(until);
        self.energies.forget(until);

        for &(sequence, slot) in &duties {
            residue.bases[slot.index()].retuned = sequence;
        }
        residue.duties.extend(duties);
        if residue.duties.len() > 2 * residue.bases.len() {
            let bases = &residue.bases;
            residue.duties.retain(|&(sequence, slot)| bases[slot.index()].retuned == sequence);
        }
    }

    /// Works an entry into the residue. So many places precede those in memory.
    fn fold(&mut self, index: usize, places: usize) {
        let number = Number::MIN.saturating_add(index as u32);
        let Some(entry) = self.entry(widen(number)) else { return };
        let raise = entry.raised().zip(entry.growth);
        let raise = raise.map(|(raised, growth)| (raised, growth.old_range, growth.new_range));
        if entry.kind == Kind::Joined {
            let range = self.first_range(entry.device);
            self.residue.bases.push(Base { range, join_raise: raise, ..Base::default() });
        }
        if let Some((raised, _, range)) = raise {
            self.residue.bases[raised.index()].range = range;
        }

        let base = &mut self.residue.bases[entry.device.index()];
        base.parent = entry.parent.or(base.parent);
        match entry.kind {
            Kind::Joined | Kind::Moved => base.placed = Some(number),
            Kind::Removed => (base.placed, base.placement) = (None, None),
            Kind::Reconnected => {}
        }
        if entry.place.is_some_and(|place| place.get() as usize > self.residue.places) {
            let index = self.residue.places - places;
            self.residue.places += 1;
            base.placement = Some(match self.coordinates.get(index) {
                Some(at) => Placement::Coordinates(*at),
                None => Placement::Links(std::mem::take(&mut self.links[index])),
            });
        }
    }
}
