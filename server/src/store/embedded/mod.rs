//! The embedded store: sled in `DIR/sled`, and beside it the high-water mark `DIR/mark`.
//!
//! One thread writes, so that one sync serves all the networks that are waiting.

mod catalogue;
mod change;
mod contain;
mod keys;
mod mark;
mod open;
#[cfg(target_os = "linux")]
mod real_sync;
mod restore;
mod sweep;
mod verify;
mod writer;

use std::{path::PathBuf, sync::Arc, time::Duration};

use async_trait::async_trait;
use parking_lot::RwLock;
use rangecast_engine::{Sequence, Summary};
use tokio::sync::{mpsc, oneshot, watch};

use super::{Entry, Listed, NetworkUid, Page, Pieces, READ_BYTES, Record, Store, StoreError, Turn};
use catalogue::Catalogue;
use writer::{Message, Write, Writer};

/// The default of the free space to keep, in MiB. sled does not survive a failed write, so
/// writes stop while the groups under way still fit.
pub(super) const RESERVE_MIB: u32 = 128;

/// The least that any write needs: sled fills segments of 512 KiB, and moves old pages as it goes.
const LEAST_ROOM_BYTES: u64 = 4 << 20;

/// sled writes a value several times over while its pages split.
const AMPLIFICATION: u64 = 8;

/// The writes that may wait for the writer. Further sessions wait for a place.
const QUEUED_WRITES: usize = 1024;

/// A write that takes longer has failed: after an I/O error sled may never return from a flush.
const WRITE_TIME: Duration = Duration::from_secs(60);

/// How long reading one value may take at start. Even a busy memory card needs far less.
const STALL_SECONDS: u32 = 30;

#[derive(Clone)]
pub(crate) struct Embedded {
    shared: Arc<Shared>,
    writer: mpsc::Sender<Message>,
}

struct Shared {
    dir: PathBuf,
    reserve_bytes: u64,
    /// Taken at close, which releases sled's lock.
    db: RwLock<Option<sled::Db>>,
    /// What is durable.
    catalogue: RwLock<Catalogue>,
    failure: watch::Sender<Option<StoreError>>,
}

impl Embedded {
    /// Opens or creates the store, and checks that all that it ever acknowledged is there.
    pub(crate) async fn open(dir: PathBuf, reserve_bytes: u64) -> Result<Self, StoreError> {
        let opening = dir.clone();
        let opened =
            contain::watched(STALL_SECONDS, move |progress| open::open(&opening, progress)).await?;
        let shared = Arc::new(Shared {
            dir,
            reserve_bytes,
            db: RwLock::new(Some(opened.db.clone())),
            catalogue: RwLock::new(opened.catalogue),
            failure: watch::Sender::new(None),
        });
        let (sender, receiver) = mpsc::channel(QUEUED_WRITES);
        let writer =
            Writer::new(shared.clone(), opened.db, opened.mark, opened.tally, opened.orphans);
        (std::thread::Builder::new().name("store-writer".into()).spawn(|| writer.run(receiver)))
            .map_err(|error| StoreError::Unavailable(format!("cannot start a thread: {error}")))?;
        Ok(Self { shared, writer: sender })
    }

    async fn write(&self, write: Write) -> Result<(), StoreError> {
        let (reply, outcome) = oneshot::channel();
        let written = async {
            self.writer.send(Message::Write(write, reply)).await.ok()?;
            outcome.await.ok()
        };
        match tokio::time::timeout(WRITE_TIME, written).await {
            Ok(Some(outcome)) => outcome,
            Ok(None) => self.shared.health().and(Err(closed())),
            Err(_) => Err(self.shared.fail(&format!("a write has taken {WRITE_TIME:?}"))),
        }
    }
}

impl Shared {
    fn health(&self) -> Result<(), StoreError> {
        self.failure.borrow().clone().map_or(Ok(()), Err)
    }

    /// Gives the store up: after a failed write or sync, nothing says what is on the disk.
    fn fail(&self, cause: &str) -> StoreError {
        let error = StoreError::Unavailable(format!("writing to the store failed: {cause}"));
        self.failure.send_modify(|failure| {
            failure.get_or_insert_with(|| error.clone());
        });
        error
    }

    /// Fails unless sled can safely be given `bytes` more, if need be out of the reserve.
    fn room_for(&self, bytes: u64) -> Result<(), StoreError> {
        self.room(AMPLIFICATION * bytes + LEAST_ROOM_BYTES)
    }

