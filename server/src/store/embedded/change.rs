//! The only ways in which sled is changed.
//!
//! sled leaves the splitting or merging of a page to whoever visits it next. If that were a read,
//! it would write, and a full disk would then stop reads and ruin sled. So every change here ends
//! with a visit of its own.

/// Changes that are recovered all or not at all.
#[derive(Default)]
pub(super) struct Batch(Vec<(sled::IVec, Option<sled::IVec>)>);

impl Batch {
    pub(super) fn insert(&mut self, key: &[u8], value: &[u8]) {
        self.0.push((key.into(), Some(value.into())));
    }

    pub(super) fn remove(&mut self, key: &[u8]) {
        self.0.push((key.into(), None));
    }

    pub(super) fn apply(self, db: &sled::Db) -> sled::Result<()> {
        // sled syncs twice for a batch, and one change needs none.
        if let [(key, Some(value))] = &self.0[..] {
            return insert(db, key, value);
        }
        let mut batch = sled::Batch::default();
        for (key, value) in &self.0 {
            match value {
                Some(value) => batch.insert(key, value),
                None => batch.remove(key),
            }
        }
        db.apply_batch(batch)?;
        self.0.iter().try_for_each(|(key, _)| visit(db, key))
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
