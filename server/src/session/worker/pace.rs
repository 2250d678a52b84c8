//! Whether a group is decided on the async worker, or makes that hand its other tasks over first.
//!
//! The hand-over takes longer than a few dozen joins do. But a join may have to build an index, and
//! that must not hold up the calls of other networks for long.

use std::time::{Duration, Instant};

use rangecast_engine::Sequence;

use crate::error::in_place;

/// The most joins of a group that is decided on the worker.
const QUICK_JOINS: usize = 64;

/// Up to so many events, even building an index is quick.
const SMALL_EVENTS: u64 = 1024;

/// Up to so many, a join that indexes the latest positions takes some tens of milliseconds, and is
/// rare. The first decision after a load builds the other indexes.
const MEDIUM_EVENTS: u64 = 1 << 18;

/// The longest that a group of joins may have taken for the next to be expected quick.
const QUICK_TIME: Duration = Duration::from_micros(500);

#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    was_quick: bool,
}

impl Pace {
    /// Runs `decide` for a group with the weight of so many joins, after the event `latest`.
    pub(super) fn run<T>(
        &mut self,
        joins: usize,
        latest: Sequence,
        decide: impl FnOnce() -> T,
    ) -> T {
        if joins == 0 {
            return decide();
        }
        let is_quick = self.expects_quick(joins, latest);
        let timed = || {
            let started = Instant::now();
            let outcome = decide();
            self.was_quick = started.elapsed() <= QUICK_TIME;
            outcome
        };
        if is_quick { timed() } else { in_place(timed) }
    }

    fn expects_quick(self, joins: usize, latest: Sequence) -> bool {
        let most_events = if self.was_quick { MEDIUM_EVENTS } else { SMALL_EVENTS };
        joins <= QUICK_JOINS && latest.0 <= most_events
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn after_a_slow_group_only_a_small_network_stays_on_the_worker() {
        let (mut pace, medium) = (Pace { was_quick: true }, Sequence(MEDIUM_EVENTS));
        assert!(pace.expects_quick(QUICK_JOINS, medium));
        assert!(!pace.expects_quick(QUICK_JOINS + 1, Sequence(0)));
        assert!(!pace.expects_quick(1, Sequence(MEDIUM_EVENTS + 1)));

        pace.run(1, medium, || std::thread::sleep(2 * QUICK_TIME));
        // A read says nothing of the next join.
        pace.run(0, medium, || ());
        assert!(!pace.expects_quick(1, medium));
        assert!(pace.expects_quick(1, Sequence(SMALL_EVENTS)));
    }
}
