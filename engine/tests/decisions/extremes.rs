use fastrand::Rng;
use rangecast_engine::{
    Change, Hookup, Length, Link, Memo, Network, Placement, Position, Radio, Settings, Slot, Space,
    Spec, Strategy,
};

use crate::trial::Trial;

#[test]
fn scales_from_underflow_to_the_largest_coordinate_decide_as_a_scan_does() {
    let mut random = Rng::with_seed(6);
    for (&strategy, alpha) in Strategy::ALL.iter().flat_map(|it| [1.0, 2.0, 8.0].map(|a| (it, a))) {
        for (centre, spread) in [(0.0, 1e-200), (0.0, 1e-45), (9e11, 1e-3), (0.0, 1e12)] {
            let mut settings = Settings::new(Space::Volume);
            (settings.strategy, settings.alpha) = (strategy, alpha);
            let mut trial = Trial::new(settings);
            for step in 0..80 {
                let coordinate = |_| centre + spread * random.f64() * f64::from(step) / 80.0;
                trial.join(&format!("d{step}"), &Position::Cartesian([0; 3].map(coordinate)));
            }
            trial.check_promises();
        }
    }
}

#[test]
fn a_radio_of_absurd_power_still_gives_finite_ranges() {
    for alpha in [1.0, 8.0] {
        let mut radio = Radio::new(vec![300.0], -300.0, 1e-9);
        (radio.antenna_gain_dbi, radio.margin_db, radio.reference_distance) = (300.0, -300.0, 1e6);
        let mut settings = Settings::new(Space::Volume);
        (settings.alpha, settings.radio) = (alpha, Some(radio));
        let mut network = Network::new(Spec::new(settings).unwrap());
        for (id, x) in [("a", -1e12), ("b", 1e12), ("c", 0.0)] {
            network.join(id, &Position::Cartesian([x; 3])).unwrap();
        }
        assert_eq!(network.summary().transmitter_count, 1);
        assert!(network.summary().energy.is_finite());
    }
}

#[test]
fn a_link_that_needs_exactly_a_step_gets_it_despite_rounding() {
    let mut radio = Radio::new(vec![0.1, 0.7, 5.0], -90.2, 40.2);
    radio.margin_db = 0.3;
    let mut settings = Settings::new(Space::Measured);
    (settings.alpha, settings.radio) = (2.7, Some(radio));
    for (loss, step) in [(90.0, 0.1), (90.001, 0.7), (90.6, 0.7), (90.601, 5.0), (94.9, 5.0)] {
        let mut network = Network::new(Spec::new(settings.clone()).unwrap());
        network.join("source", &Position::Measured(vec![])).unwrap();
        let link = Link { device_id: "source".into(), length: Length::PathLossDb(loss) };
        let admission = network.join("new", &Position::Measured(vec![link])).unwrap();
        assert_eq!(admission.raise.unwrap().tx_power_dbm, Some(step), "at {loss} dB");
    }
}

#[test]
fn nothing_remains_of_a_huge_range_that_has_left() {
    let mut settings = Settings::new(Space::Line);
    settings.alpha = 8.0;
    let mut trial = Trial::new(settings);
    for (id, x) in [("source", 0.0), ("relay", 1.0), ("far", 1e12)] {
        trial.join(id, &Position::plane(x, 0.0));
    }
    assert!(trial.disturb("far", None, false) && trial.disturb("relay", None, false));
    assert_eq!(trial.network.summary().energy, 1.0);
    assert!(trial.disturb("source", None, false));
    trial.join("successor", &Position::plane(5.0, 0.0));
    assert_eq!(trial.network.summary().source_id.as_deref(), Some("successor"));
    assert_eq!(trial.network.summary().energy, 0.0);
}

#[test]
fn a_change_that_cannot_follow_its_history_is_an_error_and_no_panic() {
    let at = |x| Placement::Coordinates([x, 0.0, 0.0]);
    let hookup = |index, raised_to| Hookup { parent: Slot::new(index), raised_to };
    let join = |id, x, hookup| Change::Join { id, placement: at(x), hookup, memo: Memo::default() };
    for (change, problem) in [
        (join("b", 3.0, Some(hookup(0, None))), "in use"),
        (join("c", 3.0, None), "one source"),
        (join("c", f64::NAN, Some(hookup(0, None))), "does not fit"),
        (join("c", 3.0, Some(hookup(usize::MAX, None))), "not present"),
        (join("c", 3.0, Some(hookup(0, Some(1.0)))), "does not raise"),
        (Change::Move { device: Slot::new(1), placement: Placement::Links([].into()) }, "not fit"),
        (Change::Remove { device: Slot::new(0) }, "removes the source"),
        (Change::Reconnect { device: Slot::new(1), hookup: hookup(1, None) }, "its own parent"),
    ] {
        let mut network = Network::new(Spec::new(Settings::new(Space::Line)).unwrap());
        network
            .apply(&[join("a", 0.0, None), join("b", 5.0, Some(hookup(0, Some(5.0))))], 0)
            .unwrap();
        let error = network.apply(&[change], 0).unwrap_err().to_string();
        assert!(error.starts_with("event 3 ") && error.contains(problem), "{error}");
    }
}
