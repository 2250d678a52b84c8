//! sled, the journal, the mark and the tally, which change together.
//!
//! A commit is durable once either sled or the journal has synced it. The journal is used only
//! while commits come in quick succession, so a store at rest is all in sled.

use std::{mem, path::Path};

use rangecast_engine::NetworkId;

use super::{
    change::Changes,
    files::unusable,
    headroom::Headroom,
    journal::Journal,
    keys::{self, Log, Tally},
    mark::Mark,
};
use crate::store::{Additions, Entry, NetworkUid, StoreError, format};

/// So many commits between two ticks are worth the syncs that begin and end the journal's use.
const BUSY_COMMITS: u32 = 8;

/// Whatever is put here counts from the next commit on.
pub(super) struct Disk {
    pub(super) db: sled::Db,
    mark: Mark,
    journal: Journal,
    headroom: Headroom,
    /// With what has been put since the last commit.
    pub(super) tally: Tally,
    /// What sled has not been given yet.
    changes: Changes,
    commits_since_tick: u32,
}

impl Disk {
    pub(super) fn new(dir: &Path, db: sled::Db, mark: Mark) -> Result<Self, StoreError> {
        let headroom = Headroom::new(&dir.join("sled/db")).map_err(|it| unusable(dir, &it))?;
        let (tally, changes) = Default::default();
        Ok(Self {
            db,
            mark,
            journal: Journal::new(dir),
            headroom,
            tally,
            changes,
            commits_since_tick: 0,
        })
    }

    pub(super) fn put_entry(&mut self, entry: &Entry) -> sled::Result<()> {
        let bytes = entry.encode();
        self.mark.require(format::version(&bytes))?;
        self.changes.insert(keys::entry(&entry.id), bytes.into());
        Ok(())
    }

    pub(super) fn remove_entry(&mut self, id: &NetworkId) {
        self.changes.remove(keys::entry(id));
    }

    /// Returns how many values that takes.
    pub(super) fn put_records(&mut self, uid: NetworkUid, new: &Additions) -> sled::Result<usize> {
        let events = new.records.iter().map(|it| (Log::Events, it.follows().0, it.bytes()));
        let settings =
            new.settings.iter().map(|it| (Log::Settings, it.follows().number, it.bytes()));
        let mut parts = 0;
        for (log, follows, bytes) in events.chain(settings) {
            self.mark.require(format::version(bytes))?;
            parts += log.put(&mut self.changes, self.tally, uid, follows, bytes);
        }
        Ok(parts)
    }

    /// Makes all that has been put durable, all or not at all. [`Self::update_sled`] must follow
    /// before anything else is put, or read from sled.
    pub(super) fn commit(&mut self) -> sled::Result<()> {
        self.tally.commits += 1;
        self.commits_since_tick = self.commits_since_tick.saturating_add(1);
        keys::put_tally(&mut self.changes, self.tally);
        let is_busy = self.mark.has_journal() || self.commits_since_tick > BUSY_COMMITS;
        if is_busy && Journal::can_hold(&self.changes) {
            if !self.journal.has_room_for(&self.changes) {
                self.sync_sled()?;
            }
            self.journal.append(self.tally.commits, &self.changes)?;
            // Only now, so that the mark never points to what an earlier use has left.
            if !self.mark.has_journal() {
                return Ok(self.mark.set_durably(self.tally.commits, true)?);
            }
        } else {
            self.update_sled()?;
            self.sync_sled()?;
            check_real_sync()?;
        }
        Ok(self.mark.set(self.tally.commits)?)
    }

    /// Gives sled all that has been put.
    pub(super) fn update_sled(&mut self) -> sled::Result<()> {
        mem::take(&mut self.changes).apply(&self.db)?;
        if self.mark.has_journal() {
            self.headroom.keep();
        }
        Ok(())
    }

    /// Makes all that sled has been given durable, which frees the journal.
    pub(super) fn sync_sled(&mut self) -> sled::Result<()> {
        self.db.flush()?;
        self.journal.rewind();
        Ok(())
    }

    /// Whether the journal is in use for too few commits since the last tick.
    pub(super) fn tick(&mut self) -> bool {
        mem::take(&mut self.commits_since_tick) < BUSY_COMMITS && self.mark.has_journal()
    }

    /// Leaves everything in sled, and the mark exact.
    pub(super) fn rest(&mut self) -> sled::Result<()> {
        self.sync_sled()?;
        Ok(self.mark.set_durably(self.tally.commits, false)?)
    }
}

/// To be called after sled has synced something.
fn check_real_sync() -> sled::Result<()> {
    #[cfg(target_os = "linux")]
    if !super::real_sync::is_bound() {
        return Err(sled::Error::Unsupported("this build does not make sled sync to disk".into()));
    }
    Ok(())
}

/// The size of some records.
pub(super) fn bytes(additions: &Additions) -> u64 {
    let events = additions.records.iter().map(|record| record.bytes().len() as u64);
    events.chain(additions.settings.iter().map(|record| record.bytes().len() as u64)).sum()
}
