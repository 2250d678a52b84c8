//! A call in a session's mailbox.

use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::Draft;
use crate::error::{Error, Result};

/// How much a command may ask of a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// It changes nothing, and only needs the session to be up to date.
    Refresh,
    /// As much memory and time as so many joins.
    Joins(usize),
    /// The memory of so many joins, for a repair or a deletion that may take any time.
    Unbounded(usize),
}

impl Effort {
    pub(super) fn joins(self) -> usize {
        match self {
            Self::Joins(count) | Self::Unbounded(count) => count,
            Self::Refresh => 1,
        }
    }
}

pub(super) struct Command {
    pub(super) effort: Effort,
    call: Box<dyn Call>,
    /// Its places in the network's queue and in the server's.
    permits: [OwnedSemaphorePermit; 2],
}

impl Command {
    pub(super) fn new<T: Send + 'static>(
        effort: Effort,
        permits: [OwnedSemaphorePermit; 2],
        decide: impl Fn(&mut Draft<'_>) -> Result<T> + Send + 'static,
    ) -> (Self, oneshot::Receiver<Result<T>>) {
        let (reply, answer) = oneshot::channel();
        let call = Box::new(TypedCall { decide, result: Err(Error::Internal), reply });
        (Self { effort, call, permits }, answer)
    }

    /// Decides the command and keeps its result, in place of any earlier one.
    pub(super) fn decide(&mut self, draft: &mut Draft<'_>) {
        self.call.decide(draft);
    }

    /// Sends the result if its group was committed, and otherwise the reason why not.
    pub(super) fn answer(self, committed: &Result<()>) {
        drop(self.permits);
        self.call.answer(committed);
    }
}

/// Hides the type of a command's result.
trait Call: Send {
    fn decide(&mut self, draft: &mut Draft<'_>);
    fn answer(self: Box<Self>, committed: &Result<()>);
}

struct TypedCall<F, T> {
    decide: F,
    result: Result<T>,
    reply: oneshot::Sender<Result<T>>,
}

impl<F: Fn(&mut Draft<'_>) -> Result<T> + Send, T: Send> Call for TypedCall<F, T> {
    fn decide(&mut self, draft: &mut Draft<'_>) {
        self.result = draft.check_exists().and_then(|()| (self.decide)(draft));
    }

    fn answer(self: Box<Self>, committed: &Result<()>) {
        // The caller may have left.
        let _ = self.reply.send(committed.clone().and(self.result));
    }
}
