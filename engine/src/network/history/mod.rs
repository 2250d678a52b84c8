//! A network's events in memory, packed, and chained by device.
//!
//! Each event points to the one before it that named the same id. So one device's history, or its
//! state at an earlier moment, is found without reading anybody else's. The oldest events
//! may have been forgotten: those up to the *horizon*.

mod residue;
mod sparse;
mod timeline;

use std::num::NonZeroU32;

use hashbrown::HashMap;

use crate::{Length, Placement, Sequence, Slot};
use residue::Residue;
use sparse::Sparse;
use timeline::Timeline;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Joined,
    Moved,
    Removed,
    Reconnected,
}

/// A sequence number, packed.
type Number = NonZeroU32;

/// A place among all that `coordinates` or `links` have held, from 1, or none for the device's origin.
type PlaceNumber = Option<NonZeroU32>;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) kind: Kind,
    pub(super) continues: bool,
    /// Whether its raise is the device's own, and not the parent's.
    pub(super) raises_device: bool,
    pub(super) device: Slot,
    /// The device's parent, as a join or a reconnection set it.
    pub(super) parent: Option<Slot>,
    /// The device's position after this event.
    place: PlaceNumber,
    /// The last event before this one that named the device's id.
    previous: Option<Number>,
    pub(super) growth: Option<Growth>,
}

/// The rest of an [`Entry`], which most events have as [`Details::OF_A_PLAIN_JOIN`].
#[derive(Clone, Copy, PartialEq)]
struct Details {
    kind: Kind,
    continues: bool,
    raises_device: bool,
    place: PlaceNumber,
    previous: Option<Number>,
}

impl Details {
    const OF_A_PLAIN_JOIN: Self = Self {
        kind: Kind::Joined,
        continues: false,
        raises_device: false,
        place: None,
        previous: None,
    };
}

impl Entry {
    /// The device whose range the event raised.
    pub(super) fn raised(&self) -> Option<Slot> {
        self.growth.and(if self.raises_device { Some(self.device) } else { self.parent })
    }
}

/// A new range, and [`Growth::previous`].
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Raise(f64, Number);

#[derive(Clone, Copy)]
pub(super) struct Growth {
    pub(super) old_range: f64,
    pub(super) new_range: f64,
    /// The last event before this one that named the raised device.
    previous: Number,
}

#[derive(Clone, Copy)]
struct Career {
    joined: Number,
    latest: Number,
}

/// A position as it was submitted.
pub(super) enum Place<'a> {
    /// Where this device joined and has stayed. The locations have it, and most positions are such.
    Unmoved(Slot),
    Coordinates([f64; 3]),
    Links(&'a [(Slot, Length)]),
}

/// What an event did.
pub(super) struct Deed<'a> {
    pub(super) kind: Kind,
    pub(super) device: Slot,
    /// For a join, the device that last had the id.
    pub(super) predecessor: Option<Slot>,
    /// The new position. A join has none if the locations hold the very same numbers.
    pub(super) placement: Option<&'a Placement>,
    pub(super) parent: Option<Slot>,
    /// The device that was raised, with its old and new range.
    pub(super) raise: Option<(Slot, f64, f64)>,
}

#[derive(Default)]
pub(super) struct History {
    residue: Residue,
    /// The device and the parent of each event after the horizon.
    entries: Vec<(Slot, Option<Slot>)>,
    details: Sparse<Details>,
    raises: Sparse<Raise>,
    /// Of the raises that are not a device's first.
    old_ranges: Sparse<f64>,
    /// By slot.
    careers: Vec<Career>,
    /// By slot, where each device is now. It ends at the last one that is not at its origin.
    places: Vec<PlaceNumber>,
    /// By slot, the range that a device started with. Empty unless the network is two-way.
    pub(super) first_ranges: Vec<f64>,
    coordinates: Vec<[f64; 3]>,
    links: Vec<Box<[(Slot, Length)]>>,
    /// Where the devices that have moved had joined, as the locations had it.
    origins: HashMap<Slot, [f64; 3]>,
    pub(super) times: Timeline<i64>,
    pub(super) energies: Timeline<f64>,
}

impl History {
    pub(super) fn latest(&self) -> Sequence {
        Sequence((self.residue.events + self.entries.len()) as u64)
    }

    /// The caller has checked that there is room for the event.
    pub(super) fn push(&mut self, deed: &Deed<'_>, continues: bool) {
        let index = self.latest().0 as usize;
        let number = Number::MIN.saturating_add(index as u32);
        let place = deed.placement.and_then(|placement| self.keep(placement));
        let previous = if deed.kind == Kind::Joined {
            self.careers.push(Career { joined: number, latest: number });
            deed.predecessor.map(|slot| self.careers[slot.index()].latest)
        } else {
            Some(self.mention(deed.device, number))
        };
        if place.is_some() {
            self.places.resize(self.places.len().max(deed.device.index() + 1), None);
            self.places[deed.device.index()] = place;
        }
        let place = self.place_number(deed.device);
        if let Some((raised, old_range, new_range)) = deed.raise {
            let previous = self.mention(raised, number);
            self.raises.push(index, Raise(new_range, previous));
            if old_range > 0.0 {
                self.old_ranges.push(index, old_range);
            }
        }
        let Deed { kind, device, parent, .. } = *deed;
        let raises_device = deed.raise.is_some_and(|(raised, ..)| raised == device);
        let details = Details { kind, continues, raises_device, place, previous };
        if details != Details::OF_A_PLAIN_JOIN {
            self.details.push(index, details);
        }
        self.entries.push((device, parent));
    }

