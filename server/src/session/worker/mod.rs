//! A session's loop: take what waits, decide, append, sync, answer.

mod pace;
mod switch;

use std::{
    mem,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

use rangecast_engine::Network;
use tokio::sync::{OwnedRwLockWriteGuard, mpsc::Receiver};

use super::{
    Command, Content, Draft, Effort, Figures, Loaded, Mail, Phase, State, SwitchOrder,
    draft::Outcome,
    replay::{self, Trail},
};
use crate::{
    error::{Error, Result, in_place},
    limits,
    settings::{Book, View},
    store::{Page, StoreError, Tip, Turn},
};
use pace::{Pace, SMALL_EVENTS};

/// How often a worker whose network has gone looks whether any watcher still needs it.
const REMAINS_POLL: Duration = Duration::from_millis(100);

/// `durable` is where the store's logs end, if memory holds exactly those already.
pub(super) async fn run(
    state: Arc<State>,
    mailbox: Receiver<Mail>,
    durable: Option<Tip>,
    trail: Trail,
) {
    let was_changing_over = state.book.read().await.is_changing_over();
    let mut worker = Worker {
        state,
        mailbox,
        group: Vec::new(),
        order: None,
        is_busy: false,
        pace: Pace::default(),
        durable: durable.unwrap_or_default(),
        trail,
        in_step: durable.is_some(),
        is_midway: false,
        was_changing_over,
        can_resume: durable.is_some(),
        book: None,
    };
    worker.run().await;
    worker.linger().await;
}

/// Where the logs of a network end, if all of it is stored.
pub(super) fn tip(View { network, book }: View<'_>) -> Tip {
    Tip { sequence: network.sequence(), revision: book.table().revision() }
}

struct Worker {
    state: Arc<State>,
    mailbox: Receiver<Mail>,
    group: Vec<Command>,
    /// The switch that comes after this group.
    order: Option<Box<SwitchOrder>>,
    /// Whether the last group had company: several commands, or others that waited for it.
    is_busy: bool,
    pace: Pace,
    /// The last event and the last settings that are known to be in the store.
    durable: Tip,
    /// Of the events up to there.
    trail: Trail,
    /// Whether memory holds exactly the logs up to `durable`. If not, it must be loaded anew.
    in_step: bool,
    /// Whether `durable` is between two pages of the logs, where they are not of one moment.
    is_midway: bool,
    /// Whether there was a changeover at `durable`.
    was_changing_over: bool,
    /// Whether the network has been loaded, and the store has lost nothing since.
    can_resume: bool,
    /// Held from the first change to memory until the group is done.
    book: Option<OwnedRwLockWriteGuard<Book>>,
}

impl Worker {
    async fn run(&mut self) {
        while self.take().await {
            if !self.group.is_empty() || self.order.is_none() {
                self.serve_and_answer().await;
            }
            if let Some(order) = self.order.take() {
                // Boxed, to keep the worker of each small network small.
                Box::pin(self.switch(*order)).await;
            }
            if self.mailbox.is_closed() && self.mailbox.is_empty() {
                break;
            }
        }
    }

    async fn serve_and_answer(&mut self) {
        let committed = self.serve().await.map_err(|error| self.notice_rewind(error));
        match &committed {
            Err(Error::Store(StoreError::Gone)) => self.end(),
            // A look on behalf of the watchers failed. They must not wait in silence.
            Err(_) if self.group.is_empty() => self.lose_sight(Phase::Unknown),
            Err(error) => {
                tracing::warn!(network = %self.state.entry.id, %error, "a group failed")
            }
            Ok(()) => {}
        }
        self.release_book();
        self.is_busy = self.group.len() + self.mailbox.len() > 1;
        self.group.drain(..).for_each(|command| command.answer(&committed));
    }

    /// Keeps a network that has gone for the watchers that compare its successor with it.
    async fn linger(self) {
        let started = Instant::now();
        while self.state.setting_followers.has_whole() && started.elapsed() < limits::REMAINS_TIME {
            tokio::time::sleep(REMAINS_POLL).await;
        }
    }

    async fn hold_book(&mut self) -> &mut Book {
        let book = match self.book.take() {
            Some(book) => book,
            None => self.state.book.clone().write_owned().await,
        };
        self.book.insert(book)
    }

    fn release_book(&mut self) {
        if let Some(book) = self.book.take() {
            let is_durable = self.in_step && !self.is_midway;
            self.state.memory.lock().content =
                if is_durable { Content::Durable } else { Content::Doubtful };
            self.state.setting_count.store(book.device_count(), Relaxed);
        }
    }

    fn check_exists(&self) -> Result<(), StoreError> {
        if matches!(*self.state.phase.borrow(), Phase::Gone) {
            Err(StoreError::Gone)
        } else {
            Ok(())
        }
    }

    /// A log that no longer continues what memory holds has been rewound, as by a failover to a
    /// standby that lagged. The store's history is the one that counts, so it is loaded anew.
    fn notice_rewind(&mut self, error: Error) -> Error {
        let Error::Store(StoreError::Damaged(cause)) = &error else { return error };
        if !self.state.context.store.is_shared() || !mem::take(&mut self.in_step) {
            return error;
        }
        self.lose_events(cause)
    }

    fn lose_events(&mut self, cause: &str) -> Error {
        tracing::error!(network = %self.state.entry.id, cause, "the store has lost events");
        self.begin_edition();
        self.lose_sight(Phase::Unknown);
        StoreError::Unavailable("the store has lost events of this network; try again".into())
            .into()
    }

    /// The store has lost writes that readers may have seen.
    fn begin_edition(&mut self) {
        self.can_resume = false;
        self.state.memory.lock().edition.0 += 1;
    }

    /// Waits for commands, or for a reason to look at the store. False once none can come.
    async fn take(&mut self) -> bool {
        let State { context, entry, event_followers, setting_followers, .. } = &*self.state;
        let watched = context.store.is_shared()
            && !(event_followers.is_empty() && setting_followers.is_empty());
        let news = async { context.store.news(entry, self.durable).await };
        let mut next = tokio::select! {
            biased;
            mail = self.mailbox.recv() => mail,
            () = news, if watched => return true,
        };
        if self.is_busy {
            // The calls that have arrived with this one can share its sync.
            tokio::task::yield_now().await;
        }
        let mut joins = 0;
        while let Some(mail) = next {
            let command = match mail {
                Mail::Command(command) => command,
                Mail::Switch(order) => {
                    self.order = Some(order);
                    return true;
                }
            };
            joins += command.effort.joins();
            self.group.push(command);
            next = (joins < limits::GROUP_JOINS).then(|| self.mailbox.try_recv().ok()).flatten();
        }
        !self.group.is_empty()
    }

    /// Decides the group and makes it durable.
    async fn serve(&mut self) -> Result<()> {
        self.check_exists()?;
        if self.group.iter().all(|command| command.effort == Effort::Refresh) {
            self.catch_up().await?;
            self.decide(Ok(())).await;
            self.in_step = true;
            return Ok(());
        }
        for _ in 0..limits::CONFLICTS {
            let turn = self.take_turn().await?;
            let outcome = self.decide(turn.room()).await;
            match self.commit(turn, outcome).await {
                Err(StoreError::Conflict) => {}
                other => return Ok(other?),
            }
        }
        Err(StoreError::Conflict.into())
    }

    /// Gets a turn to write, with memory at the end of the log.
    async fn take_turn(&mut self) -> Result<Box<dyn Turn>> {
        if !self.in_step {
            self.catch_up().await?;
        }
        loop {
            let State { context, entry, .. } = &*self.state;
            let (turn, missed) = context.store.turn(entry, self.durable).await?;
            // A long way to catch up must not hold up the other replicas.
            let turn = (!missed.more).then_some(turn);
            self.apply(missed).await?;
            match turn {
                Some(turn) => return Ok(turn),
                None => self.catch_up().await?,
            }
        }
    }

    /// Brings memory to the end of the log.
    async fn catch_up(&mut self) -> Result<()> {
        let state = self.state.clone();
        if !self.in_step {
            return self.reload().await;
        }
        loop {
            let page = state.context.store.changes(&state.entry, self.durable).await?;
            let more = page.more;
            self.apply(page).await?;
            if !more {
                return Ok(());
            }
        }
    }

    async fn reload(&mut self) -> Result<()> {
        let state = self.state.clone();
        if self.can_resume && state.context.store.is_shared() {
            // The failover that failed a write may also have lost what readers saw before it.
            let (page, mut trail) =
                (state.context.store.changes(&state.entry, self.durable).await, self.trail);
            match page.and_then(|page| trail.follow(&page)) {
                Err(StoreError::Damaged(cause)) => return Err(self.lose_events(&cause)),
                other => other?,
            }
        }
        let (retention, pinned) = (state.context.limits.retention(), state.pins.earliest());
        let Loaded { network, mut book, trail } =
            replay::load(&*state.context.store, &state.entry, retention, pinned).await?;
        if network.sequence() < self.durable.sequence {
            self.begin_edition();
        }
        let can_resume = mem::replace(&mut self.can_resume, true);
        let earlier = self.hold_book().await;
        if can_resume
            && (book.is_in_use() || earlier.is_in_use() || !earlier.reductions().is_empty())
        {
            in_place(|| book.resume(earlier, &network));
        }
        let figures = Figures::of(View { network: &network, book: &book });
        let earlier = mem::replace(earlier, book);
        let mut current = state.network.write().await;
        let outdated = mem::replace(&mut *current, network);
        // The new network may have forgotten the moment that reads have shown so far.
        state.phase.send_replace(Phase::Live(figures));
        drop(current);
        if outdated.sequence().0 > SMALL_EVENTS {
            tokio::task::spawn_blocking(|| drop((outdated, earlier)));
        }
        (self.trail, self.is_midway) = (trail, false);
        self.publish(None).await;
        Ok(())
    }

    /// Applies what other replicas have written.
    async fn apply(&mut self, page: Page) -> Result<()> {
        self.trail.follow(&page)?;
        self.is_midway = page.more;
        if replay::is_empty(&page) && matches!(*self.state.phase.borrow(), Phase::Live(_)) {
            return Ok(());
        }
        self.in_step = false;
        let state = self.state.clone();
        let book = self.hold_book().await;
        let mut network = state.network.write().await;
        in_place(|| replay::apply(&page, &mut network, book))
            .map_err(|it| it.in_network(&state.entry.id))?;
        drop(network);
        self.publish(None).await;
        Ok(())
    }

    /// From here until the outcome is committed, memory is ahead of the store.
    async fn decide(&mut self, room: Result<(), StoreError>) -> Outcome {
        let joins = |command: &Command| match command.effort {
            Effort::Refresh => 0,
            Effort::Joins(count) => count,
            Effort::Unbounded(_) => limits::GROUP_JOINS,
        };
        let (joins, mut pace) = (self.group.iter().map(joins).sum(), self.pace);
        self.in_step = false;
        let (state, follows, mut group) =
            (self.state.clone(), self.durable, mem::take(&mut self.group));
        let book = self.hold_book().await;
        let mut network = state.network.write().await;
        let decide = |network: &mut Network| {
            let mut draft = Draft::new(network, book, room, state.context.limits.max_devices);
            group.iter_mut().for_each(|command| command.decide(&mut draft));
            draft.finish(follows)
        };
        let outcome = pace.run(joins, &mut network, decide);
        (self.group, self.pace) = (group, pace);
        outcome
    }

    async fn commit(&mut self, turn: Box<dyn Turn>, outcome: Outcome) -> Result<(), StoreError> {
        match outcome {
            Outcome::Nothing => {
                self.in_step = true;
                turn.pass().await?;
            }
            Outcome::Append { commit, figures, raises } => {
                let events = figures.summary.sequence.0 - self.durable.sequence.0;
                let started = Instant::now();
                let mut trail = self.trail;
                commit.record.iter().for_each(|record| trail.add(record));
                turn.append(*commit).await?;
                self.trail = trail;
                let metrics = &self.state.context.metrics;
                metrics.sync_seconds.observe(started.elapsed().as_secs_f64());
                if events > 0 {
                    metrics.group_size.observe(events as f64);
                }
                metrics.events.inc_by(events);
                metrics.raises.inc_by(raises);
                self.publish(Some(figures)).await;
            }
            Outcome::Delete => {
                turn.delete(self.durable.sequence).await?;
                self.end();
            }
        }
        Ok(())
    }

    /// Shows readers and watchers all that memory holds, which is now known to be durable. Its
    /// `figures` may be at hand. Old events are then forgotten.
    async fn publish(&mut self, figures: Option<Figures>) {
        let (state, before) = (self.state.clone(), self.durable.sequence);
        let (was_changing_over, log_bytes) = (self.was_changing_over, self.trail.bytes);
        let book = &*self.hold_book().await;
        let guard = state.network.read().await;
        let network = &*guard;
        let view = View { network, book };
        state.log_bytes.store(log_bytes, Relaxed);
        state.phase.send_replace(Phase::Live(figures.unwrap_or_else(|| Figures::of(view))));

        if before < network.horizon() {
            state.event_followers.wake_all();
        } else if !state.event_followers.is_empty() {
            state.event_followers.wake(network.named_after(before));
        }
        if !state.setting_followers.is_empty() {
            let retuned = network.duty_changes(before).map(|(_, slot)| network.id_at(slot));
            let has_ended = was_changing_over && !book.is_changing_over();
            let reduced = if has_ended { book.reductions() } else { &[] };
            state.setting_followers.wake(retuned.chain(reduced.iter().map(|id| &**id)));
        }
        (self.durable, self.was_changing_over) = (tip(view), book.is_changing_over());
        self.in_step = true;

        let freed = |it: &Network| it.horizon().0.saturating_sub(it.slot_count() as u64);
        state.freed_events.store(freed(network), Relaxed);
        if let Some(until) = state.context.limits.retention().due(network, state.pins.earliest()) {
            drop(guard);
            let mut network = state.network.write().await;
            in_place(|| network.forget(until));
            state.freed_events.store(freed(&network), Relaxed);
        }
    }

    /// The network is gone. What is still in the mailbox gets that answer.
    fn end(&mut self) {
        self.lose_sight(Phase::Gone);
        self.mailbox.close();
    }

    fn lose_sight(&self, phase: Phase) {
        self.state.phase.send_replace(phase);
        self.state.event_followers.wake_all();
        self.state.setting_followers.wake_all();
    }
}

impl Drop for Worker {
    /// Frees the network off the async workers, however long handles remain. If the worker
    /// panicked, this is also what ends the watches.
    fn drop(&mut self) {
        if self.check_exists().is_ok() {
            self.lose_sight(Phase::Unknown);
        }
        self.state.memory.lock().content = Content::Nothing;
        let state = self.state.clone();
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn_blocking(move || {
                let empty = Network::new(state.entry.spec.clone());
                let _book = mem::take(&mut *state.book.blocking_write());
                let _network = mem::replace(&mut *state.network.blocking_write(), empty);
            });
        }
    }
}
