//! What is where in sled's one tree.
//!
//! | Key | Value |
//! | --- | --- |
//! | `n`, network id | its entry |
//! | `r`, network uid, the event before a record, its commit, part number | part of that record |
//! | `t` | the tally |
//!
//! Records whose uid no entry has are orphans: those of a deleted network, or of a restore that
//! has not finished. Nothing reads them, so they can come and go in steps of any size.
//!
//! A record counts once the tally has reached its commit. sled recovers a prefix of what it was
//! given, so records go in before the tally and need no batch, which would cost a second sync.

use rangecast_engine::{NetworkId, Sequence};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::change::{self, Batch};
use crate::store::{Entry, NetworkUid, Record, StoreError, format};

/// sled puts a page of over about 128 KiB in a file of its own, which it never syncs. A page holds
/// up to 17 values, so with this size none gets there.
const PART_BYTES: usize = 4000;

const ENTRIES: &[u8] = b"n";
const RECORDS: &[u8] = b"r";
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
}

impl Tally {
    /// Counts in a network whose log ends at `last`.
    pub(super) fn add(&mut self, uid: NetworkUid, last: Sequence) {
        self.networks += 1;
        self.events += last.0;
        self.uids ^= uid.0.as_u128();
    }

    pub(super) fn remove(&mut self, uid: NetworkUid, last: Sequence) {
        self.networks -= 1;
        self.events -= last.0;
        self.uids ^= uid.0.as_u128();
    }
}

pub(super) fn put_tally(batch: &mut Batch, tally: Tally) {
    batch.insert(TALLY, &format::encode(&tally));
}

pub(super) fn tally(db: &sled::Db) -> Result<Tally, StoreError> {
    let stored = db.get(TALLY).map_err(unreadable)?;
    stored.map_or(Ok(Tally::default()), |bytes| format::decode(&bytes, "the tally"))
}

fn entry_key(id: &NetworkId) -> Vec<u8> {
    [ENTRIES, id.as_str().as_bytes()].concat()
}

pub(super) fn put_entry(batch: &mut Batch, entry: &Entry) {
    batch.insert(&entry_key(&entry.id), &entry.encode());
}

pub(super) fn remove_entry(batch: &mut Batch, id: &NetworkId) {
    batch.remove(&entry_key(id));
}

pub(super) fn entries(db: &sled::Db) -> impl Iterator<Item = Result<Entry, StoreError>> {
    db.scan_prefix(ENTRIES).values().map(|bytes| Entry::decode(&bytes.map_err(unreadable)?))
}

/// The start of the keys of the record that follows an event.
fn record_key(uid: NetworkUid, follows: Sequence) -> Vec<u8> {
    [RECORDS, uid.0.as_bytes(), &follows.0.to_be_bytes()].concat()
}

/// The stored parts of a network's records after the event `after`.
pub(super) fn log(db: &sled::Db, uid: NetworkUid, after: Sequence) -> sled::Iter {
    db.range(record_key(uid, after)..record_key(uid, Sequence(u64::MAX)))
}

/// The uid of the first log, or of the next after `previous`.
pub(super) fn next_log(
    db: &sled::Db,
    previous: Option<NetworkUid>,
) -> Result<Option<NetworkUid>, StoreError> {
    let from = previous.map_or(RECORDS.to_vec(), |uid| record_key(uid, Sequence(u64::MAX)));
    let key = db.range(from..).keys().next().transpose().map_err(unreadable)?;
    let uid = key.and_then(|key| key.strip_prefix(RECORDS)?.first_chunk().copied());
    Ok(uid.map(|uid| NetworkUid(Uuid::from_bytes(uid))))
}

/// Writes a record for the commit that will follow `tally`.
pub(super) fn put_record(
    db: &sled::Db,
    tally: Tally,
    uid: NetworkUid,
    record: &Record,
) -> sled::Result<()> {
    let (key, commit) = (record_key(uid, record.follows()), (tally.commits + 1).to_be_bytes());
    (0u32..).zip(record.bytes().chunks(PART_BYTES)).try_for_each(|(number, part)| {
        change::insert(db, &[&key[..], &commit, &number.to_be_bytes()].concat(), part)
    })
}

/// Whether the part with this key was written for a commit that `tally` has not reached.
pub(super) fn is_uncommitted(key: &[u8], tally: Tally) -> bool {
    let commit = key.split_last_chunk::<4>().and_then(|(start, _number)| start.last_chunk());
    commit.is_some_and(|&commit| u64::from_be_bytes(commit) > tally.commits)
}

/// Puts the parts of a [`log`] together again.
pub(super) fn records(
    log: impl Iterator<Item = sled::Result<(sled::IVec, sled::IVec)>>,
) -> impl Iterator<Item = Result<Record, StoreError>> {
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
        Some(Record::decode(bytes.into()))
    })
}

pub(super) fn unreadable(error: sled::Error) -> StoreError {
    StoreError::Damaged(match error {
        sled::Error::Io(error) if error.raw_os_error().is_some() => {
            return StoreError::Unavailable(format!("cannot read the store: {error}"));
        }
        sled::Error::Corruption { at: Some(_), .. } => "a page in `sled/db` is lost".into(),
        sled::Error::Corruption { .. } => "a file in `sled` is corrupt or cut short".into(),
        other => format!("sled cannot read it ({other})"),
    })
}
