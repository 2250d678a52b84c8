use fastrand::Rng;
use rangecast_engine::{Network, Position, Sequence, Slot};

use crate::{
    cases::{SHAPES, all_settings, position},
    trial::Trial,
};

type Snapshot = Vec<(String, Position, f64, Option<String>)>;

fn snapshot(network: &Network, moment: Sequence) -> Snapshot {
    let devices = network.devices_from(Slot::new(0), moment);
    devices.map(|it| (it.id.into(), it.position, it.range, it.parent_id.map(Into::into))).collect()
}

#[test]
fn joins_moves_removals_and_restarts_keep_the_promises_and_the_past() {
    let mut random = Rng::with_seed(4);
    let (mut allowed, mut refused) = (0, 0);
    for (settings, shape) in all_settings().flat_map(|it| SHAPES.map(|shape| (it.clone(), shape))) {
        let (space, mut trial, mut past) = (settings.space, Trial::new(settings), Vec::new());
        for step in 0..130 {
            // Ids come from a small pool, so that devices leave and return.
            let id = format!("d{}", random.usize(..40));
            let others: Vec<&str> = trial.ids().into_iter().filter(|&it| it != id).collect();
            let position = position(&mut random, space, shape, step, &others);
            if trial.model.find(&id).is_none() {
                trial.join(&id, &position);
            } else if trial.disturb(&id, random.bool().then_some(&position), random.bool()) {
                allowed += 1;
            } else {
                refused += 1;
            }
            if random.u8(..20) == 0 {
                trial.restart();
            }
            trial.check_promises();
            let now = trial.network.sequence();
            past.push((now, snapshot(&trial.network, now)));
        }
        check_past(&trial.network, &past);
    }
    assert!(allowed > 10_000 && refused > 500, "{allowed} allowed and {refused} refused");
}

fn check_past(network: &Network, past: &[(Sequence, Snapshot)]) {
    for (moment, then) in past.iter().step_by(3) {
        assert_eq!(network.end_of_run(*moment), *moment);
        assert_eq!(&snapshot(network, *moment), then);
        let transmitters = network.transmitters_from(Slot::new(0), *moment).map(|it| it.id);
        assert!(transmitters.eq(then.iter().filter(|it| it.2 > 0.0).map(|it| &it.0)));
        for id in (0..40).step_by(5).map(|number| format!("d{number}")) {
            let range = then.iter().find(|it| it.0 == id).map(|it| it.2);
            assert_eq!(network.device(&id, *moment).map(|it| it.range), range);
        }
    }
    for (id, after) in (0..40).map(|number| (format!("d{number}"), Sequence(number))) {
        let scanned = network.events(after).filter(|event| {
            event.device_id == id || event.raise.as_ref().is_some_and(|it| it.device_id == id)
        });
        assert!(network.events_of(&id, after).eq(scanned));
    }
}
