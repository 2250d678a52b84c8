//! Opening the embedded store: it starts whole, or not at all.

use std::{
    fmt::Display,
    fs::{self, File},
    io,
    path::Path,
    time::{Duration, Instant},
};

use super::{
    catalogue::Catalogue,
    change::Batch,
    contain::Progress,
    keys::{self, Tally},
    mark::Mark,
    sweep::Orphans,
    verify::verify,
    writer,
};
use crate::store::StoreError;

/// Networks are served from memory, so sled's cache only has to hold the ends of the logs.
const CACHE_BYTES: u64 = 4 << 20;

/// How long sled's threads may hold its lock after this process has closed the store.
const RELEASE_TIME: Duration = Duration::from_secs(5);

pub(super) struct Opened {
    pub(super) db: sled::Db,
    pub(super) mark: Mark,
    pub(super) tally: Tally,
    pub(super) catalogue: Catalogue,
    pub(super) orphans: Orphans,
}

pub(super) fn open(dir: &Path, progress: &Progress) -> Result<Opened, StoreError> {
    let failed = |error: io::Error| unusable(dir, &error);
    let sled_dir = dir.join("sled");
    create_durably(dir).map_err(failed)?;
    let (mark, commits) = Mark::lock(&dir.join("mark"))?;
    let db = match commits {
        None if sled_dir.exists() => {
            return Err(StoreError::Damaged("the file `mark` is missing or empty".into()));
        }
        // The mark stays at 0 until a store is ready, so nothing was ever acknowledged.
        None | Some(0) => create(dir, &sled_dir, &mark)?,
        Some(_) if !sled_dir.join("db").exists() => {
            return Err(StoreError::Damaged("the file `sled/db` is missing".into()));
        }
        Some(_) => open_sled(&sled_dir)?,
    };
    let (tally, catalogue, orphans) = verify(&db, commits.unwrap_or(0), progress)?;
    progress.pause();
    // That has finished or removed whatever a crash had left half done.
    db.flush().map_err(|error| unusable(dir, &error))?;
    mark.set(tally.commits).and_then(|()| mark.sync()).map_err(failed)?;
    Ok(Opened { db, mark, tally, catalogue, orphans })
}

fn create(dir: &Path, sled_dir: &Path, mark: &Mark) -> Result<sled::Db, StoreError> {
    let failed = |error: io::Error| unusable(dir, &error);
    mark.set(0).and_then(|()| mark.sync()).and_then(|()| sync(dir)).map_err(failed)?;
    if sled_dir.exists() {
        fs::remove_dir_all(sled_dir).map_err(failed)?;
    }
    create_durably(sled_dir).map_err(failed)?;
    let (db, first) = (open_sled(sled_dir)?, Tally { commits: 1, ..Tally::default() });
    writer::commit(&db, Batch::default(), first).map_err(|error| unusable(dir, &error))?;
    Ok(db)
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
            Err(sled::Error::Io(error)) if error.raw_os_error().is_some() => {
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

/// Creates a directory and its parents, so that a power cut cannot take them back.
fn create_durably(dir: &Path) -> io::Result<()> {
    let dir = std::path::absolute(dir)?;
    let missing = dir.ancestors().take_while(|ancestor| !ancestor.exists()).count();
    fs::create_dir_all(&dir)?;
    dir.ancestors().skip(1).take(missing).try_for_each(sync)
}

fn sync(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

pub(super) fn unusable(path: &Path, cause: &dyn Display) -> StoreError {
    StoreError::Unavailable(format!("cannot use {}: {cause}", path.display()))
}
