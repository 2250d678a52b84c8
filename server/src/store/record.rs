//! A record: the events of one group commit, packed. It is the same in every store and in backups.
//!
//! Its body is a header (the first sequence number, the number of events, and their time) and then
//! the events, each with a flag that says whether its run continues. No run spans two records.

use bytes::Bytes;
use rangecast_engine::{Change, Hookup, Length, Memo, Network, Placement, Sequence, Slot};
use serde::{Deserialize, Serialize};

use super::{StoreError, format};

const WHAT: &str = "a record of events";

/// One or more whole runs of events, whose checksum has been verified.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    header: Header,
    bytes: Bytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Header {
    first: u64,
    count: u32,
    time_us: i64,
}

impl Record {
    pub(crate) fn decode(bytes: Bytes) -> Result<Self, StoreError> {
        let header: Header = format::decode(&bytes, WHAT)?;
        if header.count == 0 || !(1..=rangecast_engine::limits::EVENTS).contains(&header.first) {
            return Err(StoreError::Damaged(format!("{WHAT} has no place in a log")));
        }
        Ok(Self { header, bytes })
    }

    pub(crate) fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    /// Tells this record from another in its place.
    pub(crate) fn checksum(&self) -> u32 {
        self.bytes.last_chunk().map_or(0, |sum| u32::from_le_bytes(*sum))
    }

    /// The last event before this record.
    pub(crate) fn follows(&self) -> Sequence {
        Sequence(self.header.first - 1)
    }

    pub(crate) fn last(&self) -> Sequence {
        Sequence(self.follows().0 + u64::from(self.header.count))
    }

    /// Applies the events. After an error `network` must be dropped.
    pub(crate) fn apply(&self, network: &mut Network) -> Result<(), StoreError> {
        let damaged = |problem: String| Err(StoreError::Damaged(problem));
        if network.sequence() != self.follows() {
            return damaged(format!("event {} follows {}", self.header.first, network.sequence()));
        }
        let mut body = format::unseal(&self.bytes, WHAT)?;
        let header: Header = format::read(&mut body, WHAT)?;
        let mut run = Vec::new();
        for _ in 0..header.count {
            let (event, continues): (Event<'_>, bool) = format::read(&mut body, WHAT)?;
            run.push(event.into());
            if !continues {
                network.apply(&run, header.time_us).or_else(|error| damaged(error.to_string()))?;
                run.clear();
            }
        }
        if !run.is_empty() || !body.is_empty() {
            return damaged(format!("the record that ends at event {} ends badly", self.last()));
        }
        Ok(())
    }
}

/// Collects runs into a record.
pub(crate) struct RecordBuilder {
    header: Header,
    events: Vec<u8>,
}

impl RecordBuilder {
    /// Starts the record after the event `follows`. All its events get the time `time_us`.
    pub(crate) fn new(follows: Sequence, time_us: i64) -> Self {
        Self { header: Header { first: follows.0 + 1, count: 0, time_us }, events: Vec::new() }
    }

    pub(crate) fn time_us(&self) -> i64 {
        self.header.time_us
    }

