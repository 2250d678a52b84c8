//! The one thread that writes to sled: take all that waits, write it as one commit, sync, answer.

use std::{collections::HashSet, mem, sync::Arc, time::Instant};

use rangecast_engine::{NetworkId, Sequence};
use tokio::sync::{
    mpsc::{self, error::TryRecvError},
    oneshot,
};

use super::{
    catalogue::{Extent, Name},
    contain,
    disk::{self, Disk},
    keys::Log,
    queue::{Message, Reply, Write},
    restore::{self, Feed},
    shared::Shared,
    sweep::Orphans,
};
use crate::store::{Additions, Entry, NetworkUid, StoreError, Switch, Tip};

/// A commit takes no more writes once it is this large, which bounds their wait.
const COMMIT_BYTES: u64 = 4 << 20;

pub(super) struct Writer {
    shared: Arc<Shared>,
    disk: Disk,
    pending: Pending,
    orphans: Orphans,
    /// The values that have been written since the writer was last idle.
    written: usize,
    /// Whom to tell that the store is closed, by dropping this after all else.
    closer: Option<oneshot::Sender<()>>,
}

/// Writes that are accepted, but not yet durable. No two are to one network.
#[derive(Default)]
struct Pending {
    bytes: u64,
    networks: HashSet<NetworkId>,
    effects: Vec<Effect>,
    replies: Vec<Reply>,
}

/// What follows once a write is durable.
enum Effect {
    Insert(Box<Entry>, Extent),
    Advance(NetworkId, Extent),
    Remove(NetworkId),
    /// Both logs can go.
    Discard(NetworkUid),
    /// The records of settings up to this number can go.
    Trim(NetworkUid, u64),
}

/// Why a write is not accepted.
enum Rejection {
    /// Nothing has been written.
    Refused(StoreError),
    /// The store cannot go on.
    Failed(sled::Error),
}

impl From<StoreError> for Rejection {
    fn from(error: StoreError) -> Self {
        Self::Refused(error)
    }
}

impl From<sled::Error> for Rejection {
    fn from(error: sled::Error) -> Self {
        Self::Failed(error)
    }
}

impl Writer {
    pub(super) fn new(shared: Arc<Shared>, disk: Disk, orphans: Orphans) -> Self {
        Self { shared, disk, pending: Pending::default(), orphans, written: 0, closer: None }
    }

    pub(super) fn run(mut self, mut mailbox: mpsc::Receiver<Message>) {
        let outcome = contain::catch(|| self.serve(&mut mailbox));
        match outcome.and_then(|outcome| outcome.map_err(|error| error.to_string())) {
            Ok(()) => drop(self.shared.db.write().take()),
            Err(cause) => {
                self.shared.fail(&cause);
                // Dropping sled would flush it, which after an error may never return.
                mem::forget(self.disk.db);
            }
        }
    }

