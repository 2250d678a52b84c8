//! What is where in sled's one tree.
//!
//! | Key | Value |
//! | --- | --- |
//! | `n`, network id | its entry |
//! | `r`, network uid, the event before a record, its commit, part number | part of a record of events |
//! | `s`, network uid, the number before a record, its commit, part number | part of a record of settings |
//! | `t` | the tally |
//!
//! Records whose uid no entry has are orphans: those of a deleted network, of a successor
//! before its switch, or of a restore that has not finished. So are obsolete settings, and those of
//! a retired network. Nothing reads them, so they can come and go in steps of any size.
//!
//! A record counts once the tally has reached its commit. sled recovers a prefix of what it was
//! given, so records go in before the tally and need no batch, which would cost a second sync.

use std::{io, ops::Range};

use bytes::Bytes;
use rangecast_engine::NetworkId;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::change::Changes;
use crate::store::{Entry, NetworkUid, StoreError, Tip, format};

/// sled puts a page of over about 128 KiB in a file of its own, which it never syncs. A page holds
/// up to 17 values, so with this size none gets there. Its cache keeps hundreds of pages beyond its
/// capacity, so smaller ones also save memory.
const PART_BYTES: usize = 2000;

const ENTRIES: &[u8] = b"n";
const TALLY: &[u8] = b"t";

/// Totals that every commit writes. sled's recovery skips damage in silence, and these show
/// whether it did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Tally {
    pub(super) commits: u64,
    pub(super) networks: u64,
    pub(super) events: u64,
    /// The networks' uids, combined by exclusive or.
    pub(super) uids: u128,
    /// The sum of their revisions' numbers. Format 2 adds it.
    #[serde(skip)]
    pub(super) revisions: u64,
}

impl Tally {
    /// Counts in a network whose logs end at `tip`.
    pub(super) fn add(&mut self, uid: NetworkUid, tip: Tip) {
        self.networks += 1;
        self.events += tip.sequence.0;
        self.revisions += tip.revision.number;
        self.uids ^= uid.0.as_u128();
    }

    pub(super) fn remove(&mut self, uid: NetworkUid, tip: Tip) {
        self.networks -= 1;
        self.events -= tip.sequence.0;
        self.revisions -= tip.revision.number;
        self.uids ^= uid.0.as_u128();
    }
}

pub(super) fn put_tally(changes: &mut Changes, tally: Tally) {
    let bytes = format::encode_extended(&tally, Some(tally.revisions).filter(|&sum| sum > 0));
    changes.insert(TALLY.into(), bytes.into());
}

pub(super) fn tally(db: &sled::Db) -> Result<Tally, StoreError> {
    let Some(bytes) = db.get(TALLY).map_err(unreadable)? else { return Ok(Tally::default()) };
    let (tally, revisions) = format::decode_extended(&bytes, "the tally")?;
    Ok(Tally { revisions, ..tally })
}

pub(super) fn entry(id: &NetworkId) -> Vec<u8> {
    [ENTRIES, id.as_str().as_bytes()].concat()
}

pub(super) fn entries(db: &sled::Db) -> impl Iterator<Item = Result<Entry, StoreError>> {
    db.scan_prefix(ENTRIES).values().map(|bytes| Entry::decode(&bytes.map_err(unreadable)?))
}

/// One of a network's two logs. A position in it is an event's sequence number, or the number of
/// a record of settings.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub(super) enum Log {
    Events = b'r',
    Settings = b's',
}

impl Log {
    pub(super) const BOTH: [Self; 2] = [Self::Events, Self::Settings];

    /// The start of the keys of the record that follows a position.
    fn key(self, uid: NetworkUid, follows: u64) -> Vec<u8> {
        [&[self as u8][..], uid.0.as_bytes(), &follows.to_be_bytes()].concat()
    }

    /// The stored parts of the records that follow any of these positions.
    pub(super) fn between(self, db: &sled::Db, uid: NetworkUid, span: Range<u64>) -> sled::Iter {
        db.range(self.key(uid, span.start)..self.key(uid, span.end))
    }

    pub(super) fn after(self, db: &sled::Db, uid: NetworkUid, after: u64) -> sled::Iter {
        self.between(db, uid, after..u64::MAX)
    }

