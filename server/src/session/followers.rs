//! Waking watchers. A watcher is only a cursor into the history, so all it needs is a nudge.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use tokio::sync::watch;

use super::State;

/// Stands for all devices. No device has this id.
const EVERYONE: &str = "";

/// A bell for each device that is watched, so that a commit wakes only those whom it concerns.
#[derive(Default)]
pub(super) struct Followers(Mutex<HashMap<String, Bell>>);

#[derive(Default)]
struct Bell {
    ring: watch::Sender<()>,
    listeners: usize,
}

impl Followers {
    pub(super) fn is_empty(&self) -> bool {
        self.0.lock().is_empty()
    }

    /// Wakes the watchers of these devices, and those of the whole network.
    pub(super) fn wake<'a>(&self, device_ids: impl Iterator<Item = &'a str>) {
        let bells = self.0.lock();
        let whole = bells.get(EVERYONE);
        let any_single = bells.len() > whole.iter().len();
        let singles = device_ids.take_while(|_| any_single).filter_map(|id| bells.get(id));
        singles.chain(whole).for_each(|bell| bell.ring.send_replace(()));
    }

    pub(super) fn wake_all(&self) {
        self.0.lock().values().for_each(|bell| bell.ring.send_replace(()));
    }
}

/// Hears of every commit that concerns it, from its creation on.
pub(crate) struct Subscription {
    state: Arc<State>,
    key: String,
    rung: watch::Receiver<()>,
}

impl Subscription {
    pub(super) fn new(state: Arc<State>, device_id: Option<&str>) -> Self {
        let key = device_id.unwrap_or(EVERYONE).to_owned();
        let mut bells = state.followers.0.lock();
        let bell = bells.entry(key.clone()).or_default();
        bell.listeners += 1;
        let rung = bell.ring.subscribe();
        drop(bells);
        state.context.metrics.watchers.inc();
        Self { state, key, rung }
    }

    /// Completes if there has been news since it last did.
    pub(crate) async fn news(&mut self) {
        // The bell stays for as long as this subscription listens.
        let _ = self.rung.changed().await;
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.state.context.metrics.watchers.dec();
        let mut bells = self.state.followers.0.lock();
        if let Some(bell) = bells.get_mut(&self.key) {
            bell.listeners -= 1;
            if bell.listeners == 0 {
                bells.remove(&self.key);
            }
        }
    }
}
