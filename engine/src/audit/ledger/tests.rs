//! Damage that a [`Network`] would refuse to apply, planted in its published events instead.

use super::*;
use crate::{Settings, Space};

/// Asserts that `damage` to the history a, b, c (a raised to 2), d (a raised to 3) is reported.
#[track_caller]
fn assert_found(expected: &str, damage: impl FnOnce(&mut Vec<Event<'_>>)) {
    let mut network = Network::new(Spec::new(Settings::new(Space::Plane)).unwrap());
    for (id, x, y) in [("a", 0.0, 0.0), ("b", 0.0, 0.0), ("c", 2.0, 0.0), ("d", -3.0, 0.0)] {
        network.join(id, &Position::plane(x, y)).unwrap();
    }
    let mut events: Vec<_> = network.events(Sequence(0)).collect();
    damage(&mut events);
    let mut ledger = Ledger::new(network.spec());
    events.iter().for_each(|event| ledger.enter(event));
    ledger.close(&network);
    assert!(ledger.violations.iter().any(|it| it.contains(expected)), "{:#?}", ledger.violations);
}

fn last_raise<'a, 'b>(events: &'a mut [Event<'b>]) -> &'a mut Raise<'b> {
    events[3].raise.as_mut().unwrap()
}

#[test]
fn a_false_raise_is_found() {
    assert_found("goes from 2 to 1, not up", |events| last_raise(events).new_range = 1.0);
    assert_found("from 1, but its range was 2", |events| last_raise(events).old_range = 1.0);
    assert_found("is not the event's parent", |events| {
        (last_raise(events).device_id, last_raise(events).old_range) = ("b", 0.0);
    });
}

#[test]
fn a_false_energy_is_found() {
    assert_found("an energy of 8, but the ranges cost 9", |events| events[3].energy = 8.0);
}

#[test]
fn a_broken_history_is_found() {
    assert_found("event 3: it follows event 1", |events| drop(events.remove(1)));
    assert_found("the history ends inside a run", |events| events[3].continues = true);
    assert_found("the join of \"c\" is part of a longer run", |events| events[1].continues = true);
    assert_found("the devices listed are not those", |events| events.truncate(3));
    assert_found("the network's figures are not those", |events| events.truncate(3));
}

#[test]
fn a_false_device_is_found() {
    let joined = |parent_id| EventKind::Joined { position: Position::plane(0.0, 0.0), parent_id };
    assert_found("\"a\" joins while it is present", |events| events[1].device_id = "a");
    assert_found("\"b\" joins without a parent", |events| events[1].kind = joined(None));
    assert_found("\"z\", which is not present", |events| events[1].kind = joined(Some("z")));
    assert_found("\"b\" depends on \"a\", which has left", |events| {
        (events[3].device_id, events[3].kind, events[3].raise) = ("a", EventKind::Removed, None);
    });
}
