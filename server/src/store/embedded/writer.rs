//! The one thread that writes to sled: take all that waits, write it as one commit, sync, answer.

use std::{collections::HashSet, sync::Arc};

use rangecast_engine::{NetworkId, Sequence};
use tokio::sync::{
    mpsc::{self, error::TryRecvError},
    oneshot,
};

use super::{
    Shared,
    change::Batch,
    contain,
    keys::{self, Tally},
    mark::Mark,
    restore::{self, Feed},
    sweep::Orphans,
};
use crate::store::{Entry, NetworkUid, Record, StoreError};

/// A commit takes no more writes once it is this large, which bounds their wait.
const COMMIT_BYTES: u64 = 4 << 20;

type Reply = oneshot::Sender<Result<(), StoreError>>;

pub(super) enum Message {
    Write(Write, Reply),
    Restore(Feed, Reply),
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
    orphans: Orphans,
}

/// Writes that are accepted, but not yet durable. No two are to one network.
#[derive(Default)]
struct Staged {
    /// The changes to entries. Records are in sled already.
    batch: Batch,
    bytes: u64,
    networks: HashSet<NetworkId>,
    writes: Vec<(NetworkId, Write, Reply)>,
}

impl Writer {
    pub(super) fn new(
        shared: Arc<Shared>,
        db: sled::Db,
        mark: Mark,
        tally: Tally,
        orphans: Orphans,
    ) -> Self {
        Self { shared, db, mark, tally, staged: Staged::default(), orphans }
    }

    pub(super) fn run(mut self, mut mailbox: mpsc::Receiver<Message>) {
        let outcome = contain::catch(|| self.serve(&mut mailbox));
        match outcome.and_then(|outcome| outcome.map_err(|error| error.to_string())) {
            Ok(done) => {
                self.shared.db.write().take();
                drop((self, done));
            }
            Err(cause) => {
                self.shared.fail(&cause);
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
                Err(TryRecvError::Disconnected) => None,
                Err(TryRecvError::Empty) => {
                    self.commit()?;
                    if self.sweep()? {
                        continue;
                    }
                    mailbox.blocking_recv()
                }
            };
            match message {
                Some(Message::Write(write, reply)) => self.stage(write, reply)?,
                Some(Message::Restore(feed, reply)) => drop(reply.send(self.restore(feed)?)),
                Some(Message::Close(done)) => break Some(done),
                None => break None,
            }
        };
        self.commit()?;
        self.mark.sync()?;
        Ok(done)
    }

    /// Removes a few orphans. False if there are none, or if the disk has no room for that.
    fn sweep(&mut self) -> sled::Result<bool> {
        let is_due = !self.orphans.is_empty() && self.shared.room_for(0).is_ok();
        if is_due {
            self.orphans.sweep(&self.db)?;
        }
        Ok(is_due)
    }

    /// The outer error is a failure of the store, and the inner one a refusal.
    fn restore(&mut self, feed: Feed) -> sled::Result<Result<(), StoreError>> {
        self.commit()?;
        if self.tally.networks > 0 {
            return Ok(Err(restore::not_empty(&self.shared.dir)));
        }
        // An earlier attempt may have left records under the same uids.
        while self.sweep()? {}
        if !self.orphans.is_empty() {
            return Ok(Err(StoreError::Full("the disk is full".into())));
        }
        let planted = restore::plant(feed, &self.db, self.tally, &self.shared, &mut self.orphans)?;
        let networks = match planted {
            Ok(networks) => networks,
            Err(refusal) => return Ok(Err(refusal)),
        };
        for (entry, last) in &networks {
            keys::put_entry(&mut self.staged.batch, entry);
            self.tally.add(entry.uid, *last);
        }
        self.write_batch()?;
        self.orphans = Orphans::default();
        let mut catalogue = self.shared.catalogue.write();
        networks.into_iter().for_each(|(entry, last)| catalogue.insert(entry, last));
        Ok(Ok(()))
    }

    fn stage(&mut self, write: Write, reply: Reply) -> sled::Result<()> {
        let id = match &write {
            Write::Create { entry, .. } => Some(entry.id.clone()),
            Write::Append { uid, .. } | Write::Delete { uid, .. } => {
                self.shared.catalogue.read().log(*uid).map(|(id, _)| id.clone())
            }
        };
        let waits = id.as_ref().is_none_or(|id| self.staged.networks.contains(id));
        if waits || self.staged.bytes >= COMMIT_BYTES {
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
                self.tally.add(entry.uid, Sequence(0));
            }
            Write::Append { uid, record } => {
                keys::put_record(&self.db, self.tally, *uid, record)?;
                self.staged.bytes += record.bytes().len() as u64;
                self.tally.events += record.last().0 - record.follows().0;
            }
            Write::Delete { uid, last } => {
                keys::remove_entry(batch, &id);
                self.tally.remove(*uid, *last);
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
                self.shared.room_for(self.staged.bytes + record.bytes().len() as u64)
            }
            Write::Delete { uid, last } => {
                ends_at(uid, last).and_then(|()| self.shared.room_for(self.staged.bytes))
            }
        }
    }

    fn commit(&mut self) -> sled::Result<()> {
        if self.staged.writes.is_empty() {
            return Ok(());
        }
        self.write_batch()?;
        let mut catalogue = self.shared.catalogue.write();
        for (id, write, reply) in std::mem::take(&mut self.staged).writes {
            match write {
                Write::Create { entry, .. } => catalogue.insert(*entry, Sequence(0)),
                Write::Append { uid, record } => catalogue.advance(uid, record.last()),
                Write::Delete { uid, .. } => {
                    catalogue.remove(&id);
                    self.orphans.push(uid);
                }
            }
            let _ = reply.send(Ok(()));
        }
        Ok(())
    }

    fn write_batch(&mut self) -> sled::Result<()> {
        self.tally.commits += 1;
        commit(&self.db, std::mem::take(&mut self.staged.batch), self.tally)?;
        Ok(self.mark.set(self.tally.commits)?)
    }
}

/// Makes `batch` durable, all or not at all, together with the tally after it and the records
/// that were written for it.
pub(super) fn commit(db: &sled::Db, mut batch: Batch, tally: Tally) -> sled::Result<()> {
    keys::put_tally(&mut batch, tally);
    batch.apply(db)?;
    db.flush()?;
    #[cfg(target_os = "linux")]
    if !super::real_sync::is_bound() {
        return Err(sled::Error::Unsupported("this build does not make sled sync to disk".into()));
    }
    Ok(())
}
