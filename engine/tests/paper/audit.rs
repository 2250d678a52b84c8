//! The audit passes every sound history, and finds what is planted in a damaged one.

use std::cell::Cell;

use fastrand::Rng;
use rangecast_engine::{
    Change, Hookup, Length, Memo, Network, Placement, Position, Radio, Settings, Slot, Space,
    Strategy,
    audit::{Budget, Cancelled, audit, check},
    generate::{Shape, hexagon, layout},
    offline::Unlimited,
};

use crate::{assert_close, brute_force::Table, network, offline::Countdown, settings};

fn radio() -> Radio {
    // With an alpha of 2, these reach 10, 100 and 1,000.
    Radio::new(vec![-30.0, -10.0, 10.0], -90.0, 40.0)
}

#[test]
fn the_audit_exposes_the_hexagon() {
    let network = network(settings(Space::Plane, Strategy::NearestNeighbor, 2.0), &hexagon());
    let report = audit(&network, &Unlimited).unwrap();
    assert_eq!((report.sequence, &report.violations[..]), (network.sequence(), &[][..]));
    assert_close(report.energy / report.lower_bound.unwrap(), 7.6077, 1e-4);
    assert_close(report.guarantee.unwrap(), 321.745, 1e-5);
    assert!(report.replanned_energy.unwrap() < report.energy);
}

#[test]
fn the_certificate_holds_for_every_range_whatever_the_radio_allows() {
    for space in [Space::Plane, Space::Measured] {
        let mut settings = settings(space, Strategy::default(), 2.0);
        (settings.radio, settings.max_range) = (Some(radio()), Some(2000.0));
        let network = network(settings, &layout(Shape::Outward, space, 80, 1));
        let report = audit(&network, &Unlimited).unwrap();
        let slacks = Table::of(&network).with_any_range().least_slacks(&report.certificate);
        assert!(slacks.iter().all(|slack| (0.0..1e-9).contains(slack)));
        assert_eq!(report.guarantee, None);
    }
}

#[test]
fn histories_with_moves_and_removals_are_sound_and_have_no_bound() {
    for (seed, &strategy) in (0..50).zip(Strategy::ALL.iter().cycle()) {
        let (mut random, space) = (Rng::with_seed(seed), Space::ALL[seed as usize / 10]);
        let mut settings = settings(space, strategy, 2.0);
        settings.radio = (seed % 2 == 0 && space != Space::Geographic).then(radio);
        let mut network = network(settings, &layout(Shape::Grid, space, 60, seed));
        let elsewhere = layout(Shape::Uniform, space, 60, seed + 1);
        for _ in 0..60 {
            let (id, position) =
                (&elsewhere[random.usize(..60)].id, &elsewhere[random.usize(..60)].position);
            let repair = match network.find(id, None) {
                Ok(device) if random.bool() => network.decide_move(device, position, true),
                Ok(device) => network.decide_removal(device, true),
                Err(_) => {
                    _ = network.join(id, position);
                    continue;
                }
            };
            if let Ok(repair) = repair {
                network.apply(&repair.run, 0).unwrap();
            }
        }
        let report = audit(&network, &Unlimited).unwrap();
        assert_eq!(report.violations, [""; 0], "seed {seed}");
        assert_close(report.energy, network.summary().energy, 1e-9);
        assert_eq!((report.lower_bound, report.guarantee), (None, None));
        assert!(report.replanned_energy.is_some() && report.certificate.is_empty(), "seed {seed}");
    }
}

#[test]
fn replanning_drops_the_range_that_a_leaver_left_behind() {
    let mut network = line(Settings::new(Space::Line), &[0.0, 2.0, -100.0]);
    let repair = network.decide_removal(Slot::new(2), false).unwrap();
    network.apply(&repair.run, 0).unwrap();
    let report = audit(&network, &Unlimited).unwrap();
    assert_eq!((report.energy, report.replanned_energy), (10_000.0, Some(4.0)));
}

#[test]
fn a_spent_budget_leaves_the_check_complete() {
    let mut network = line(Settings::new(Space::Line), &[0.0, 1.0]);
    network.apply(&[join("far", 50.0, 0, None)], 0).unwrap();
    let report = audit(&network, &Countdown(0.into())).unwrap();
    assert_eq!((report.violations.len(), report.replanned_energy), (1, None));
}

