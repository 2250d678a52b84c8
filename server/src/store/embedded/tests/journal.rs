//! The journal holds what sled has not synced, and is out of the way when it is not needed.

use std::{fs, path::Path, time::Duration};

use tempfile::TempDir;
use tokio::time::{Instant, sleep};

use super::{Embedded, assert_damaged, marked, open};
use crate::store::{
    Store,
    embedded::{self, disk::Disk, journal},
    format,
    tests::{Author, PATIENCE, entry},
};

/// The files as a crash would leave them now: without what sled holds only in memory.
fn crash(dir: &Path) -> TempDir {
    let image = TempDir::new().unwrap();
    fs::create_dir(image.path().join("sled")).unwrap();
    for name in ["mark", "journal", "sled/conf", "sled/db"] {
        fs::copy(dir.join(name), image.path().join(name)).unwrap();
    }
    image
}

async fn until_journalled(dir: &Path, store: &Embedded, author: &mut Author) {
    let deadline = Instant::now() + PATIENCE;
    while marked(dir) != format::THIRD {
        assert!(Instant::now() < deadline, "the journal is never used");
        author.write(store, 1).await;
    }
}

/// A crash right after a commit that only the journal has.
async fn crash_while_busy(dir: &Path, store: &Embedded, author: &mut Author) -> TempDir {
    loop {
        until_journalled(dir, store, author).await;
        let image = crash(dir);
        if marked(dir) == format::THIRD {
            return image;
        }
    }
}

/// One network on a [`Disk`] without a writer, so that no tick ends the journal's use.
struct Busy {
    dir: TempDir,
    disk: Disk,
    author: Author,
}

impl Busy {
    fn new() -> Self {
        let (dir, author) = (TempDir::new().unwrap(), Author::new(&entry("a"), &"x".repeat(120)));
        let mut disk = embedded::open::open(dir.path(), &<_>::default()).unwrap().disk;
        disk.put_entry(&author.entry).unwrap();
        disk.tally.add(author.entry.uid, author.tip());
        let mut busy = Self { dir, disk, author };
        (0..8).for_each(|_| busy.commit(1));
        assert_eq!(marked(busy.dir.path()), format::THIRD);
        busy
    }

    fn commit(&mut self, joins: usize) {
        let Self { disk, author, .. } = self;
        disk.tally.remove(author.entry.uid, author.tip());
        disk.put_records(author.entry.uid, &author.additions(joins)).unwrap();
        disk.tally.add(author.entry.uid, author.tip());
        disk.commit().and_then(|()| disk.update_sled()).unwrap();
    }
}

#[tokio::test]
async fn a_crash_loses_no_commit_of_any_size_as_the_journal_fills_and_starts_over() {
    let mut busy = Busy::new();
    // With the frames that the journal then has. The largest commit does not fit it.
    for (joins, frames) in [(2000, 2), (2000, 3), (2000, 4), (2000, 1), (8000, 1), (1, 1), (40, 2)]
    {
        busy.commit(joins);
        assert_eq!(journal::read(busy.dir.path()).unwrap().len(), frames, "{joins}");
        busy.author.assert_stored(&open(crash(busy.dir.path()).path()).await).await;
    }
}

#[tokio::test]
async fn a_damaged_frame_is_noticed_by_the_next_even_if_the_mark_lags() {
    let mut busy = Busy::new();
    let lagging = fs::read(busy.dir.path().join("mark")).unwrap();
    (0..2).for_each(|_| busy.commit(1));
    let image = crash(busy.dir.path());
    let mut frames = fs::read(image.path().join("journal")).unwrap();
    frames[4096 + 30] ^= 1;
    fs::write(image.path().join("journal"), frames).unwrap();
    fs::write(image.path().join("mark"), lagging).unwrap();
    assert_damaged(image.path(), "has acknowledged").await;
}

#[tokio::test]
async fn a_lost_journal_is_noticed() {
    let busy = Busy::new();
    let image = crash(busy.dir.path());
    fs::remove_file(image.path().join("journal")).unwrap();
    assert_damaged(image.path(), "has acknowledged").await;
}

#[tokio::test]
async fn a_crash_loses_no_new_network_that_only_the_journal_has() {
    let dir = TempDir::new().unwrap();
    let store = open(dir.path()).await;
    let mut first = Author::create(&store, "a").await;
    until_journalled(dir.path(), &store, &mut first).await;
    let mut second = Author::create(&store, "b").await;
    second.write(&store, 2).await;

    let image = crash(dir.path());
    let recovered = open(image.path()).await;
    first.assert_stored(&recovered).await;
    second.assert_stored(&recovered).await;
}

#[tokio::test]
async fn older_releases_are_shut_out_only_until_sled_has_everything() {
    for (ending, version) in
        [("pause", format::FIRST), ("close", format::SECOND), ("recovery", format::SECOND)]
    {
        let mut dir = TempDir::new().unwrap();
        let mut store = open(dir.path()).await;
        let mut author = Author::create(&store, "a").await;
        until_journalled(dir.path(), &store, &mut author).await;
        if version == format::SECOND {
            author.report(0..1, 1.0);
            author.save(&store, 0).await;
        }
        let deadline = Instant::now() + PATIENCE;
        match ending {
            "close" => store.close().await,
            "recovery" => {
                let image = crash_while_busy(dir.path(), &store, &mut author).await;
                store.close().await;
                (store, dir) = (open(image.path()).await, image);
            }
            _ => {
                while marked(dir.path()) == format::THIRD && Instant::now() < deadline {
                    sleep(Duration::from_millis(20)).await;
                }
            }
        }
        assert_eq!(marked(dir.path()), version, "{ending}");

        // An older release knows of no journal.
        let image = crash(dir.path());
        fs::remove_file(image.path().join("journal")).unwrap();
        author.assert_stored(&open(image.path()).await).await;
        drop(store);
    }
}
