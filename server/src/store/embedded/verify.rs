//! Reads all that sled has recovered, and compares it with the mark and the tally. If it is sound,
//! the records of a commit that a crash cut short are removed.

use rangecast_engine::Sequence;

use super::{
    catalogue::Catalogue,
    change,
    contain::Progress,
    keys::{self, Tally},
    sweep::Orphans,
};
use crate::store::{Record, StoreError};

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
    let (mut catalogue, mut uncommitted) = (Catalogue::default(), Vec::new());
    let mut found = Tally { commits: tally.commits, ..Tally::default() };
    for entry in keys::entries(db) {
        progress.step();
        let entry = entry?;
        let parts = keys::log(db, entry.uid, Sequence(0)).inspect(|_| progress.step());
        let committed = parts.filter(|part| match part {
            Ok((key, _)) if keys::is_uncommitted(key, tally) => {
                uncommitted.push(key.clone());
                false
            }
            _ => true,
        });
        let last = log_end(keys::records(committed)).map_err(|it| it.in_network(&entry.id))?;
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
    for key in uncommitted {
        progress.step();
        change::remove(db, &key).map_err(keys::unreadable)?;
    }
    Ok((tally, catalogue, orphans))
}

/// The last event of a log that has no gap.
fn log_end(
    mut records: impl Iterator<Item = Result<Record, StoreError>>,
) -> Result<Sequence, StoreError> {
    records.try_fold(Sequence(0), |last, record| match record? {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Store, embedded::Embedded, tests::Author};

    #[tokio::test]
    async fn records_without_their_tally_are_gone_for_good() {
        let dir = tempfile::tempdir().unwrap();
        let open = async || Embedded::open(dir.path().into(), 0).await.unwrap();
        let store = open().await;
        let mut author = Author::create(&store, "a").await;
        let mut written = vec![author.write(&store, 2).await];

        // As after a crash: a record of several parts is in sled, and its tally is not.
        let mut twin = Author::new(&author.entry, "é");
        let (cut_off, _) = (twin.next(2), twin.next(1000)).1;
        let db = store.shared.db.read().clone().unwrap();
        keys::put_record(&db, keys::tally(&db).unwrap(), author.entry.uid, &cut_off).unwrap();
        db.flush().unwrap();
        drop(db);
        store.close().await;

        // The next commit has the same number, and fewer parts.
        let store = open().await;
        written.push(author.write(&store, 1).await);
        store.close().await;
        assert_eq!(open().await.read(&author.entry, Sequence(0)).await.unwrap().records, written);
    }
}
