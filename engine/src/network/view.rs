//! Reading a network, as it is or as it was. No read takes longer as other devices join.

use super::{
    Network,
    history::{Entry, Kind, Place},
    past::{KnownHops, State},
};
use crate::{DeviceLimits, Link, Position, Sequence, Slot};

/// A network in figures.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// The latest event.
    pub sequence: Sequence,
    /// The source, unless the network has no device.
    pub source_id: Option<String>,
    /// The devices present.
    pub device_count: u64,
    /// Those whose range is above 0.
    pub transmitter_count: u64,
    /// The sum of `range^alpha` over the devices present.
    pub energy: f64,
}

/// What a network costs, and the shape of its tree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// The sum of the devices' costs. Without costs in the spec, it is the energy.
    pub cost: f64,
    /// The devices present that are or have been a parent.
    pub relay_count: u64,
    /// The hops of the device that has the most.
    pub most_hops: u32,
}

/// A device at some moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Device<'a> {
    /// Its place in the join order.
    pub slot: Slot,
    /// Its id.
    pub id: &'a str,
    /// As last submitted, even if it names a device that has since left.
    pub position: Position,
    /// 0 for a device that only listens.
    pub range: f64,
    /// The power step behind the range.
    pub tx_power_dbm: Option<f64>,
    /// The device from which it hears the broadcast. The source has none.
    pub parent_id: Option<&'a str>,
    /// The event that admitted it.
    pub join_sequence: Sequence,
    /// The length of its chain of parents; 0 for the source.
    pub hops: u32,
    /// Whether it is or has been a parent, and so repeats the broadcast.
    pub relays: bool,
    /// What it cannot do.
    pub limits: DeviceLimits,
}

/// The growth of one range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Raise<'a> {
    /// The transmitter.
    pub device_id: &'a str,
    /// Its range before.
    pub old_range: f64,
    /// Its range after.
    pub new_range: f64,
    /// The power step behind the new range.
    pub tx_power_dbm: Option<f64>,
}

/// One step of a network's history.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<'a> {
    /// Its place in the history.
    pub sequence: Sequence,
    /// Microseconds since 1970.
    pub time_us: i64,
    /// The device that it happened to.
    pub device_id: &'a str,
    /// What happened.
    pub kind: EventKind<'a>,
    /// The one range that it raised, which is the parent's. In a two-way network, a reconnection
    /// may raise the device instead.
    pub raise: Option<Raise<'a>>,
    /// The network's energy afterwards.
    pub energy: f64,
    /// Whether the next event belongs to the same run.
    pub continues: bool,
    /// For a join, what the device cannot do.
    pub limits: DeviceLimits,
    /// For a join in a two-way network, the range that the device starts with.
    pub range: f64,
    /// The power step behind that range.
    pub tx_power_dbm: Option<f64>,
}

/// What happened to a device.
#[derive(Clone, Debug, PartialEq)]
pub enum EventKind<'a> {
    /// It joined.
    Joined {
        /// Where.
        position: Position,
        /// Its parent. The source has none.
        parent_id: Option<&'a str>,
    },
    /// It moved.
    Moved {
        /// Where to.
        position: Position,
    },
    /// It left.
    Removed,
    /// It was cut off, and hears the broadcast again.
    Reconnected {
        /// From whom.
        parent_id: &'a str,
    },
}

impl Network {
    /// The network now, in figures.
    pub fn summary(&self) -> Summary {
        Summary {
            sequence: self.sequence(),
            source_id: self.source.map(|source| self.roster.id(source).into()),
            device_count: self.device_count,
            transmitter_count: self.transmitter_count,
            energy: self.energy.value(),
        }
    }

    /// What the network costs now, and the shape of its tree.
    pub fn totals(&self) -> Totals {
        let relay_count = self.standings.relay_count();
        let prices = self.prices.as_ref().unwrap_or(&self.energy).value();
        let cost = prices + self.spec.relay_cost() * relay_count as f64;
        Totals { cost, relay_count, most_hops: self.standings.most_hops() }
    }

    /// The first moment from `sequence` on that is not inside a run.
    pub fn end_of_run(&self, mut sequence: Sequence) -> Sequence {
        while self.history.entry(sequence).is_some_and(|entry| entry.continues) {
            sequence.0 += 1;
        }
        sequence
    }