    /// The first uid that has such a log, or the next after `previous`.
    pub(super) fn next_uid(
        self,
        db: &sled::Db,
        previous: Option<NetworkUid>,
    ) -> Result<Option<NetworkUid>, StoreError> {
        let from = previous.map_or(vec![self as u8], |uid| self.key(uid, u64::MAX));
        let key = db.range(from..).keys().next().transpose().map_err(unreadable)?;
        let uid = key.and_then(|key| key.strip_prefix(&[self as u8])?.first_chunk().copied());
        Ok(uid.map(|uid| NetworkUid(Uuid::from_bytes(uid))))
    }

    /// Adds a record to the commit that will follow `tally`, and counts its parts.
    pub(super) fn put(
        self,
        changes: &mut Changes,
        tally: Tally,
        uid: NetworkUid,
        follows: u64,
        record: &Bytes,
    ) -> usize {
        let (key, commit) = (self.key(uid, follows), (tally.commits + 1).to_be_bytes());
        for (number, part) in (0u32..).zip(record.chunks(PART_BYTES)) {
            let key = [&key[..], &commit, &number.to_be_bytes()].concat();
            changes.insert_ahead(key, record.slice_ref(part));
        }
        record.len().div_ceil(PART_BYTES)
    }

    pub(super) fn missing(self, after: u64) -> StoreError {
        StoreError::Damaged(match self {
            Self::Events => format!("the events after {after} are missing"),
            Self::Settings => format!("the settings after revision {after} are missing"),
        })
    }
}

/// The position before the record to which the part with this key belongs.
pub(super) fn follows(key: &[u8]) -> Option<u64> {
    let (start, _commit_and_number) = key.split_last_chunk::<12>()?;
    start.last_chunk().copied().map(u64::from_be_bytes)
}

/// Whether the part with this key was written for a commit that `tally` has not reached.
pub(super) fn is_uncommitted(key: &[u8], tally: Tally) -> bool {
    let commit = key.split_last_chunk::<4>().and_then(|(start, _number)| start.last_chunk());
    commit.is_some_and(|&commit| u64::from_be_bytes(commit) > tally.commits)
}

/// Puts the parts of records together again.
pub(super) fn joined(
    log: impl Iterator<Item = sled::Result<(sled::IVec, sled::IVec)>>,
) -> impl Iterator<Item = Result<Bytes, StoreError>> {
    let mut parts = log.peekable();
    let is_sequel = |part: &sled::Result<(sled::IVec, _)>| {
        part.as_ref().map_or(true, |(key, _)| !key.ends_with(&0u32.to_be_bytes()))
    };
    std::iter::from_fn(move || {
        let (first, mut bytes) = (parts.next()?, Vec::new());
        for part in std::iter::once(first).chain(std::iter::from_fn(|| parts.next_if(is_sequel))) {
            match part {
                Ok((_, value)) => bytes.extend_from_slice(&value),
                Err(error) => return Some(Err(unreadable(error))),
            }
        }
        Some(Ok(bytes.into()))
    })
}

/// Whether an error is the disk's, and no sign of damage. Of one that another of its threads has
/// met, sled keeps only the description.
pub(super) fn is_from_the_system(error: &io::Error) -> bool {
    error.raw_os_error().is_some() || error.to_string().contains("Os { code: ")
}

pub(super) fn unreadable(error: sled::Error) -> StoreError {
    StoreError::Damaged(match error {
        sled::Error::Io(error) if is_from_the_system(&error) => {
            return StoreError::Unavailable(format!("cannot use the store: {error}"));
        }
        sled::Error::Corruption { at: Some(_), .. } => "a page in `sled/db` is lost".into(),
        sled::Error::Corruption { .. } => "a file in `sled` is corrupt or cut short".into(),
        other => format!("sled cannot read it ({other})"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_no_damage_even_as_sled_passes_it_on() {
        let full = sled::Error::Io(io::Error::from_raw_os_error(libc::ENOSPC));
        for error in [full.clone().clone(), full.clone(), full] {
            assert!(matches!(unreadable(error), StoreError::Unavailable(_)));
        }
        let cut = sled::Error::Io(io::ErrorKind::UnexpectedEof.into());
        assert!(matches!(unreadable(cut.clone()), StoreError::Damaged(_)));
    }
}
