//! The one thread that writes to sled: take all that waits, write it as one batch, sync, answer.

use std::{
    collections::HashSet,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use rangecast_engine::{NetworkId, Sequence};
use tokio::sync::{mpsc, oneshot};

use super::{
    Shared,
    keys::{self, Tally},
    mark::Mark,
};
use crate::store::{Entry, NetworkUid, Record, StoreError};

/// A batch takes no more writes once it is this large, which bounds their wait.
const BATCH_BYTES: u64 = 4 << 20;

/// sled writes a value several times over while its pages split.
const AMPLIFICATION: u64 = 8;

type Reply = oneshot::Sender<Result<(), StoreError>>;

pub(super) enum Message {
    Write(Write, Reply),
    /// The sender is dropped once the store is closed.
    Close(oneshot::Sender<()>),
}

pub(super) enum Write {
    /// A conflict if the id is taken.
    Create {
        entry: Box<Entry>,
        max_networks: usize,
    },
    Append {
        uid: NetworkUid,
        record: Record,
    },
    Delete {
        uid: NetworkUid,
        last: Sequence,
    },
}

pub(super) struct Writer {
    shared: Arc<Shared>,
    db: sled::Db,
    mark: Mark,
    /// With the staged writes.
    tally: Tally,
    staged: Staged,
}

/// Writes that are accepted, but not yet durable. No two are to one network.
#[derive(Default)]
struct Staged {
    batch: sled::Batch,
    bytes: u64,
    networks: HashSet<NetworkId>,
    writes: Vec<(NetworkId, Write, Reply)>,
}

impl Writer {
    pub(super) fn new(shared: Arc<Shared>, db: sled::Db, mark: Mark, tally: Tally) -> Self {
        Self { shared, db, mark, tally, staged: Staged::default() }
    }

    pub(super) fn run(mut self, mut mailbox: mpsc::Receiver<Message>) {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.serve(&mut mailbox)));
        let outcome = outcome.unwrap_or_else(|_| Err(sled::Error::ReportableBug("a panic".into())));
        match outcome {
            Ok(done) => {
                self.shared.db.write().take();
                drop((self, done));
            }
            Err(error) => {
                self.shared.fail(&error.to_string());
                // Dropping sled would flush it, which after an error may never return.
                std::mem::forget(self.db);
            }
        }
    }

    /// Returns whom to tell that the store is closed.
    fn serve(
        &mut self,
        mailbox: &mut mpsc::Receiver<Message>,
    ) -> sled::Result<Option<oneshot::Sender<()>>> {
        let done = loop {
            let message = match mailbox.try_recv() {
                Ok(message) => Some(message),
                Err(_) => self.commit().map(|()| mailbox.blocking_recv())?,
            };
            match message {
                Some(Message::Write(write, reply)) => self.stage(write, reply)?,
                Some(Message::Close(done)) => break Some(done),
                None => break None,
            }
        };
        self.commit()?;
        self.mark.sync()?;
        Ok(done)
    }

    fn stage(&mut self, write: Write, reply: Reply) -> sled::Result<()> {
        let id = match &write {
            Write::Create { entry, .. } => Some(entry.id.clone()),
            Write::Append { uid, .. } | Write::Delete { uid, .. } => {
                self.shared.catalogue.read().log(*uid).map(|(id, _)| id.clone())
            }
        };
        let waits = id.as_ref().is_none_or(|id| self.staged.networks.contains(id));
        if waits || self.staged.bytes >= BATCH_BYTES {
            self.commit()?;
        }
        let id = match self.check(&write).and(id.ok_or(StoreError::Gone)) {
            Ok(id) => id,
            Err(error) => {
                let _ = reply.send(Err(error));
                return Ok(());
            }
        };
        let batch = &mut self.staged.batch;
        match &write {
            Write::Create { entry, .. } => {
                keys::put_entry(batch, entry);
                self.tally.networks += 1;
            }
            Write::Append { uid, record } => {
                keys::put_record(batch, *uid, record);
                self.staged.bytes += record.bytes().len() as u64;
                self.tally.events += record.last().0 - record.follows().0;
            }
            Write::Delete { uid, last } => {
                keys::remove_network(batch, &self.db, &id, *uid)?;
                self.shared.catalogue.write().close_log(*uid);
                self.tally.networks -= 1;
                self.tally.events -= last.0;
            }
        }
        self.staged.networks.insert(id.clone());
        self.staged.writes.push((id, write, reply));
        Ok(())
    }

    fn check(&self, write: &Write) -> Result<(), StoreError> {
        self.shared.health()?;
        let catalogue = self.shared.catalogue.read();
        let ends_at = |uid, expected| match catalogue.last(uid) {
            None => Err(StoreError::Gone),
            Some(last) if last != expected => Err(StoreError::Conflict),
            Some(_) => Ok(()),
        };
        match *write {
            Write::Create { ref entry, .. } if catalogue.contains(&entry.id) => {
                Err(StoreError::Conflict)
            }
            Write::Create { max_networks, .. } if self.tally.networks >= max_networks as u64 => {
                Err(StoreError::TooManyNetworks(max_networks))
            }
            Write::Create { .. } => Ok(()),
            Write::Append { uid, ref record } => {
                ends_at(uid, record.follows())?;
                // Sessions look at the reserve before they decide, but many may do so at once.
                let bytes = self.staged.bytes + record.bytes().len() as u64;
                self.shared.room(AMPLIFICATION * bytes + self.shared.reserve_bytes / 4)
            }
            Write::Delete { uid, last } => ends_at(uid, last),
        }
    }

    fn commit(&mut self) -> sled::Result<()> {
        if self.staged.writes.is_empty() {
            return Ok(());
        }
        self.tally.commits += 1;
        commit(&self.db, std::mem::take(&mut self.staged.batch), self.tally)?;
        self.mark.set(self.tally.commits)?;

        let mut catalogue = self.shared.catalogue.write();
        for (id, write, reply) in std::mem::take(&mut self.staged).writes {
            match write {
                Write::Create { entry, .. } => catalogue.insert(*entry, Sequence(0)),
                Write::Append { uid, record } => catalogue.advance(uid, record.last()),
                Write::Delete { .. } => catalogue.remove(&id),
            }
            let _ = reply.send(Ok(()));
        }
        Ok(())
    }
}

/// Makes `batch` durable, all or not at all, together with the tally after it.
pub(super) fn commit(db: &sled::Db, mut batch: sled::Batch, tally: Tally) -> sled::Result<()> {
    keys::put_tally(&mut batch, tally);
    db.apply_batch(batch)?;
    db.flush()?;
    #[cfg(target_os = "linux")]
    if !super::real_sync::is_bound() {
        return Err(sled::Error::Unsupported("this build does not make sled sync to disk".into()));
    }
    Ok(())
}
