//! What the writer is asked to do, and the way to ask.

use std::{sync::Arc, time::Duration};

use futures_util::TryStreamExt;
use rangecast_engine::Sequence;
use tokio::sync::{mpsc, oneshot};

use super::{
    catalogue::Name,
    restore::Feed,
    shared::{Shared, closed},
};
use crate::store::{Additions, Entry, NetworkUid, Pieces, StoreError, Switch, Tip};

/// The writes that may wait for the writer. Further sessions wait for a place.
const QUEUED_WRITES: usize = 1024;

/// The pieces of a restore that may wait for the writer. A record can have megabytes.
const QUEUED_PIECES: usize = 16;

/// A write that takes longer has failed: after an I/O error sled may never return from a flush.
const WRITE_TIME: Duration = Duration::from_secs(60);

/// How often the writer looks whether the journal is still needed.
const TICK: Duration = Duration::from_secs(1);

pub(super) type Reply = oneshot::Sender<Result<(), StoreError>>;

pub(super) enum Message {
    Write(Write, Reply),
    Restore(Feed, Reply),
    /// There is something to sweep.
    Wake,
    /// Another [`TICK`] has passed.
    Tick,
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
        network: Name,
        follows: Tip,
        additions: Additions,
    },
    Delete {
        network: Name,
        last: Sequence,
    },
    Stage {
        uid: NetworkUid,
        additions: Additions,
    },
    Switch {
        network: Name,
        switch: Box<Switch>,
    },
}

#[derive(Clone)]
pub(super) struct Queue {
    pub(super) shared: Arc<Shared>,
    sender: mpsc::Sender<Message>,
}

impl Queue {
    pub(super) fn new(shared: Arc<Shared>) -> (Self, mpsc::Receiver<Message>) {
        let (sender, receiver) = mpsc::channel(QUEUED_WRITES);
        let ticked = sender.downgrade();
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(TICK).await;
                let Some(sender) = ticked.upgrade() else { break };
                // A full queue is a busy one, and the next tick will do.
                let _ = sender.try_send(Message::Tick);
            }
        });
        (Self { shared, sender }, receiver)
    }

    pub(super) async fn write(&self, write: Write) -> Result<(), StoreError> {
        let (reply, outcome) = oneshot::channel();
        let written = async {
            self.sender.send(Message::Write(write, reply)).await.ok()?;
            self.shared.vigil.wait(outcome).await
        };
        match tokio::time::timeout(WRITE_TIME, written).await {
            Ok(Some(outcome)) => outcome,
            Ok(None) => self.shared.health().and(Err(closed())),
            Err(_) => Err(self.shared.fail(&format!("a write has taken {WRITE_TIME:?}"))),
        }
    }

    pub(super) async fn restore(&self, mut pieces: Pieces<'_>) -> Result<(), StoreError> {
        let ((sender, feed), (reply, outcome)) = (mpsc::channel(QUEUED_PIECES), oneshot::channel());
        // A writer that has gone or has refused says so through `outcome`.
        let _ = self.sender.send(Message::Restore(feed, reply)).await;
        loop {
            let piece = pieces.try_next().await?;
            let is_last = piece.is_none();
            if sender.send(piece).await.is_err() || is_last {
                break;
            }
        }
        outcome.await.unwrap_or_else(|_| self.shared.health().and(Err(closed())))
    }

    /// Has what is staged under `uid` removed, unless a switch has taken it.
    pub(super) fn abandon(&self, uid: NetworkUid) {
        self.shared.abandoned.lock().push(uid);
        // If the queue is full, the writer is awake anyway.
        let _ = self.sender.try_send(Message::Wake);
    }

    pub(super) async fn close(&self) {
        let (done, finished) = oneshot::channel();
        if self.sender.send(Message::Close(done)).await.is_ok() {
            // The writer answers by dropping `done`.
            let _ = finished.await;
        }
    }
}
