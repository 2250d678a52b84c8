//! The journal holds what sled has not synced, and is out of the way when it is not needed.

use std::{fs, path::Path, time::Duration};

use tempfile::TempDir;
use tokio::time::{Instant, sleep};

use super::{Embedded, marked, open};
use crate::store::{
    Store, StoreError, format,
    tests::{Author, PATIENCE},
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

#[tokio::test]
async fn a_crash_loses_no_commit_of_any_size_as_the_journal_fills_and_starts_over() {
    let (dir, mut rng) = (TempDir::new().unwrap(), fastrand::Rng::with_seed(1));
    let store = open(dir.path()).await;
    let mut author = Author::new(&Author::create(&store, "a").await.entry, &"x".repeat(120));
    // Three of the middle size fill the journal, and the largest does not fit it.
    for joins in [1, 40, 2000, 2000, 2000, 2000, 1, 8000, 1, 40] {
        until_journalled(dir.path(), &store, &mut author).await;
        author.report(0..rng.usize(..3), rng.f64());
        author.write(&store, joins).await;
        author.assert_stored(&store).await;
        author.assert_stored(&open(crash(dir.path()).path()).await).await;
    }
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
async fn a_lost_journal_is_noticed() {
    let dir = TempDir::new().unwrap();
    let store = open(dir.path()).await;
    let image = crash_while_busy(dir.path(), &store, &mut Author::create(&store, "a").await).await;
    fs::remove_file(image.path().join("journal")).unwrap();
    let outcome = Embedded::open(image.path().into(), 0).await.err();
    assert!(
        matches!(&outcome, Some(StoreError::Damaged(how)) if how.contains("has acknowledged")),
        "{outcome:?}"
    );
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
