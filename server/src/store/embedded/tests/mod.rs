//! What only the embedded store must do: shut out older releases, and take back its room.

mod journal;

use std::{fs, path::Path, time::Duration};

use rangecast_engine::{Change, Memo, Placement, Sequence, Terms};
use tempfile::TempDir;
use tokio::time::{Instant, sleep};

use super::{
    Embedded,
    change::Changes,
    keys::{self, Log},
};
use crate::store::{
    Entry, RecordBuilder, Store, StoreError, format,
    tests::{Author, PATIENCE, append, commit, entry},
};

async fn open(dir: &Path) -> Embedded {
    Embedded::open(dir.into(), 0).await.unwrap()
}

async fn assert_damaged(dir: &Path, words: &str) {
    let outcome = Embedded::open(dir.into(), 0).await.err();
    assert!(
        matches!(&outcome, Some(StoreError::Damaged(how)) if how.contains(words)),
        "{outcome:?}"
    );
}

/// The format that a release looks at before it opens sled.
fn marked(dir: &Path) -> u8 {
    fs::read(dir.join("mark")).unwrap()[0]
}

fn db(store: &Embedded) -> sled::Db {
    store.shared.db.read().clone().unwrap()
}

/// The values in a network's log of events, and in its log of settings.
fn parts(store: &Embedded, network: &Entry) -> [usize; 2] {
    Log::BOTH.map(|log| log.after(&db(store), network.uid, 0).count())
}

async fn until_swept_to(store: &Embedded, network: &Entry, most: [usize; 2]) {
    let deadline = Instant::now() + PATIENCE;
    while parts(store, network).iter().zip(most).any(|(&found, most)| found > most) {
        assert!(Instant::now() < deadline, "{:?} are left", parts(store, network));
        sleep(Duration::from_millis(10)).await;
    }
}

#[tokio::test]
async fn the_first_use_of_anything_new_shuts_out_older_releases_for_good() {
    for novelty in ["rules", "terms", "settings", "replan"] {
        let dir = TempDir::new().unwrap();
        let marked = || marked(dir.path());
        let store = open(dir.path()).await;
        let mut author = Author::create(&store, "a").await;
        author.write(&store, 2).await;
        assert_eq!(marked(), format::FIRST);
        assert_eq!(format::version(&db(&store).get("t").unwrap().unwrap()), format::FIRST);

        match novelty {
            "rules" => {
                let mut settings = author.entry.spec.settings().clone();
                settings.strategy = rangecast_engine::Strategy::CheapestIncrease;
                settings.two_way = true;
                let spec = rangecast_engine::Spec::new(settings).unwrap();
                store.create(Entry { spec, ..entry("b") }, 9).await.unwrap();
            }
            "terms" => {
                let (mut record, mut terms) =
                    (RecordBuilder::new(Sequence(0), 0), Terms::default());
                terms.limits.max_range = Some(1.0);
                let (placement, memo) = (Placement::Coordinates([0.0; 3]), Memo::default());
                record
                    .push_with(&[Change::Join { id: "s", placement, hookup: None, memo }], &terms);
                let other = store.create(entry("b"), 9).await.unwrap();
                append(&store, &other, commit(record.finish().unwrap(), &<_>::default()))
                    .await
                    .unwrap();
            }
            "settings" => {
                author.report(0..1, 1.0);
                author.save(&store, 0).await;
            }
            _ => author = author.replan(&store, None).await,
        }
        assert_eq!(marked(), format::SECOND, "{novelty}");
        store.close().await;
        author.write(&open(dir.path()).await, 1).await;
        assert_eq!(marked(), format::SECOND, "{novelty}");
    }
}

