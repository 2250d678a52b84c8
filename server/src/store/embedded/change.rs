//! The only ways in which sled is changed.
//!
//! sled leaves the splitting or merging of a page to whoever visits it next. If that were a read,
//! it would write, and a full disk would then stop reads and ruin sled. So every change here ends
//! with a visit of its own.

use bytes::Bytes;

use crate::store::{StoreError, format};

/// Two lengths and a flag, as they are written.
const LENGTHS_BYTES: usize = 11;

/// A key with its new value, or none to remove it.
type Change = (Vec<u8>, Option<Bytes>);

/// What a commit does to sled.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Changes {
    /// These go first, one by one, so sled may recover any prefix of them.
    loose: Vec<Change>,
    /// These are recovered all or not at all.
    batch: Vec<Change>,
}

impl Changes {
    pub(super) fn insert_ahead(&mut self, key: Vec<u8>, value: Bytes) {
        self.loose.push((key, Some(value)));
    }

    pub(super) fn insert(&mut self, key: Vec<u8>, value: Bytes) {
        self.batch.push((key, Some(value)));
    }

    pub(super) fn remove(&mut self, key: Vec<u8>) {
        self.batch.push((key, None));
    }

    pub(super) fn apply(self, db: &sled::Db) -> sled::Result<()> {
        self.loose.iter().try_for_each(|change| apply(db, change))?;
        // sled syncs twice for a batch, and one change needs none.
        if self.batch.len() <= 1 {
            return self.batch.iter().try_for_each(|change| apply(db, change));
        }
        let mut batch = sled::Batch::default();
        for (key, value) in &self.batch {
            match value {
                Some(value) => batch.insert(&key[..], &value[..]),
                None => batch.remove(&key[..]),
            }
        }
        db.apply_batch(batch)?;
        self.batch.iter().try_for_each(|(key, _)| visit(db, key))
    }

    /// [`Self::write`] takes no more than this.
    pub(super) fn most_bytes(&self) -> usize {
        let size = |(key, value): &Change| key.len() + value.as_ref().map_or(0, Bytes::len);
        let changes = self.loose.iter().chain(&self.batch);
        LENGTHS_BYTES + changes.map(|change| LENGTHS_BYTES + size(change)).sum::<usize>()
    }

    /// Adds the two lists to the body of an envelope.
    pub(super) fn write(&self, body: &mut Vec<u8>) {
        for list in [&self.loose, &self.batch] {
            format::write(body, &list.len());
            for (key, value) in list {
                format::write(body, &(format::Raw(key), value.as_deref().map(format::Raw)));
            }
        }
    }

    /// The inverse of [`Self::write`].
    pub(super) fn read(body: &mut &[u8], what: &str) -> Result<Self, StoreError> {
        let lists: [Vec<_>; 2] = format::read(body, what)?;
        let own =
            |(key, value): (&[u8], Option<&[u8]>)| (key.into(), value.map(Bytes::copy_from_slice));
        let [loose, batch] = lists.map(|list| list.into_iter().map(own).collect());
        Ok(Self { loose, batch })
    }
}

fn apply(db: &sled::Db, (key, value): &Change) -> sled::Result<()> {
    match value {
        Some(value) => db.insert(key, &value[..]).and_then(|_| visit(db, key)),
        None => remove(db, key),
    }
}

pub(super) fn remove(db: &sled::Db, key: &[u8]) -> sled::Result<()> {
    db.remove(key).and_then(|_| visit(db, key))
}

fn visit(db: &sled::Db, key: &[u8]) -> sled::Result<()> {
    db.contains_key(key).map(drop)
}