    fn serve(&mut self, mailbox: &mut mpsc::Receiver<Message>) -> sled::Result<()> {
        loop {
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
                Some(Message::Write(write, reply)) => match self.accept(write) {
                    Ok(()) => self.pending.replies.push(reply),
                    Err(Rejection::Refused(error)) => drop(reply.send(Err(error))),
                    Err(Rejection::Failed(error)) => return Err(error),
                },
                Some(Message::Restore(feed, reply)) => drop(reply.send(self.restore(feed)?)),
                Some(Message::Wake) => {}
                Some(Message::Tick) => self.tick()?,
                Some(Message::Close(done)) => {
                    self.closer = Some(done);
                    break;
                }
                None => break,
            }
        }
        self.commit()?;
        self.disk.rest()
    }

    /// Ends the journal's use once writes have become few, if the disk has room for sled's share.
    fn tick(&mut self) -> sled::Result<()> {
        if self.disk.tick() && self.shared.room_for(0).is_ok() {
            self.commit()?;
            self.disk.rest()?;
        }
        Ok(())
    }

    /// Removes a few orphans. False if there are none, or if the disk has no room for that.
    fn sweep(&mut self) -> sled::Result<bool> {
        for uid in mem::take(&mut *self.shared.abandoned.lock()) {
            if self.shared.catalogue.write().staged.remove(&uid).is_some() {
                self.orphans.push(uid);
            }
        }
        let written = mem::take(&mut self.written);
        let is_due = !self.orphans.is_empty() && self.shared.room_for(0).is_ok();
        if is_due {
            self.orphans.sweep(&self.disk.db, written)?;
        }
        Ok(is_due)
    }

    /// The outer error is a failure of the store, and the inner one a refusal.
    fn restore(&mut self, feed: Feed) -> sled::Result<Result<(), StoreError>> {
        self.commit()?;
        if self.disk.tally.networks > 0 {
            return Ok(Err(restore::not_empty(&self.shared.dir)));
        }
        // An earlier attempt may have left records under the same uids.
        while self.sweep()? {}
        if !self.orphans.is_empty() {
            return Ok(Err(StoreError::Full("the disk is full".into())));
        }
        let networks = match restore::plant(feed, &mut self.disk, &self.shared, &mut self.orphans)?
        {
            Ok(networks) => networks,
            Err(refusal) => return Ok(Err(refusal)),
        };
        for (entry, extent) in networks {
            self.insert(entry, extent)?;
        }
        self.orphans = Orphans::default();
        self.commit().map(Ok)
    }

    /// Makes `write` part of the next commit. Every check comes before its first change.
    fn accept(&mut self, write: Write) -> Result<(), Rejection> {
        self.shared.health()?;
        if self.pending.bytes >= COMMIT_BYTES {
            self.commit()?;
        }
        match write {
            Write::Create { entry, max_networks } => self.create(*entry, max_networks),
            Write::Append { network, follows, additions } => {
                self.append(network, follows, &additions)
            }
            Write::Delete { network, last } => self.delete(network, last),
            Write::Stage { uid, additions } => {
                let extent = self.extend_staged(uid, &additions)?;
                self.shared.catalogue.write().staged.insert(uid, extent);
                Ok(())
            }
            Write::Switch { network, switch } => self.switch(&network, *switch),
        }
    }

    fn create(&mut self, entry: Entry, max_networks: usize) -> Result<(), Rejection> {
        self.claim([&entry.id])?;
        self.check_vacancy(&entry.id, max_networks, StoreError::Conflict)?;
        Ok(self.insert(entry, Extent::default())?)
    }

    fn append(&mut self, network: Name, follows: Tip, new: &Additions) -> Result<(), Rejection> {
        self.claim([&network.id])?;
        let before = self.shared.catalogue.read().extent(&network)?;
        if before.tip != follows {
            return Err(StoreError::Conflict.into());
        }
        let after = self.extend(network.uid, before, new)?;
        self.disk.tally.remove(network.uid, before.tip);
        self.disk.tally.add(network.uid, after.tip);
        if after.floor > before.floor {
            self.pending.effects.push(Effect::Trim(network.uid, after.floor));
        }
        self.pending.effects.push(Effect::Advance(network.id, after));
        Ok(())
    }

    fn delete(&mut self, network: Name, last: Sequence) -> Result<(), Rejection> {
        self.claim([&network.id])?;
        let tip = self.shared.catalogue.read().extent(&network)?.tip;
        if tip.sequence != last {
            return Err(StoreError::Conflict.into());
        }
        self.shared.room_for(self.pending.bytes)?;
        self.disk.remove_entry(&network.id);
        self.disk.tally.remove(network.uid, tip);
        self.pending.effects.extend([Effect::Remove(network.id), Effect::Discard(network.uid)]);
        Ok(())
    }

    /// Records are kept under uids, so only the entries change, however long the logs are.
    fn switch(&mut self, network: &Name, switch: Switch) -> Result<(), Rejection> {
        let Switch { follows, successor, rest, keep_as, max_networks, .. } = switch;
        self.claim([&network.id, keep_as.as_ref().unwrap_or(&network.id)])?;
        let (predecessor, Extent { tip, .. }) = self.shared.catalogue.read().get(network)?.clone();
        if tip != follows || successor.id != network.id {
            return Err(StoreError::Conflict.into());
        }
        if let Some(id) = &keep_as {
            self.check_vacancy(id, max_networks, StoreError::IdTaken(id.clone()))?;
        }
        let extent = self.extend_staged(successor.uid, &rest)?;
        self.shared.catalogue.write().staged.remove(&successor.uid);
        self.pending.effects.push(Effect::Trim(successor.uid, extent.floor));
        self.insert(successor, extent)?;

        self.disk.tally.remove(network.uid, tip);
        if let Some(id) = keep_as {
            let tip = Tip { sequence: tip.sequence, ..Tip::default() };
            self.insert(predecessor.retired_as(id), Extent { tip, floor: 0 })?;
            self.pending.effects.push(Effect::Trim(network.uid, u64::MAX));
        } else {
            self.pending.effects.push(Effect::Discard(network.uid));
        }
        Ok(())
    }

    /// Commits first if a pending write is to one of these ids, so that the catalogue is right
    /// about them.
    fn claim<const N: usize>(&mut self, ids: [&NetworkId; N]) -> sled::Result<()> {
        if ids.iter().any(|&id| self.pending.networks.contains(id)) {
            self.commit()?;
        }
        self.pending.networks.extend(ids.map(NetworkId::clone));
        Ok(())
    }

    fn check_vacancy(
        &self,
        id: &NetworkId,
        max_networks: usize,
        taken: StoreError,
    ) -> Result<(), StoreError> {
        if self.shared.catalogue.read().contains(id) {
            Err(taken)
        } else if self.disk.tally.networks >= max_networks as u64 {
            Err(StoreError::TooManyNetworks(max_networks))
        } else {
            Ok(())
        }
    }

    fn insert(&mut self, entry: Entry, extent: Extent) -> sled::Result<()> {
        self.disk.put_entry(&entry)?;
        self.disk.tally.add(entry.uid, extent.tip);
        self.pending.effects.push(Effect::Insert(Box::new(entry), extent));
        Ok(())
    }

    fn extend_staged(&mut self, uid: NetworkUid, new: &Additions) -> Result<Extent, Rejection> {
        let staged = self.shared.catalogue.read().staged.get(&uid).copied();
        let lapsed = || StoreError::Unavailable("the successor is not staged; try again".into());
        self.extend(uid, staged.filter(|_| !self.orphans.dooms(uid)).ok_or_else(lapsed)?, new)
    }

    fn extend(
        &mut self,
        uid: NetworkUid,
        before: Extent,
        new: &Additions,
    ) -> Result<Extent, Rejection> {
        let (after, bytes) = (before.with(new)?, self.pending.bytes + disk::bytes(new));
        // Sessions look at the reserve before they decide, but many may do so at once.
        self.shared.room_for(bytes)?;
        self.pending.bytes = bytes;
        self.written += self.disk.put_records(uid, new)?;
        Ok(after)
    }

    fn commit(&mut self) -> sled::Result<()> {
        if self.pending.replies.is_empty() && self.pending.effects.is_empty() {
            self.pending.networks.clear();
            return Ok(());
        }
        let started = Instant::now();
        self.disk.commit()?;
        self.shared.vigil.note_commit(self.pending.bytes, started.elapsed());
        let Pending { effects, replies, .. } = mem::take(&mut self.pending);
        // Callers need not wait until sled has the commit. Whoever reads it from sled must.
        let mut readable = self.shared.db.write();
        let db = readable.take();
        let mut catalogue = self.shared.catalogue.write();
        for effect in effects {
            match effect {
                Effect::Insert(entry, extent) => catalogue.insert(*entry, extent),
                Effect::Advance(id, extent) => catalogue.advance(&id, extent),
                Effect::Remove(id) => catalogue.remove(&id),
                Effect::Discard(uid) => self.orphans.push(uid),
                Effect::Trim(uid, floor) => self.orphans.push_start(Log::Settings, uid, floor),
            }
        }
        drop(catalogue);
        replies.into_iter().for_each(|reply| drop(reply.send(Ok(()))));
        self.disk.update_sled()?;
        *readable = db;
        Ok(())
    }
}
