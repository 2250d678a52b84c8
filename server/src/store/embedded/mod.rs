//! The embedded store: sled in `DIR/sled`, and beside it `DIR/journal` and the high-water mark
//! `DIR/mark`.
//!
//! One thread writes, so that one sync serves all the networks that are waiting.

mod catalogue;
mod change;
mod contain;
mod disk;
mod files;
mod headroom;
mod journal;
mod keys;
mod mark;
mod open;
mod queue;
mod read;
#[cfg(target_os = "linux")]
mod real_sync;
mod restore;
mod shared;
mod sweep;
#[cfg(test)]
mod tests;
mod verify;
mod wait;
mod writer;

use std::{path::PathBuf, sync::Arc};

use async_trait::async_trait;
use parking_lot::{Mutex, RwLock};
use rangecast_engine::Sequence;
use tokio::sync::watch;

use super::{
    Additions, Commit, Entry, Listed, NetworkUid, Page, Pieces, Staging, Store, StoreError, Switch,
    Tip, Turn,
};
use catalogue::{Extent, Name};
use queue::{Queue, Write};
use shared::{Shared, closed};
use wait::Vigil;
use writer::Writer;

/// The default of the free space to keep, in MiB. sled does not survive a failed write, so
/// writes stop while the groups under way still fit.
pub(super) const RESERVE_MIB: u32 = 128;

/// How long reading one value may take at start. Even a busy memory card needs far less.
const STALL_SECONDS: u32 = 30;

pub(crate) struct Embedded {
    shared: Arc<Shared>,
    queue: Queue,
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
            db: RwLock::new(Some(opened.disk.db.clone())),
            catalogue: RwLock::new(opened.catalogue),
            abandoned: Mutex::default(),
            vigil: Vigil::default(),
            failure: watch::Sender::new(None),
        });
        let (queue, receiver) = Queue::new(shared.clone());
        let writer = Writer::new(shared.clone(), opened.disk, opened.orphans);
        (std::thread::Builder::new().name("store-writer".into()).spawn(|| writer.run(receiver)))
            .map_err(|error| StoreError::Unavailable(format!("cannot start a thread: {error}")))?;
        Ok(Self { shared, queue })
    }

    /// See [`read::read`].
    async fn page(
        &self,
        network: Name,
        after: Sequence,
        settings_after: Option<u64>,
    ) -> Result<Page, StoreError> {
        let tip = self.shared.catalogue.read().extent(&network)?.tip;
        if tip.sequence == after && settings_after.is_none_or(|it| it == tip.revision.number) {
            return Ok(Page::default());
        }
        let shared = self.shared.clone();
        let read =
            move || contain::unless_panic(|| read::read(&shared, &network, after, settings_after));
        tokio::task::spawn_blocking(read).await.unwrap_or_else(|_| Err(closed()))
    }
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
            self.shared.check_reserve()?;
            match self
                .queue
                .write(Write::Create { entry: Box::new(entry.clone()), max_networks })
                .await
            {
                Err(StoreError::Conflict) => {}
                outcome => return outcome.map(|()| entry),
            }
        }
    }

    async fn list(&self, from: &str, limit: usize) -> Result<Vec<Listed>, StoreError> {
        let catalogue = self.shared.catalogue.read();
        let listed = |(entry, extent): &(Entry, Extent)| Listed {
            entry: entry.clone(),
            tip: extent.tip,
            summary: None,
            totals: None,
            uptake: None,
        };
        Ok(catalogue.starting_at(from).take(limit).map(listed).collect())
    }

    async fn read(&self, network: &Entry, after: Sequence) -> Result<Page, StoreError> {
        self.page(Name::of(network), after, None).await
    }

    async fn changes(&self, network: &Entry, after: Tip) -> Result<Page, StoreError> {
        self.page(Name::of(network), after.sequence, Some(after.revision.number)).await
    }

    async fn turn(&self, network: &Entry, after: Tip) -> Result<(Box<dyn Turn>, Page), StoreError> {
        self.shared.health()?;
        let page = self.changes(network, after).await?;
        Ok((Box::new(LocalTurn { queue: self.queue.clone(), network: Name::of(network) }), page))
    }

    async fn news(&self, _network: &Entry, _after: Tip) {
        std::future::pending().await
    }

    async fn stage(&self, successor: &Entry) -> Result<Box<dyn Staging>, StoreError> {
        self.shared.health()?;
        let mut catalogue = self.shared.catalogue.write();
        if catalogue.staged.contains_key(&successor.uid)
            || catalogue.get(&Name::of(successor)).is_ok()
        {
            return Err(StoreError::Conflict);
        }
        catalogue.staged.insert(successor.uid, Extent::default());
        Ok(Box::new(LocalStaging { queue: self.queue.clone(), uid: successor.uid }))
    }

    async fn restore(&self, pieces: Pieces<'_>) -> Result<(), StoreError> {
        self.queue.restore(pieces).await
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
        let had_failed = self.shared.health().is_err();
        self.queue.close().await;
        if let (false, Err(error)) = (had_failed, self.shared.health()) {
            tracing::error!(%error, "the store did not close cleanly, and recovers at its next start");
        }
    }
}

/// With one process, it is always a session's turn.
struct LocalTurn {
    queue: Queue,
    network: Name,
}

#[async_trait]
impl Turn for LocalTurn {
    fn room(&self) -> Result<(), StoreError> {
        self.queue.shared.check_reserve()
    }

    async fn append(self: Box<Self>, commit: Commit) -> Result<(), StoreError> {
        let Commit { follows, record, settings, .. } = commit;
        let additions =
            Additions { records: Vec::from_iter(record), settings: Vec::from_iter(settings) };
        self.queue.write(Write::Append { network: self.network, follows, additions }).await
    }

    async fn switch(self: Box<Self>, switch: Switch) -> Result<(), StoreError> {
        self.queue.write(Write::Switch { network: self.network, switch: Box::new(switch) }).await
    }

    async fn delete(self: Box<Self>, last: Sequence) -> Result<(), StoreError> {
        self.queue.write(Write::Delete { network: self.network, last }).await
    }
}

/// Its records are orphans until a switch adds the entry that owns them.
struct LocalStaging {
    queue: Queue,
    uid: NetworkUid,
}

#[async_trait]
impl Staging for LocalStaging {
    /// One record at a time, so that no commit of other networks waits for more than one.
    async fn add(&mut self, Additions { records, settings }: Additions) -> Result<(), StoreError> {
        for record in records {
            self.write(Additions { records: vec![record], settings: Vec::new() }).await?;
        }
        for record in settings {
            self.write(Additions { records: Vec::new(), settings: vec![record] }).await?;
        }
        Ok(())
    }
}

impl LocalStaging {
    async fn write(&self, additions: Additions) -> Result<(), StoreError> {
        self.queue.shared.check_reserve()?;
        self.queue.write(Write::Stage { uid: self.uid, additions }).await
    }
}

impl Drop for LocalStaging {
    fn drop(&mut self) {
        self.queue.abandon(self.uid);
    }
}
