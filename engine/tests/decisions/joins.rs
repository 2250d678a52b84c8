use fastrand::Rng;
use rangecast_engine::{Length, Link, Network, Position, Settings, Space, Spec, Strategy};

use crate::{
    cases::{SHAPES, Shape, all_settings, position},
    trial::Trial,
};

#[test]
fn every_join_is_what_a_scan_would_decide() {
    let mut random = Rng::with_seed(2);
    for settings in all_settings() {
        for shape in SHAPES {
            let mut trial = Trial::new(settings.clone());
            for step in 0..120 {
                let position = position(&mut random, settings.space, shape, step, &trial.ids());
                trial.join(&format!("d{step}"), &position);
                if step % 8 == 0 {
                    trial.check_promises();
                }
            }
        }
    }
}

/// Long quiet spells pile up unindexed positions, and bursts at the edge then search and merge.
#[test]
fn the_lazy_index_agrees_with_a_scan_across_piles_merges_and_generations() {
    let mut random = Rng::with_seed(3);
    for (space, strategy, quiet) in [
        (Space::Plane, Strategy::CheapestIncrease, Shape::Uniform),
        (Space::Volume, Strategy::NearestNeighbor, Shape::Grid),
        (Space::Plane, Strategy::PrimalDual, Shape::Uniform),
    ] {
        let mut settings = Settings::new(space);
        (settings.strategy, settings.alpha) = (strategy, 3.0);
        let mut trial = Trial::new(settings);
        for step in 0..4400 {
            let shape = if step % 700 < 650 { quiet } else { Shape::Outward };
            trial.join(&format!("d{step}"), &position(&mut random, space, shape, step, &[]));
        }
        // Previews search without joining, until the trees of a generation are merged.
        let far = Position::plane(1e6, 1e6);
        let first = trial.network.decide_join("far", &far).unwrap();
        let previews = if strategy == Strategy::PrimalDual { 1 } else { 7000 };
        for _ in 0..previews {
            assert_eq!(trial.network.decide_join("far", &far).unwrap(), first);
        }
        trial.join("far", &far);
        trial.check_promises();
    }
}

/// Each arm has a device at 0.2 from the hub and one at 1. Raising the hub to 1 would serve all.
#[test]
fn the_guard_steps_in_on_a_star_where_cheapest_increase_pays_for_every_arm() {
    let energy = |strategy| {
        let mut settings = Settings::new(Space::Measured);
        settings.strategy = strategy;
        let mut trial = Trial::new(settings);
        let mut placed: Vec<(String, usize, f64)> = Vec::new();
        let arms = [0.2, 1.0].into_iter().flat_map(|depth| (1..=60).map(move |arm| (arm, depth)));
        for (arm, depth) in std::iter::once((0, 0.0f64)).chain(arms) {
            let link = |(id, their_arm, their_depth): &(String, usize, f64)| {
                let sign = if *their_arm == arm { -1.0 } else { 1.0 };
                Link { device_id: id.clone(), length: Length::Distance(depth + sign * their_depth) }
            };
            let id = format!("{arm}/{depth}");
            trial.join(&id, &Position::Measured(placed.iter().map(link).collect()));
            placed.push((id, arm, depth));
        }
        trial.check_promises();
        trial.network.summary().energy
    };
    assert!((energy(Strategy::CheapestIncrease) - (0.04 + 60.0 * 0.64)).abs() < 1e-9);
    assert!(energy(Strategy::Guarded) <= 2.0 * energy(Strategy::PrimalDual));
    assert!(energy(Strategy::Guarded) < 0.6 * energy(Strategy::CheapestIncrease));
}

#[test]
fn a_repeated_join_gives_its_first_answer_and_the_current_range() {
    let mut network = Network::new(Spec::new(Settings::new(Space::Line)).unwrap());
    for (id, x) in [("source", 0.0), ("relay", 10.0), ("leaf", 17.0)] {
        network.join(id, &Position::plane(x, 0.0)).unwrap();
    }
    let again = network.join("relay", &Position::plane(10.0, -0.0)).unwrap();
    assert_eq!((again.repeated, again.sequence.0, again.range), (true, 2, 7.0));
    assert_eq!(again.raise.unwrap().new_range, 10.0);
    let elsewhere = network.join("relay", &Position::plane(11.0, 0.0)).unwrap_err();
    assert_eq!(elsewhere.reason(), "DEVICE_EXISTS");
}