    /// Fails unless the disk has `needed` bytes free.
    fn room(&self, needed: u64) -> Result<(), StoreError> {
        let needed = needed.max(LEAST_ROOM_BYTES);
        // If the file system does not say, the write itself will.
        let Ok(disk) = rustix::fs::statvfs(&self.dir) else { return Ok(()) };
        let free = disk.f_bavail.saturating_mul(disk.f_frsize);
        if free >= needed {
            return Ok(());
        }
        Err(StoreError::Full(format!(
            "the server's disk has {} MiB free, and a write needs {} (see --disk-reserve-mib); \
             writes resume once there is room",
            free >> 20,
            needed.div_ceil(1 << 20),
        )))
    }

    fn read(&self, uid: NetworkUid, after: Sequence) -> Result<Page, StoreError> {
        let db = self.db.read().clone().ok_or_else(closed)?;
        let last = || self.catalogue.read().last(uid).ok_or(StoreError::Gone);
        let (end, mut reached, mut size) = (last()?, after, 0);
        let (mut log, mut records) = (keys::records(keys::log(&db, uid, after)), Vec::new());
        while reached < end && size < READ_BYTES {
            let missing = || StoreError::Damaged(format!("the events after {reached} are missing"));
            // A deletion may be taking the records away.
            let record =
                log.next().unwrap_or_else(|| Err(missing())).or_else(|it| last().and(Err(it)))?;
            (reached, size) = (record.last(), size + record.bytes().len());
            records.push(record);
        }
        last().map(|_| Page { records, more: reached < end, anchor: None })
    }
}

fn closed() -> StoreError {
    StoreError::Unavailable("the store is closed".into())
}

#[async_trait]
impl Store for Embedded {
    fn is_shared(&self) -> bool {
        false
    }

    async fn create(&self, entry: Entry, max_networks: usize) -> Result<Entry, StoreError> {
        loop {
            if let Some(listed) = self.find(&entry.id).await? {
                return Ok(listed.entry);
            }
            self.shared.room(self.shared.reserve_bytes)?;
            match self.write(Write::Create { entry: Box::new(entry.clone()), max_networks }).await {
                Err(StoreError::Conflict) => {}
                outcome => return outcome.map(|()| entry),
            }
        }
    }

    async fn list(&self, from: &str, limit: usize) -> Result<Vec<Listed>, StoreError> {
        let catalogue = self.shared.catalogue.read();
        let entries = catalogue.entries_from(from).take(limit);
        Ok(entries.map(|entry| Listed { entry: entry.clone(), summary: None }).collect())
    }

    async fn read(&self, network: &Entry, after: Sequence) -> Result<Page, StoreError> {
        let (shared, uid) = (self.shared.clone(), network.uid);
        if shared.catalogue.read().last(uid) == Some(after) {
            return Ok(Page::default());
        }
        let read = move || contain::unless_panic(|| shared.read(uid, after));
        tokio::task::spawn_blocking(read).await.unwrap_or_else(|_| Err(closed()))
    }

    async fn turn(
        &self,
        network: &Entry,
        after: Sequence,
    ) -> Result<(Box<dyn Turn>, Page), StoreError> {
        self.shared.health()?;
        let page = self.read(network, after).await?;
        Ok((Box::new(LocalTurn { store: self.clone(), uid: network.uid }), page))
    }

    async fn news(&self, _network: &Entry, _after: Sequence) {
        std::future::pending().await
    }

    async fn restore(&self, pieces: Pieces<'_>) -> Result<(), StoreError> {
        restore::restore(self, pieces).await
    }

    async fn check(&self) -> Result<(), StoreError> {
        self.shared.health()
    }

    async fn failure(&self) -> StoreError {
        let mut failure = self.shared.failure.subscribe();
        let failure = failure.wait_for(Option::is_some).await;
        failure.ok().and_then(|failure| failure.clone()).unwrap_or_else(closed)
    }

    async fn close(&self) {
        let (done, finished) = oneshot::channel();
        if self.writer.send(Message::Close(done)).await.is_ok() {
            // The writer answers by dropping `done`.
            let _ = finished.await;
        }
    }
}

/// With one process, it is always a session's turn.
struct LocalTurn {
    store: Embedded,
    uid: NetworkUid,
}

#[async_trait]
impl Turn for LocalTurn {
    fn room(&self) -> Result<(), StoreError> {
        self.store.shared.room(self.store.shared.reserve_bytes)
    }

    async fn append(self: Box<Self>, record: Record, _: &Summary) -> Result<(), StoreError> {
        self.store.write(Write::Append { uid: self.uid, record }).await
    }

    async fn delete(self: Box<Self>, last: Sequence) -> Result<(), StoreError> {
        self.store.write(Write::Delete { uid: self.uid, last }).await
    }
}