    pub(crate) fn push(&mut self, run: &[Change<'_>]) {
        for (index, change) in run.iter().enumerate() {
            format::write(&mut self.events, &(Event::from(change), index + 1 < run.len()));
            self.header.count += 1;
        }
    }

    /// The record, unless it has no event.
    pub(crate) fn finish(self) -> Option<Record> {
        (self.header.count > 0).then(|| {
            let mut bytes = format::begin();
            format::write(&mut bytes, &self.header);
            bytes.reserve_exact(self.events.len() + size_of::<u32>());
            bytes.extend(self.events);
            Record { header: self.header, bytes: format::seal(bytes).into() }
        })
    }
}

/// Devices are named by their slots' indexes.
#[derive(Serialize, Deserialize)]
enum Event<'a> {
    Join { id: &'a str, at: At, parent: Option<Parent>, memo: Option<StoredMemo> },
    Move { device: usize, at: At },
    Remove { device: usize },
    Reconnect { device: usize, parent: Parent },
}

/// Coordinates are stored without the zeros at their end.
#[derive(Serialize, Deserialize)]
enum At {
    One(f64),
    Two(f64, f64),
    Three(f64, f64, f64),
    Links(Vec<(usize, StoredLength)>),
}

#[derive(Serialize, Deserialize)]
enum StoredLength {
    Distance(f64),
    PathLossDb(f64),
}

#[derive(Serialize, Deserialize)]
struct Parent {
    device: usize,
    raised_to: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct StoredMemo {
    share: f64,
    guard_raise: Option<(usize, f64)>,
    greedy_cost: f64,
}

impl<'a> From<&Change<'a>> for Event<'a> {
    fn from(change: &Change<'a>) -> Self {
        let parent = |Hookup { parent, raised_to }| Parent { device: parent.index(), raised_to };
        let stored = |Memo { share, guard_raise, greedy_cost }| StoredMemo {
            share,
            guard_raise: guard_raise.map(|(slot, range)| (slot.index(), range)),
            greedy_cost,
        };
        match *change {
            Change::Join { id, ref placement, hookup, memo } => Self::Join {
                id,
                at: placement.into(),
                parent: hookup.map(parent),
                memo: (memo != Memo::default()).then(|| stored(memo)),
            },
            Change::Move { device, ref placement } => {
                Self::Move { device: device.index(), at: placement.into() }
            }
            Change::Remove { device } => Self::Remove { device: device.index() },
            Change::Reconnect { device, hookup } => {
                Self::Reconnect { device: device.index(), parent: parent(hookup) }
            }
        }
    }
}

impl<'a> From<Event<'a>> for Change<'a> {
    fn from(event: Event<'a>) -> Self {
        let hookup = |Parent { device, raised_to }| Hookup { parent: Slot::new(device), raised_to };
        let restored = |StoredMemo { share, guard_raise, greedy_cost }| Memo {
            share,
            guard_raise: guard_raise.map(|(index, range)| (Slot::new(index), range)),
            greedy_cost,
        };
        match event {
            Event::Join { id, at, parent, memo } => Self::Join {
                id,
                placement: at.into(),
                hookup: parent.map(hookup),
                memo: memo.map(restored).unwrap_or_default(),
            },
            Event::Move { device, at } => {
                Self::Move { device: Slot::new(device), placement: at.into() }
            }
            Event::Remove { device } => Self::Remove { device: Slot::new(device) },
            Event::Reconnect { device, parent } => {
                Self::Reconnect { device: Slot::new(device), hookup: hookup(parent) }
            }
        }
    }
}

impl From<&Placement> for At {
    fn from(placement: &Placement) -> Self {
        let link = |&(slot, length): &(Slot, Length)| match length {
            Length::Distance(distance) => (slot.index(), StoredLength::Distance(distance)),
            Length::PathLossDb(loss) => (slot.index(), StoredLength::PathLossDb(loss)),
        };
        match *placement {
            Placement::Coordinates([x, 0.0, 0.0]) => Self::One(x),
            Placement::Coordinates([x, y, 0.0]) => Self::Two(x, y),
            Placement::Coordinates([x, y, z]) => Self::Three(x, y, z),
            Placement::Links(ref links) => Self::Links(links.iter().map(link).collect()),
        }
    }
}

impl From<At> for Placement {
    fn from(at: At) -> Self {
        let link = |(index, length)| match length {
            StoredLength::Distance(distance) => (Slot::new(index), Length::Distance(distance)),
            StoredLength::PathLossDb(loss) => (Slot::new(index), Length::PathLossDb(loss)),
        };
        match at {
            At::One(x) => Self::Coordinates([x, 0.0, 0.0]),
            At::Two(x, y) => Self::Coordinates([x, y, 0.0]),
            At::Three(x, y, z) => Self::Coordinates([x, y, z]),
            At::Links(links) => Self::Links(links.into_iter().map(link).collect()),
        }
    }
}