    /// The device that had `id` after the event `moment`.
    pub fn device(&self, id: &str, moment: Sequence) -> Option<Device<'_>> {
        self.device_at(self.bearer_at(id, moment)?, moment, &mut KnownHops::new())
    }

    /// The devices present now, in join order.
    pub fn devices(&self) -> impl Iterator<Item = Device<'_>> {
        self.devices_from(Slot::new(0), self.sequence())
    }

    /// The devices that were present after the event `moment`, in join order from `first`.
    pub fn devices_from(&self, first: Slot, moment: Sequence) -> impl Iterator<Item = Device<'_>> {
        self.devices_among((first.index()..self.roster.len()).map(Slot::new), moment)
    }

    /// Those of [`Self::devices_from`] whose range was above 0.
    pub fn transmitters_from(
        &self,
        first: Slot,
        moment: Sequence,
    ) -> impl Iterator<Item = Device<'_>> {
        let slots = self.transmitters.starting_at(first);
        self.devices_among(slots, moment).filter(|device| device.range > 0.0)
    }

    fn devices_among(
        &self,
        slots: impl Iterator<Item = Slot>,
        moment: Sequence,
    ) -> impl Iterator<Item = Device<'_>> {
        let mut known = KnownHops::new();
        slots
            .take_while(move |&slot| self.history.joined(slot) <= moment)
            .filter_map(move |slot| self.device_at(slot, moment, &mut known))
    }

    fn device_at(&self, slot: Slot, moment: Sequence, known: &mut KnownHops) -> Option<Device<'_>> {
        let State { place, range, parent } = self.state_at(slot, moment)?;
        Some(Device {
            slot,
            id: self.roster.id(slot),
            position: self.position(place),
            range,
            tx_power_dbm: self.spec.tx_power_dbm(range),
            parent_id: parent.map(|parent| self.roster.id(parent)),
            join_sequence: self.history.joined(slot),
            hops: self.hops_at(slot, moment, known),
            relays: self.relayed_at(slot, moment),
            limits: self.particulars.limits(slot),
        })
    }

    /// The events after `after`, oldest first.
    pub fn events(&self, after: Sequence) -> impl Iterator<Item = Event<'_>> {
        self.history.after(after).filter_map(|(sequence, _)| self.event(sequence))
    }

    /// The events after `after` that join, move, remove, reconnect or raise a device with this id,
    /// oldest first.
    pub fn events_of(
        &self,
        id: &str,
        after: Sequence,
    ) -> impl Iterator<Item = Event<'_>> + use<'_> {
        let chain = self.roster.find(id).into_iter().flat_map(|slot| self.history.chain(slot));
        let sequences: Vec<Sequence> =
            chain.map(|(sequence, ..)| sequence).take_while(|&it| it > after).collect();
        sequences.into_iter().rev().filter_map(|sequence| self.event(sequence))
    }

    /// The ids that the events after `after` name, as [`Self::events_of`] counts that.
    pub fn named_after(&self, after: Sequence) -> impl Iterator<Item = &str> {
        (self.history.after(after))
            .flat_map(|(_, entry)| {
                [Some(entry.device), entry.raised().filter(|&it| it != entry.device)]
            })
            .filter_map(|slot| Some(self.roster.id(slot?)))
    }

    fn event(&self, sequence: Sequence) -> Option<Event<'_>> {
        let entry = self.history.entry(sequence)?;
        let position = || self.position(self.history.place(&entry));
        let parent_id = entry.parent.map(|parent| self.roster.id(parent));
        let (limits, range) = match entry.kind {
            Kind::Joined => {
                (self.particulars.limits(entry.device), self.history.first_range(entry.device))
            }
            _ => Default::default(),
        };
        Some(Event {
            sequence,
            time_us: self.history.times.at(sequence),
            device_id: self.roster.id(entry.device),
            kind: match entry.kind {
                Kind::Joined => EventKind::Joined { position: position(), parent_id },
                Kind::Moved => EventKind::Moved { position: position() },
                Kind::Removed => EventKind::Removed,
                Kind::Reconnected => EventKind::Reconnected { parent_id: parent_id? },
            },
            raise: self.raise_by(&entry),
            energy: self.history.energies.at(sequence),
            continues: entry.continues,
            limits,
            range,
            tx_power_dbm: self.spec.tx_power_dbm(range),
        })
    }

    pub(super) fn raise_by(&self, entry: &Entry) -> Option<Raise<'_>> {
        let growth = entry.growth?;
        Some(self.raise(entry.raised()?, growth.old_range, growth.new_range))
    }

    pub(super) fn raise(&self, slot: Slot, old_range: f64, new_range: f64) -> Raise<'_> {
        let tx_power_dbm = self.spec.tx_power_dbm(new_range);
        Raise { device_id: self.roster.id(slot), old_range, new_range, tx_power_dbm }
    }

    pub(super) fn position(&self, place: Place<'_>) -> Position {
        match place {
            Place::Unmoved(slot) => {
                Position::Cartesian(self.locations.point(slot).unwrap_or_default().0)
            }
            Place::Coordinates(at) => Position::from_coordinates(self.spec.settings().space, at),
            Place::Links(links) => {
                let link =
                    |&(slot, length)| Link { device_id: self.roster.id(slot).into(), length };
                Position::Measured(links.iter().map(link).collect())
            }
        }
    }
}