#[test]
fn the_audit_stops_whenever_its_caller_leaves() {
    struct Impatient(Cell<u32>);
    impl Budget for Impatient {
        fn cancelled(&self) -> bool {
            self.0.replace(self.0.get().saturating_sub(1)) == 0
        }
        fn spent(&self) -> f64 {
            0.0
        }
    }
    let network =
        network(Settings::new(Space::Plane), &layout(Shape::Outward, Space::Plane, 99, 1));
    for patience in [0, 1, 2, 50] {
        assert_eq!(audit(&network, &Impatient(patience.into())), Err(Cancelled));
    }
}

/// Devices named a, b, c and so on.
fn line(settings: Settings, places: &[f64]) -> Network {
    let mut network = network(settings, &[]);
    for (id, &x) in ('a'..).zip(places) {
        network.join(&id.to_string(), &Position::plane(x, 0.0)).unwrap();
    }
    network
}

fn hookup(parent: usize, raised_to: Option<f64>) -> Hookup {
    Hookup { parent: Slot::new(parent), raised_to }
}

fn join(id: &str, x: f64, parent: usize, raised_to: Option<f64>) -> Change<'_> {
    let (placement, hookup) = (Placement::Coordinates([x, 0.0, 0.0]), hookup(parent, raised_to));
    Change::Join { id, placement, hookup: Some(hookup), memo: Memo::default() }
}

#[track_caller]
fn assert_found(mut network: Network, run: &[Change<'_>], expected: &[&str]) {
    assert_eq!(check(&network, &Unlimited).unwrap(), [""; 0]);
    network.apply(run, 0).unwrap();
    assert_eq!(check(&network, &Unlimited).unwrap(), expected);
}

/// a reaches b, b reaches c, and c reaches d.
fn chain() -> Network {
    line(Settings::new(Space::Line), &[0.0, 1.0, 2.0, 3.0])
}

#[test]
fn a_newcomer_out_of_range_is_found_even_by_one_bit() {
    let expected = r#"event 5: "e" is 1.0000000000000002 from its parent "a", whose range is 1"#;
    assert_found(chain(), &[join("e", -1_f64.next_up(), 0, None)], &[expected]);
}

#[test]
fn a_move_without_its_repair_is_found() {
    let placement = Placement::Coordinates([9.0, 0.0, 0.0]);
    let expected = [
        r#"event 5: "b" is 9 from its parent "a", whose range is 1"#,
        r#"event 5: "c" is 7 from its parent "b", whose range is 1"#,
    ];
    assert_found(chain(), &[Change::Move { device: Slot::new(1), placement }], &expected);
}

#[test]
fn a_removal_without_its_repair_is_found() {
    let expected = r#"event 5: "c" depends on "b", which has left"#;
    assert_found(chain(), &[Change::Remove { device: Slot::new(1) }], &[expected]);
}

#[test]
fn a_repair_that_closes_a_circle_is_found() {
    let run = [
        Change::Remove { device: Slot::new(1) },
        Change::Reconnect { device: Slot::new(2), hookup: hookup(3, Some(1.0)) },
    ];
    let expected = r#"event 6: the parents of "c" lead in a circle, not to the source"#;
    assert_found(chain(), &run, &[expected]);
}

#[test]
fn a_range_that_the_settings_forbid_is_found() {
    let mut settings = Settings::new(Space::Line);
    settings.max_range = Some(20.0);
    let expected = r#"event 2: "a" is raised to 30, beyond the maximum range of 20"#;
    assert_found(line(settings.clone(), &[0.0]), &[join("b", 30.0, 0, Some(30.0))], &[expected]);

    settings.radio = Some(radio());
    let expected = r#"event 2: "a" is raised to 5, which is not the reach of a legal power step"#;
    assert_found(line(settings.clone(), &[0.0]), &[join("b", 5.0, 0, Some(5.0))], &[expected]);
    let expected = r#"event 2: "b" is 0 from its parent "a", whose range is 0"#;
    assert_found(line(settings, &[0.0]), &[join("b", 0.0, 0, None)], &[expected]);
}

#[test]
fn a_link_that_a_move_has_replaced_is_missed() {
    let network = network(Settings::new(Space::Measured), &rangecast_engine::generate::star(1));
    let placement = Placement::Links([(Slot::new(0), Length::Distance(0.1))].into());
    let expected = r#"event 4: "d2" has no link to its parent "d1""#;
    assert_found(network, &[Change::Move { device: Slot::new(1), placement }], &[expected]);
}

#[test]
fn only_the_first_hundred_violations_are_kept() {
    let mut network = chain();
    for number in 0..150 {
        network.apply(&[join(&number.to_string(), 50.0, 0, None)], 0).unwrap();
    }
    let violations = check(&network, &Unlimited).unwrap();
    assert!(violations.len() == 100 && violations[99].starts_with("event 104: "));
}
