//! Judges what callers saw during a fault test against the history that is left afterwards.

use std::collections::BTreeMap;

use rangecast_client::v1::{self, event::Kind};

/// All that was seen of one network.
#[derive(Clone, Default)]
pub(crate) struct Evidence {
    pub(crate) acks: Vec<Ack>,
    pub(crate) reads: Vec<Read>,
    /// The whole history, as each replica lists it and as each watch has streamed it.
    pub(crate) histories: Vec<Vec<v1::Event>>,
}

/// A write that was acknowledged.
#[derive(Clone, Debug)]
pub(crate) struct Ack {
    /// The last event of its run.
    pub(crate) sequence: u64,
    /// The event that was asked for, which must be in that run.
    pub(crate) kind: Kind,
    pub(crate) effect: Effect,
}

/// What else the reply said of that last event.
#[derive(Clone, Debug)]
pub(crate) enum Effect {
    Raise(Option<v1::Raise>),
    Energy(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Read {
    /// The latest event that anybody had been shown when the read began.
    pub(crate) floor: u64,
    pub(crate) sequence: u64,
    pub(crate) shown: Shown,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shown {
    /// Of all transmitters.
    Ranges(BTreeMap<String, f64>),
    Energy(f64),
}

/// Each has the sequence number at which it shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Violation {
    HistoriesDiffer(u64),
    Gap(u64),
    Lost(u64),
    Changed(u64),
    RangeDecreased(u64),
    StaleRead(u64),
    /// A read showed a moment that is not in the history.
    PhantomRead(u64),
}

impl Evidence {
    pub(crate) fn violations(&self) -> Vec<Violation> {
        let (history, others) = self.histories.split_first().expect("a history");
        let mut found: Vec<_> = others.iter().filter_map(|it| difference(history, it)).collect();
        found.extend(self.acks.iter().filter_map(|ack| ack.violation(history)));
        let stale = self.reads.iter().filter(|read| read.sequence < read.floor);
        found.extend(stale.map(|read| Violation::StaleRead(read.sequence)));
        found.extend(self.replay(history));
        found
    }

    /// Follows the ranges through the history, and holds each read against its moment.
    fn replay(&self, history: &[v1::Event]) -> Vec<Violation> {
        let mut reads: Vec<&Read> = self.reads.iter().filter(|read| read.sequence > 0).collect();
        reads.sort_by_key(|read| read.sequence);
        let mut reads = reads.into_iter().peekable();
        let (mut ranges, mut found) = (BTreeMap::new(), Vec::new());
        for (sequence, event) in (1..).zip(history) {
            if event.sequence != sequence {
                return vec![Violation::Gap(sequence)];
            }
            if let Some(Kind::Removed(removed)) = &event.kind {
                ranges.remove(&removed.device_id);
            }
            if let Some(raise) = &event.raise {
                let before = ranges.insert(raise.device_id.clone(), raise.new_range).unwrap_or(0.0);
                if raise.old_range != before || raise.new_range <= before {
                    found.push(Violation::RangeDecreased(sequence));
                }
            }
            while let Some(read) = reads.next_if(|read| read.sequence == sequence) {
                let is_true = match &read.shown {
                    Shown::Ranges(shown) => *shown == ranges,
                    Shown::Energy(shown) => *shown == event.energy,
                };
                if event.continues || !is_true {
                    found.push(Violation::PhantomRead(sequence));
                }
            }
        }
        found.extend(reads.map(|read| Violation::PhantomRead(read.sequence)));
        found
    }
}

fn difference(one: &[v1::Event], other: &[v1::Event]) -> Option<Violation> {
    let agreed = one.iter().zip(other).take_while(|(one, other)| one == other).count();
    (agreed < one.len().max(other.len())).then_some(Violation::HistoriesDiffer(agreed as u64 + 1))
}

impl Ack {
    fn violation(&self, history: &[v1::Event]) -> Option<Violation> {
        let Some((last, before)) =
            history.get(..self.sequence as usize).and_then(<[_]>::split_last)
        else {
            return Some(Violation::Lost(self.sequence));
        };
        let mut run = before.iter().rev().take_while(|event| event.continues).chain([last]);
        let has_effect = match &self.effect {
            Effect::Raise(raise) => last.raise == *raise,
            Effect::Energy(energy) => last.energy == *energy,
        };
        let is_there = run.any(|event| event.kind.as_ref() == Some(&self.kind));
        (last.continues || !has_effect || !is_there).then_some(Violation::Changed(self.sequence))
    }
}

/// Faults are planted in the evidence of a real run, which is sound without them.
#[tokio::test]
async fn each_planted_fault_is_caught() {
    use crate::{cluster_load::Load, harness::Server};

    let server = Server::start();
    let load = Load::start(vec![server.url().into()]).await;
    load.progress(&[0], 100).await;
    let sound = load.finish().await;
    assert_eq!(sound.violations(), []);

    let catches = |expected: Violation, plant: &dyn Fn(&mut Evidence)| {
        let mut evidence = sound.clone();
        plant(&mut evidence);
        let found = evidence.violations();
        assert!(found.contains(&expected), "{expected:?} is not among {found:?}");
    };
    let everywhere = |expected, plant: &dyn Fn(&mut Vec<v1::Event>)| {
        catches(expected, &|evidence| evidence.histories.iter_mut().for_each(plant));
    };
    let latest = sound.acks.iter().map(|ack| ack.sequence).max().unwrap();
    let raise = sound.histories[0].iter().position(|event| event.raise.is_some()).unwrap();
    let read = sound.reads.iter().rposition(|read| read.sequence > 0).unwrap();
    let moment = sound.reads[read].sequence;

    everywhere(Violation::Lost(latest), &|history| history.truncate(latest as usize - 1));
    everywhere(Violation::Gap(5), &|history| drop(history.remove(4)));
    everywhere(Violation::Changed(latest), &|history| {
        history[..latest as usize].iter_mut().for_each(|event| event.kind = None);
    });
    everywhere(Violation::RangeDecreased(raise as u64 + 1), &|history| {
        history[raise].raise.as_mut().unwrap().new_range = -1.0;
    });
    catches(Violation::HistoriesDiffer(3), &|it| it.histories[1][2].energy += 1.0);
    catches(Violation::StaleRead(moment), &|it| it.reads[read].floor = moment + 1);
    catches(Violation::PhantomRead(moment), &|it| it.reads[read].shown = Shown::Energy(-1.0));
}
