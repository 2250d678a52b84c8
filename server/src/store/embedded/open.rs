//! Opening the embedded store: it starts whole, or not at all.

use std::{
    fs, io,
    path::Path,
    time::{Duration, Instant},
};

use super::{
    catalogue::Catalogue,
    change::Changes,
    contain::Progress,
    disk::Disk,
    files::{create_durably, sync, unusable},
    journal, keys,
    mark::Mark,
    sweep::Orphans,
    verify::verify,
};
use crate::store::StoreError;

/// Networks are served from memory, so sled's cache only has to hold the ends of the logs.
const CACHE_BYTES: u64 = 4 << 20;

/// How long sled's threads may hold its lock after this process has closed the store.
const RELEASE_TIME: Duration = Duration::from_secs(5);

pub(super) struct Opened {
    pub(super) disk: Disk,
    pub(super) catalogue: Catalogue,
    pub(super) orphans: Orphans,
}

pub(super) fn open(dir: &Path, progress: &Progress) -> Result<Opened, StoreError> {
    let failed = |error: io::Error| unusable(dir, &error);
    let sled_dir = dir.join("sled");
    create_durably(dir).map_err(failed)?;
    let (mark, commits) = Mark::lock(&dir.join("mark"))?;
    let journalled = if mark.has_journal() { journal::read(dir)? } else { Vec::new() };
    let mut disk = match commits {
        None if sled_dir.exists() => {
            return Err(StoreError::Damaged("the file `mark` is missing or empty".into()));
        }
        // The mark stays at 0 until a store is ready, so nothing was ever acknowledged.
        None | Some(0) => create(dir, &sled_dir, mark)?,
        Some(_) if !sled_dir.join("db").exists() => {
            return Err(StoreError::Damaged("the file `sled/db` is missing".into()));
        }
        Some(_) => Disk::new(dir, open_sled(&sled_dir)?, mark)?,
    };
    let acknowledged = commits.max(journalled.last().map(|&(commit, _)| commit));
    replay(&disk.db, journalled, progress)?;
    let (tally, catalogue, orphans) = verify(&disk.db, acknowledged.unwrap_or(0), progress)?;
    progress.pause();
    // That has finished or removed whatever a crash had left half done.
    disk.tally = tally;
    disk.rest().map_err(|error| unusable(dir, &error))?;
    Ok(Opened { disk, catalogue, orphans })
}

/// Gives sled the commits that follow its last. It may have a part of the first of them already.
fn replay(
    db: &sled::Db,
    journalled: Vec<(u64, Changes)>,
    progress: &Progress,
) -> Result<(), StoreError> {
    for (commit, changes) in journalled {
        progress.step();
        if commit.checked_sub(1) == Some(keys::tally(db)?.commits) {
            changes.apply(db).map_err(keys::unreadable)?;
        }
    }
    Ok(())
}

fn create(dir: &Path, sled_dir: &Path, mut mark: Mark) -> Result<Disk, StoreError> {
    let failed = |error: io::Error| unusable(dir, &error);
    mark.set_durably(0, false).and_then(|()| sync(dir)).map_err(failed)?;
    if sled_dir.exists() {
        fs::remove_dir_all(sled_dir).map_err(failed)?;
    }
    create_durably(sled_dir).map_err(failed)?;
    let mut disk = Disk::new(dir, open_sled(sled_dir)?, mark)?;
    disk.commit().map_err(|error| unusable(dir, &error))?;
    Ok(disk)
}

/// Also syncs what sled does not, and what a killed process may have written but not synced.
fn open_sled(dir: &Path) -> Result<sled::Db, StoreError> {
    remove_unfinished_snapshots(dir).map_err(|error| unusable(dir, &error))?;
    let config = sled::Config::new().path(dir).cache_capacity(CACHE_BYTES).flush_every_ms(None);
    let deadline = Instant::now() + RELEASE_TIME;
    let db = loop {
        match config.open() {
            Ok(db) => break db,
            Err(sled::Error::Io(error)) if error.to_string().contains("could not acquire lock") => {
                if Instant::now() > deadline {
                    return Err(unusable(dir, &"another process is using it"));
                }
                std::thread::sleep(Duration::from_millis(20));
            }
            Err(sled::Error::Io(error)) if keys::is_from_the_system(&error) => {
                return Err(unusable(dir, &error));
            }
            Err(error) => return Err(keys::unreadable(error)),
        }
    };
    for path in [&dir.join("conf"), &dir.join("db"), dir] {
        sync(path).map_err(|error| unusable(path, &error))?;
    }
    Ok(db)
}

/// sled writes a snapshot of its page table as it opens. If a crash or a full disk cuts that
/// short, it takes the stump for the newest snapshot, and never opens again.
fn remove_unfinished_snapshots(dir: &Path) -> io::Result<()> {
    for file in fs::read_dir(dir)? {
        let path = file?.path();
        if path.extension().is_some_and(|extension| extension == "generating") {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}