#[tokio::test]
async fn what_a_switch_leaves_behind_is_swept() {
    let dir = TempDir::new().unwrap();
    let store = open(dir.path()).await;
    for (id, keep_as, events_left) in [("a", None, 0), ("b", Some("b.old"), 1)] {
        let mut old = Author::create(&store, id).await;
        old.report(0..2, 1.0);
        old.save(&store, 2).await;
        let new = old.replan(&store, keep_as).await;
        until_swept_to(&store, &old.entry, [events_left, 0]).await;
        assert_eq!(
            (parts(&store, &old.entry), parts(&store, &new.entry)),
            ([events_left, 0], [2, 0])
        );
    }
}

#[tokio::test]
async fn staging_is_swept_when_it_is_dropped_or_after_a_crash() {
    for crashes in [false, true] {
        let dir = TempDir::new().unwrap();
        let mut store = open(dir.path()).await;
        let mut new = Author::create(&store, "a").await.successor();
        let mut staging = store.stage(&new.entry).await.unwrap();
        new.report(0..2, 1.0);
        staging.add(new.additions(2)).await.unwrap();
        assert_eq!(parts(&store, &new.entry), [1, 1]);
        if crashes {
            store.close().await;
            store = open(dir.path()).await;
        } else {
            drop(staging);
        }
        until_swept_to(&store, &new.entry, [0, 0]).await;
    }
}

/// Has 300 devices report until the start of their log is obsolete.
async fn much_reported(store: &Embedded) -> Author {
    let mut author = Author::create(store, "a").await;
    for round in 0..30 {
        author.report(0..300, round.into());
        author.save(store, 0).await;
    }
    until_swept_to(store, &author.entry, [0, 12]).await;
    author
}

#[tokio::test]
async fn a_crash_while_settings_are_written_or_swept_loses_nothing() {
    let dir = TempDir::new().unwrap();
    let store = open(dir.path()).await;
    let mut author = much_reported(&store).await;
    let (db, sound) = (db(&store), parts(&store, &author.entry));
    let (tally, uid) = (keys::tally(&db).unwrap(), author.entry.uid);
    let (mut changes, end) = (Changes::default(), author.tip().revision.number);
    Log::Settings.put(&mut changes, keys::Tally::default(), uid, 0, &"half swept".into());
    Log::Settings.put(&mut changes, tally, uid, end, &"half written".into());
    changes.apply(&db).unwrap();
    db.flush().unwrap();
    drop(db);
    store.close().await;

    let store = open(dir.path()).await;
    until_swept_to(&store, &author.entry, sound).await;
    author.report(0..1, 0.5);
    author.save(&store, 0).await;
    author.assert_stored(&store).await;
}

#[tokio::test]
async fn a_lost_record_of_settings_is_noticed() {
    for lost in [1, 2] {
        let dir = TempDir::new().unwrap();
        let store = open(dir.path()).await;
        let mut author = Author::create(&store, "a").await;
        for round in 0..3 {
            author.report(0..1, round.into());
            author.save(&store, 0).await;
        }
        let db = db(&store);
        let key = Log::Settings.after(&db, author.entry.uid, lost).keys().next().unwrap();
        db.remove(key.unwrap()).unwrap();
        db.flush().unwrap();
        drop(db);
        store.close().await;
        assert_damaged(dir.path(), "settings").await;
    }
}

#[tokio::test]
async fn the_room_of_discarded_networks_is_used_again() {
    let dir = TempDir::new().unwrap();
    let store = open(dir.path()).await;
    let mut author = Author::create(&store, "a").await;
    let mut sizes = Vec::new();
    for _ in 0..12 {
        // About a megabyte, which is two of sled's segments.
        let mut bulky = Author::new(&author.entry, &"x".repeat(120));
        bulky.catch_up(&store).await;
        bulky.report(0..7000, 1.0);
        bulky.save(&store, 1).await;
        author = bulky.replan(&store, None).await;
        until_swept_to(&store, &bulky.entry, [0, 0]).await;
        sizes.push(fs::metadata(dir.path().join("sled/db")).unwrap().len() >> 10);
    }
    println!("KiB: {sizes:?}");
    assert!(sizes[11] < 2 * sizes[..3].iter().max().unwrap(), "KiB: {sizes:?}");
}
