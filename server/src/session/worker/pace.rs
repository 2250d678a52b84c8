//! Whether a group is decided on the async worker, or makes that hand its other tasks over first.
//!
//! The hand-over takes longer than a few dozen joins do. But a join may have to build an index, and
//! that must not hold up the calls of other networks for long.

use std::time::{Duration, Instant};

use rangecast_engine::Network;

use crate::error::in_place;

/// The most joins of a group that is decided on the worker.
const QUICK_JOINS: usize = 64;

/// Up to so many events, even building an index or freeing the network is quick.
pub(super) const SMALL_EVENTS: u64 = 1024;

/// Up to so many, the rare join that adds much to an index takes some tens of milliseconds.
const MEDIUM_EVENTS: u64 = 1 << 18;

/// The longest that a group of joins may have taken for the next to be expected quick.
const QUICK_TIME: Duration = Duration::from_micros(500);

#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    was_quick: bool,
}

impl Pace {
    /// Runs `decide` for a group with the weight of so many joins.
    pub(super) fn run<T>(
        &mut self,
        joins: usize,
        network: &mut Network,
        decide: impl FnOnce(&mut Network) -> T,
    ) -> T {
        if joins == 0 {
            return decide(network);
        }
        let is_quick = self.expects_quick(joins, network);
        let timed = || {
            let started = Instant::now();
            let outcome = decide(network);
            self.was_quick = started.elapsed() <= QUICK_TIME;
            outcome
        };
        if is_quick { timed() } else { in_place(timed) }
    }

    fn expects_quick(self, joins: usize, network: &Network) -> bool {
        let is_warm = self.was_quick && network.is_indexed();
        let most_events = if is_warm { MEDIUM_EVENTS } else { SMALL_EVENTS };
        joins <= QUICK_JOINS && network.sequence().0 <= most_events
    }
}

#[cfg(test)]
mod tests {
    use rangecast_engine::{Newcomer, Position, Settings, Space, Spec};

    use super::*;

    #[tokio::test]
    async fn a_larger_network_stays_on_the_worker_only_while_it_is_quick_and_indexed() {
        let mut network = Network::new(Spec::new(Settings::new(Space::Line)).unwrap());
        for number in 0..=SMALL_EVENTS {
            assert!(Pace::default().expects_quick(QUICK_JOINS, &network));
            network.join(&number.to_string(), &Position::plane(number as f64, 0.0)).unwrap();
        }
        let quick = Pace { was_quick: true };
        assert!(quick.expects_quick(QUICK_JOINS, &network));
        assert!(!quick.expects_quick(QUICK_JOINS + 1, &network));

        let mut slow = quick;
        slow.run(1, &mut network, |_| std::thread::sleep(2 * QUICK_TIME));
        // A read says nothing of the next join.
        slow.run(0, &mut network, |_| ());
        assert!(!slow.expects_quick(1, &network));

        // From the first device with limits on, joins search another index.
        let mut leaf = Newcomer::new("leaf", Position::plane(0.5, 0.0));
        leaf.limits.leaf_only = true;
        network.admit(&leaf).unwrap();
        assert!(!quick.expects_quick(1, &network));
    }
}
