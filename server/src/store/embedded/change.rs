//! The only ways in which sled is changed.
//!
//! sled leaves the splitting or merging of a page to whoever visits it next. If that were a read,
//! it would write, and a full disk would then stop reads and ruin sled. So every change here ends
//! with a visit of its own.

/// Changes that are recovered all or not at all.
#[derive(Default)]
pub(super) struct Batch {
    changes: sled::Batch,
    keys: Vec<sled::IVec>,
}

impl Batch {
    pub(super) fn insert(&mut self, key: &[u8], value: &[u8]) {
        self.keys.push(key.into());
        self.changes.insert(key, value);
    }

    pub(super) fn remove(&mut self, key: &[u8]) {
        self.keys.push(key.into());
        self.changes.remove(key);
    }

    pub(super) fn apply(self, db: &sled::Db) -> sled::Result<()> {
        db.apply_batch(self.changes)?;
        self.keys.iter().try_for_each(|key| visit(db, key))
    }
}

pub(super) fn insert(db: &sled::Db, key: &[u8], value: &[u8]) -> sled::Result<()> {
    db.insert(key, value).and_then(|_| visit(db, key))
}

pub(super) fn remove(db: &sled::Db, key: &[u8]) -> sled::Result<()> {
    db.remove(key).and_then(|_| visit(db, key))
}

fn visit(db: &sled::Db, key: &[u8]) -> sled::Result<()> {
    db.contains_key(key).map(drop)
}
