//! Reads all that sled has recovered, and compares it with the mark and the tally.

use rangecast_engine::Sequence;

use super::{
    catalogue::Catalogue,
    contain::Progress,
    keys::{self, Tally},
    sweep::Orphans,
};
use crate::store::{NetworkUid, StoreError};

pub(super) fn verify(
    db: &sled::Db,
    marked_commits: u64,
    progress: &Progress,
) -> Result<(Tally, Catalogue, Orphans), StoreError> {
    progress.step();
    let tally = keys::tally(db)?;
    if tally.commits < marked_commits {
        return Err(StoreError::Damaged(format!(
            "it has acknowledged {marked_commits} commits, and sled holds only {}",
            tally.commits
        )));
    }
    let mut catalogue = Catalogue::default();
    let mut found = Tally { commits: tally.commits, ..Tally::default() };
    for entry in keys::entries(db) {
        progress.step();
        let entry = entry?;
        let last = log_end(db, entry.uid, progress).map_err(|error| error.in_network(&entry.id))?;
        found.add(entry.uid, last);
        catalogue.insert(entry, last);
    }
    if found != tally {
        return Err(StoreError::Damaged(format!(
            "it does not hold what it acknowledged, which is {} events in {} networks, but {} in {}",
            tally.events, tally.networks, found.events, found.networks
        )));
    }
    let orphans = orphans(db, &catalogue, progress)?;
    Ok((tally, catalogue, orphans))
}

/// The last event of a log that has no gap.
fn log_end(db: &sled::Db, uid: NetworkUid, progress: &Progress) -> Result<Sequence, StoreError> {
    let parts = keys::log(db, uid, Sequence(0)).inspect(|_| progress.step());
    keys::records(parts).try_fold(Sequence(0), |last, record| match record? {
        record if record.follows() == last => Ok(record.last()),
        _ => Err(StoreError::Damaged(format!("the events after {last} are missing"))),
    })
}

fn orphans(
    db: &sled::Db,
    catalogue: &Catalogue,
    progress: &Progress,
) -> Result<Orphans, StoreError> {
    let (mut orphans, mut previous) = (Orphans::default(), None);
    while let Some(uid) = keys::next_log(db, previous)? {
        progress.step();
        if catalogue.log(uid).is_none() {
            // Damage here would otherwise show only once the writer meets it.
            for part in keys::log(db, uid, Sequence(0)) {
                progress.step();
                part.map_err(keys::unreadable)?;
            }
            orphans.push(uid);
        }
        previous = Some(uid);
    }
    Ok(orphans)
}