    /// Makes `number` the latest event to name a device, and returns the one that was.
    fn mention(&mut self, slot: Slot, number: Number) -> Number {
        std::mem::replace(&mut self.careers[slot.index()].latest, number)
    }

    fn keep(&mut self, placement: &Placement) -> PlaceNumber {
        match placement {
            Placement::Coordinates(coordinates) => self.coordinates.push(*coordinates),
            Placement::Links(links) => self.links.push(links.clone()),
        }
        NonZeroU32::new((self.residue.places + self.coordinates.len() + self.links.len()) as u32)
    }

    /// To be called before a device leaves `point`, which may be its origin.
    pub(super) fn leaving(&mut self, slot: Slot, point: [f64; 3]) {
        if self.place_number(slot).is_none() {
            self.origins.insert(slot, point);
        }
    }

    #[inline]
    pub(super) fn entry(&self, sequence: Sequence) -> Option<Entry> {
        let index = usize::try_from(sequence.0.checked_sub(1)?).ok()?;
        let &(device, parent) = self.entries.get(index.checked_sub(self.residue.events)?)?;
        let Details { kind, continues, raises_device, place, previous } =
            self.details.get(index).unwrap_or(Details::OF_A_PLAIN_JOIN);
        let growth = self.raises.get(index).map(|Raise(new_range, previous)| Growth {
            old_range: self.old_ranges.get(index).unwrap_or(0.0),
            new_range,
            previous,
        });
        Some(Entry { kind, continues, raises_device, device, parent, place, previous, growth })
    }

    /// The remembered events after `after`, oldest first.
    pub(super) fn after(&self, after: Sequence) -> impl Iterator<Item = (Sequence, Entry)> {
        let start = after.clamp(self.horizon(), self.latest()).0;
        (start + 1..).map(Sequence).map_while(|sequence| Some((sequence, self.entry(sequence)?)))
    }

    pub(super) fn first_range(&self, slot: Slot) -> f64 {
        self.first_ranges.get(slot.index()).copied().unwrap_or(0.0)
    }

    /// Where an event left its device.
    pub(super) fn place(&self, entry: &Entry) -> Place<'_> {
        self.place_at(entry.device, entry.place)
    }

    /// Where a device is now, or was when it left.
    pub(super) fn latest_place(&self, slot: Slot) -> Place<'_> {
        self.place_at(slot, self.place_number(slot))
    }

    fn place_number(&self, slot: Slot) -> PlaceNumber {
        *self.places.get(slot.index())?
    }

    fn place_at(&self, slot: Slot, place: PlaceNumber) -> Place<'_> {
        let Some(place) = place else { return self.origin(slot) };
        let Some(index) = (place.get() as usize - 1).checked_sub(self.residue.places) else {
            return self.base_place(slot);
        };
        match self.coordinates.get(index) {
            Some(coordinates) => Place::Coordinates(*coordinates),
            None => Place::Links(&self.links[index]),
        }
    }

    fn origin(&self, slot: Slot) -> Place<'_> {
        self.origins.get(&slot).map_or(Place::Unmoved(slot), |at| Place::Coordinates(*at))
    }

    pub(super) fn joined(&self, slot: Slot) -> Sequence {
        widen(self.careers[slot.index()].joined)
    }

    pub(super) fn last_named(&self, slot: Slot) -> Sequence {
        widen(self.careers[slot.index()].latest)
    }

    /// The remembered events up to `moment` that named a device, the latest first.
    pub(super) fn career_until(
        &self,
        slot: Slot,
        moment: Sequence,
    ) -> impl Iterator<Item = (Sequence, Entry)> {
        let career = self.chain(slot).take_while(move |&(_, bearer)| bearer == slot);
        career
            .filter(move |&(sequence, _)| sequence <= moment)
            .map_while(|(sequence, _)| Some((sequence, self.entry(sequence)?)))
    }

    /// The events that named a device or an earlier bearer of its id, the latest first, each with
    /// the bearer. It ends with the first that has been forgotten, which may be given with the
    /// next bearer.
    pub(super) fn chain(&self, slot: Slot) -> impl Iterator<Item = (Sequence, Slot)> {
        std::iter::successors(Some((self.last_named(slot), slot)), move |&(sequence, bearer)| {
            let event = self.entry(sequence)?;
            if event.device != bearer {
                return Some((widen(event.growth?.previous), bearer));
            }
            let previous = widen(event.previous?);
            // Before a join comes the removal of the id's last bearer.
            let removal = (event.kind == Kind::Joined).then(|| self.entry(previous)).flatten();
            Some((previous, removal.map_or(bearer, |removal| removal.device)))
        })
    }
}

/// Also gives back the room that a much longer past has left.
fn drop_first<T>(items: &mut Vec<T>, count: usize) {
    items.drain(..count.min(items.len()));
    if items.capacity() > 4 * items.len() {
        items.shrink_to(2 * items.len());
    }
}

fn widen(number: Number) -> Sequence {
    Sequence(number.get().into())
}
