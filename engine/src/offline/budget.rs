//! How long work may go on. The engine has no clock, so it asks its caller.

/// The caller's patience. Both questions are asked often, and must be quick to answer.
pub trait Budget {
    /// Whether the caller has left, so that no answer is wanted.
    fn cancelled(&self) -> bool;

    /// The part of the time that is used: 0 at the start, and 1 or more once it is out.
    fn spent(&self) -> f64;
}

/// The caller left before the work was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the caller has left")]
pub struct Cancelled;

/// A budget that never runs out.
#[derive(Clone, Copy, Debug)]
pub struct Unlimited;

impl Budget for Unlimited {
    fn cancelled(&self) -> bool {
        false
    }

    fn spent(&self) -> f64 {
        0.0
    }
}

/// The first part of a budget.
pub(crate) struct Portion<'a>(pub(crate) &'a dyn Budget, pub(crate) f64);

impl Budget for Portion<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }

    fn spent(&self) -> f64 {
        self.0.spent() / self.1
    }
}

/// Whether to stop, for either reason.
pub(crate) fn is_over(budget: &dyn Budget) -> bool {
    budget.cancelled() || budget.spent() >= 1.0
}
