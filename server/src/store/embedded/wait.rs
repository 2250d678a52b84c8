//! Waiting for a commit without going to sleep, where that pays.
//!
//! Waking a thread whose core has gone idle takes about half as long as the sync of a quick disk.
//! A lone caller gains by saving that. Several callers have better uses for the core, and if other
//! threads want it, a sleeper gets it back sooner than one that has given way.

use std::{
    sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    time::{Duration, Instant},
};

use tokio::sync::oneshot::{self, error::TryRecvError};

/// The longest that a caller stays awake.
const AWAKE_TIME: Duration = Duration::from_micros(300);

/// The records of one join are no larger than this, unless it has links.
const LONE_BYTES: u64 = 256;

/// A caller that was kept from its core for so long has shown that the cores are busy.
const CROWDED_TIME: Duration = Duration::from_millis(1);

/// The commits for which callers then sleep: so many that few ever pay for finding out.
const CROWDED_COMMITS: u32 = 500;

#[derive(Default)]
pub(super) struct Vigil {
    /// Set by a small and quick commit, and taken by the one caller that then stays awake.
    is_worthwhile: AtomicBool,
    commits_to_sleep: AtomicU32,
}

impl Vigil {
    pub(super) fn note_commit(&self, bytes: u64, took: Duration) {
        let count_down = self.commits_to_sleep.try_update(Relaxed, Relaxed, |it| it.checked_sub(1));
        let is_quick = bytes <= LONE_BYTES && took < AWAKE_TIME;
        self.is_worthwhile.store(is_quick && count_down.is_err(), Relaxed);
    }

    /// The answer, unless its sender has gone. All other threads and tasks go first meanwhile.
    pub(super) async fn wait<T>(&self, mut answer: oneshot::Receiver<T>) -> Option<T> {
        let (stays_awake, started) = (self.is_worthwhile.swap(false, Relaxed), Instant::now());
        while stays_awake && started.elapsed() < AWAKE_TIME {
            match answer.try_recv() {
                Err(TryRecvError::Empty) => std::thread::yield_now(),
                ready => return ready.ok(),
            }
            tokio::task::yield_now().await;
            if started.elapsed() > CROWDED_TIME {
                self.commits_to_sleep.store(CROWDED_COMMITS, Relaxed);
            }
        }
        answer.await.ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_answer_arrives_however_late_and_a_lost_one_ends_the_wait() {
        for delay in [Duration::ZERO, 10 * AWAKE_TIME] {
            for sent in [Some(7), None] {
                let (vigil, (reply, answer)) = (Vigil::default(), oneshot::channel());
                vigil.note_commit(0, Duration::ZERO);
                // On this runtime's one thread, it runs only if the wait lets it.
                tokio::spawn(async move {
                    if !delay.is_zero() {
                        tokio::time::sleep(delay).await;
                    }
                    sent.map(|it| reply.send(it))
                });
                assert_eq!(vigil.wait(answer).await, sent);
            }
        }
    }

    #[tokio::test]
    async fn after_a_wait_for_the_core_callers_sleep_for_a_while() {
        let vigil = Vigil::default();
        // A stall before the first look at the answer ends the wait unnoticed.
        for _ in 0..3 {
            let (reply, answer) = oneshot::channel();
            vigil.note_commit(0, Duration::ZERO);
            tokio::spawn(async move {
                std::thread::sleep(2 * CROWDED_TIME);
                reply.send(())
            });
            vigil.wait(answer).await;
            if vigil.commits_to_sleep.load(Relaxed) > 0 {
                break;
            }
        }
        for commit in 0..=CROWDED_COMMITS {
            vigil.note_commit(0, Duration::ZERO);
            assert_eq!(vigil.is_worthwhile.load(Relaxed), commit == CROWDED_COMMITS);
        }
    }
}
