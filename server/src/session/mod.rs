//! One session owns one network, and is its only writer in this process.
//!
//! Writes go through its mailbox to its [`worker`]. Reads go straight to the network in memory.
//! That may be ahead of the store, so a read always asks for the last durable moment.

mod command;
mod draft;
mod followers;
mod replay;
mod worker;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use rangecast_engine::{Network, Summary};
use tokio::sync::{RwLock, Semaphore, mpsc, watch};

use crate::{
    error::{Error, Result, blocking},
    limits::{self, Limits},
    metrics::Metrics,
    store::{Entry, Store, StoreError},
};
use command::Command;
pub(crate) use command::Effort;
pub(crate) use draft::Draft;
use followers::Followers;
pub(crate) use followers::Subscription;
pub(crate) use replay::replay;

/// What all sessions of a server have in common.
pub(crate) struct Context {
    pub(crate) store: Arc<dyn Store>,
    pub(crate) limits: Limits,
    pub(crate) metrics: Arc<Metrics>,
    /// Places for the waiting joins of all networks.
    queue: Arc<Semaphore>,
}

impl Context {
    pub(crate) fn new(store: Arc<dyn Store>, limits: Limits, metrics: Arc<Metrics>) -> Self {
        let places = limits::BUSY_NETWORKS * limits.max_queued_joins as usize;
        Self { store, limits, metrics, queue: Arc::new(Semaphore::new(places)) }
    }
}

/// The handle of a session. Its worker ends when the network is deleted or the handle is dropped.
pub(crate) struct Session {
    state: Arc<State>,
    mailbox: mpsc::Sender<Command>,
    /// Places for this network's waiting joins.
    queue: Arc<Semaphore>,
}

/// What a session's worker shares with its readers.
struct State {
    context: Arc<Context>,
    entry: Entry,
    network: Arc<RwLock<Network>>,
    phase: watch::Sender<Phase>,
    followers: Followers,
    log_bytes: AtomicU64,
}

enum Phase {
    /// The store has not been read yet, or could not be when last tried.
    Unknown,
    /// The network at its last durable event. Memory has at least that much.
    Live(Summary),
    Deleted,
}

impl Session {
    /// Starts a session. It loads the network for its first command.
    pub(crate) fn start(context: Arc<Context>, entry: Entry) -> Self {
        let places = context.limits.max_queued_joins as usize;
        let state = Arc::new(State {
            context,
            network: Arc::new(RwLock::new(Network::new(entry.spec.clone()))),
            entry,
            phase: watch::Sender::new(Phase::Unknown),
            followers: Followers::default(),
            log_bytes: AtomicU64::new(0),
        });
        let (mailbox, commands) = mpsc::channel(places);
        tokio::spawn(worker::run(state.clone(), commands));
        Self { state, mailbox, queue: Arc::new(Semaphore::new(places)) }
    }

    pub(crate) fn entry(&self) -> &Entry {
        &self.state.entry
    }

    /// Whether the worker has stopped, so that the next caller needs a new session.
    pub(crate) fn has_ended(&self) -> bool {
        self.mailbox.is_closed()
    }

    /// Has the worker run `decide`, and returns the result once all that it has seen is durable.
    /// It runs again if another replica wrote first. The worker goes on if the caller leaves.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        effort: Effort,
        decide: impl Fn(&mut Draft<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let context = &self.state.context;
        let places = effort.joins().clamp(1, context.limits.max_queued_joins as usize) as u32;
        let reserve = |queue: &Arc<Semaphore>| {
            queue.clone().try_acquire_many_owned(places).map_err(|_| Error::QueueFull)
        };
        let permits = [reserve(&self.queue)?, reserve(&context.queue)?];
        let (command, answer) = Command::new(effort, permits, decide);
        // The permits have kept a place in the mailbox. If it is closed, the answer says so.
        let _ = self.mailbox.try_send(command);
        answer.await.unwrap_or_else(|_| self.summary().and(Err(Error::Internal)))
    }

    /// Makes sure that reads show every write acknowledged so far, by any replica.
    pub(crate) async fn refresh(&self) -> Result<()> {
        let is_live = matches!(*self.state.phase.borrow(), Phase::Live(_));
        if is_live && !self.state.context.store.is_shared() {
            return Ok(());
        }
        self.write(Effort::Refresh, |_| Ok(())).await
    }

    /// The network at its last durable event.
    pub(crate) fn summary(&self) -> Result<Summary> {
        self.state.summary()
    }

    /// The size of the log up to there.
    pub(crate) fn log_bytes(&self) -> u64 {
        self.state.log_bytes.load(Relaxed)
    }

    /// Runs a short read. It must show nothing after the summary's sequence number.
    pub(crate) async fn read<T>(&self, read: impl FnOnce(&Network, Summary) -> T) -> Result<T> {
        let network = self.state.network.read().await;
        Ok(read(&network, self.summary()?))
    }

    /// Like [`Self::read`], off the async workers.
    pub(crate) async fn read_long<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Network, Summary) -> T + Send + 'static,
    ) -> Result<T> {
        let network = self.state.network.clone().read_owned().await;
        let summary = self.summary()?;
        blocking(move || read(&network, summary)).await
    }

    /// Follows the durable events that name a device, or all of them.
    pub(crate) fn subscribe(&self, device_id: Option<&str>) -> Subscription {
        Subscription::new(self.state.clone(), device_id)
    }
}

impl State {
    fn summary(&self) -> Result<Summary> {
        match &*self.phase.borrow() {
            Phase::Live(summary) => Ok(summary.clone()),
            Phase::Unknown => {
                Err(StoreError::Unavailable("the store cannot be read".into()).into())
            }
            Phase::Deleted => Err(StoreError::Gone.into()),
        }
    }
}

/// Microseconds since 1970. Times are only shown; nothing depends on them.
pub(crate) fn now_us() -> i64 {
    let elapsed = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    i64::try_from(elapsed.as_micros()).unwrap_or(i64::MAX)
}
