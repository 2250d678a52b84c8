//! What is where in sled's one tree.
//!
//! | Key | Value |
//! | --- | --- |
//! | `n`, network id | its entry |
//! | `r`, network uid, the event before a record, part number | part of that record |
//! | `t` | the tally |

use rangecast_engine::{NetworkId, Sequence};
use serde::{Deserialize, Serialize};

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
}

pub(super) fn put_tally(batch: &mut sled::Batch, tally: Tally) {
    batch.insert(TALLY, format::encode(&tally));
}

pub(super) fn tally(db: &sled::Db) -> Result<Tally, StoreError> {
    let stored = db.get(TALLY).map_err(unreadable)?;
    stored.map_or(Ok(Tally::default()), |bytes| format::decode(&bytes, "the tally"))
}

fn entry_key(id: &NetworkId) -> Vec<u8> {
    [ENTRIES, id.as_str().as_bytes()].concat()
}

pub(super) fn put_entry(batch: &mut sled::Batch, entry: &Entry) {
    batch.insert(entry_key(&entry.id), entry.encode());
}

pub(super) fn entries(db: &sled::Db) -> impl Iterator<Item = Result<Entry, StoreError>> {
    db.scan_prefix(ENTRIES).values().map(|bytes| Entry::decode(&bytes.map_err(unreadable)?))
}

/// The start of the keys of the record that follows an event.
fn record_key(uid: NetworkUid, follows: Sequence) -> Vec<u8> {
    [RECORDS, uid.0.as_bytes(), &follows.0.to_be_bytes()].concat()
}

fn log(db: &sled::Db, uid: NetworkUid, after: Sequence) -> sled::Iter {
    db.range(record_key(uid, after)..record_key(uid, Sequence(u64::MAX)))
}

pub(super) fn put_record(batch: &mut sled::Batch, uid: NetworkUid, record: &Record) {
    let key = record_key(uid, record.follows());
    for (number, part) in (0u32..).zip(record.bytes().chunks(PART_BYTES)) {
        batch.insert([&key[..], &number.to_be_bytes()].concat(), part);
    }
}

/// A network's records after the event `after`.
pub(super) fn records(
    db: &sled::Db,
    uid: NetworkUid,
    after: Sequence,
) -> impl Iterator<Item = Result<Record, StoreError>> + use<> {
    let mut parts = log(db, uid, after).peekable();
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

pub(super) fn remove_network(
    batch: &mut sled::Batch,
    db: &sled::Db,
    id: &NetworkId,
    uid: NetworkUid,
) -> sled::Result<()> {
    batch.remove(entry_key(id));
    log(db, uid, Sequence(0)).keys().try_for_each(|key| key.map(|key| batch.remove(key)))
}

pub(super) fn unreadable(error: sled::Error) -> StoreError {
    StoreError::Damaged(format!("sled cannot read it ({error})"))
}
