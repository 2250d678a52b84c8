//! Reads all that sled has recovered, and compares it with the mark and the tally. If it is sound,
//! the records of a commit that a crash cut short are removed.

use std::collections::HashMap;

use rangecast_engine::Sequence;

use super::{
    catalogue::{Catalogue, Extent},
    change,
    contain::Progress,
    keys::{self, Log, Tally},
    sweep::Orphans,
};
use crate::store::{Entry, NetworkUid, Record, Revision, SettingsRecord, StoreError, Tip};

pub(super) fn verify(
    db: &sled::Db,
    marked_commits: u64,
    progress: &Progress,
) -> Result<(Tally, Catalogue, Orphans), StoreError> {
    progress.step();
    let tally = keys::tally(db)?;
    if tally.commits < marked_commits {
        return Err(StoreError::Damaged(format!(
            "it has acknowledged {marked_commits} commits, and holds only {}",
            tally.commits
        )));
    }
    let (mut catalogue, mut scan) =
        (Catalogue::default(), Scan { db, tally, progress, uncommitted: Vec::new() });
    let mut found = Tally { commits: tally.commits, ..Tally::default() };
    for entry in keys::entries(db) {
        progress.step();
        let entry = entry?;
        let extent = scan.extent(&entry).map_err(|it| it.in_network(&entry.id))?;
        found.add(entry.uid, extent.tip);
        catalogue.insert(entry, extent);
    }
    if found.revisions != tally.revisions {
        return Err(StoreError::Damaged(format!(
            "it has acknowledged {} changes of settings, and holds {}",
            tally.revisions, found.revisions
        )));
    }
    if found != tally {
        return Err(StoreError::Damaged(format!(
            "it does not hold what it acknowledged, which is {} events in {} networks, but {} in {}",
            tally.events, tally.networks, found.events, found.networks
        )));
    }
    let orphans = orphans(db, &catalogue, progress)?;
    for key in scan.uncommitted {
        progress.step();
        change::remove(db, &key).map_err(keys::unreadable)?;
    }
    Ok((tally, catalogue, orphans))
}

/// A pass over the logs that networks own.
struct Scan<'a> {
    db: &'a sled::Db,
    tally: Tally,
    progress: &'a Progress,
    /// The keys that it has met of a commit that was cut short.
    uncommitted: Vec<sled::IVec>,
}

impl Scan<'_> {
    fn extent(&mut self, entry: &Entry) -> Result<Extent, StoreError> {
        let sequence = self.events(entry.uid)?;
        let (floor, revision) =
            if entry.retired { <_>::default() } else { self.settings(entry.uid)? };
        Ok(Extent { tip: Tip { sequence, revision }, floor })
    }

    /// The last event of a log that has no gap.
    fn events(&mut self, uid: NetworkUid) -> Result<Sequence, StoreError> {
        let mut records = keys::joined(self.committed(Log::Events.after(self.db, uid, 0)));
        records.try_fold(Sequence(0), |last, bytes| match Record::decode(bytes?)? {
            record if record.follows() == last => Ok(record.last()),
            _ => Err(Log::Events.missing(last.0)),
        })
    }

    /// The floor and the end of a log that has no gap between them. Only its last record tells the
    /// floor, below which records may be half swept away.
    fn settings(&mut self, uid: NetworkUid) -> Result<(u64, Revision), StoreError> {
        let (db, progress) = (self.db, self.progress);
        let last = (self.committed(Log::Settings.after(db, uid, 0)))
            .try_fold(None, |_, part| part.map(|(key, _)| keys::follows(&key)));
        let Some(last) = last.map_err(keys::unreadable)? else { return Ok(<_>::default()) };
        let records = |from| {
            let parts = Log::Settings.between(db, uid, from..last.saturating_add(1));
            keys::joined(parts.inspect(|_| progress.step()))
                .map(|bytes| SettingsRecord::decode(bytes?))
        };
        let end = records(last).next().ok_or_else(|| Log::Settings.missing(last))??;
        records(end.floor()).try_fold(end.floor(), |reached, record| {
            let follows = record?.follows().number;
            (follows == reached)
                .then_some(reached + 1)
                .ok_or_else(|| Log::Settings.missing(reached))
        })?;
        Ok((end.floor(), end.revision()))
    }

    fn committed(
        &mut self,
        parts: sled::Iter,
    ) -> impl Iterator<Item = sled::Result<(sled::IVec, sled::IVec)>> {
        parts.filter(|part| {
            self.progress.step();
            match part {
                Ok((key, _)) if keys::is_uncommitted(key, self.tally) => {
                    self.uncommitted.push(key.clone());
                    false
                }
                _ => true,
            }
        })
    }
}

fn orphans(
    db: &sled::Db,
    catalogue: &Catalogue,
    progress: &Progress,
) -> Result<Orphans, StoreError> {
    let owners: HashMap<_, _> = catalogue.starting_at("").map(|it| (it.0.uid, it)).collect();
    let mut orphans = Orphans::default();
    for log in Log::BOTH {
        let mut previous = None;
        while let Some(uid) = log.next_uid(db, previous)? {
            progress.step();
            let end = match (owners.get(&uid), log) {
                (Some(_), Log::Events) => 0,
                (Some((entry, extent)), Log::Settings) if !entry.retired => extent.floor,
                _ => u64::MAX,
            };
            if end > 0 {
                // Damage here would otherwise show only once the writer meets it.
                for part in log.between(db, uid, 0..end) {
                    progress.step();
                    part.map_err(keys::unreadable)?;
                }
                orphans.push_start(log, uid, end);
            }
            previous = Some(uid);
        }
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
        let mut changes = change::Changes::default();
        Log::Events.put(
            &mut changes,
            keys::tally(&db).unwrap(),
            author.entry.uid,
            2,
            cut_off.bytes(),
        );
        changes.apply(&db).unwrap();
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
