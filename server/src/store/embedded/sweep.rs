//! Removes the records that no network owns.
//!
//! A deletion only removes its network's entry. The records follow here, a few between two
//! commits, so that however large the network was, it delays nobody and needs little room.

use rangecast_engine::Sequence;

use super::{change, keys};
use crate::store::NetworkUid;

/// The values that one step removes: 1 MB at most.
const STEP_PARTS: usize = 256;

/// The logs that are left to remove. After a restart they are found again.
#[derive(Default)]
pub(super) struct Orphans(Vec<NetworkUid>);

impl Orphans {
    pub(super) fn push(&mut self, uid: NetworkUid) {
        self.0.push(uid);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes one step.
    pub(super) fn sweep(&mut self, db: &sled::Db) -> sled::Result<()> {
        let mut left = STEP_PARTS;
        while let Some(&uid) = self.0.last().filter(|_| left > 0) {
            let log = keys::log(db, uid, Sequence(0)).keys().take(left);
            let doomed = log.collect::<sled::Result<Vec<_>>>()?;
            if doomed.len() < left {
                self.0.pop();
            }
            left -= doomed.len().max(1);
            doomed.into_iter().try_for_each(|key| change::remove(db, &key))?;
        }
        db.flush().map(drop)
    }
}
