//! The lower bound, the optimum and the approximation.

use std::cell::Cell;

use rangecast_engine::{
    Arrival, Length, Link, Network, Position, Radio, Space, Strategy,
    generate::{Shape, layout},
    offline::{Budget, Instance, OPTIMUM_DEVICES, Unlimited, approximation, lower_bound, optimum},
};

use crate::{assert_close, brute_force::Table, network, settings, upper_bounds::rugged};

/// Runs out after it has been asked so many times.
pub(crate) struct Countdown(pub(crate) Cell<u32>);

impl Budget for Countdown {
    fn cancelled(&self) -> bool {
        false
    }

    fn spent(&self) -> f64 {
        f64::from(self.0.replace(self.0.get().saturating_sub(1)) == 0)
    }
}

/// Networks of every space, shape and kind of range, each with its seed.
fn varied(count: usize, seeds: u64) -> impl Iterator<Item = (u64, Network)> {
    (0..seeds).map(move |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let space = [Space::Line, Space::Plane, Space::Volume, Space::Measured][seed as usize % 4];
        let alpha = [1.0, 1.5, 2.0, 2.0, 3.0, 8.0][random.usize(..6)];
        let arrivals = match Shape::ALL.get(random.usize(..5)) {
            None if space != Space::Measured => rugged(space, count, seed),
            shape => layout(*shape.unwrap_or(&Shape::Outward), space, count, seed),
        };
        let mut settings = settings(space, Strategy::CheapestIncrease, alpha);
        match random.usize(..4) {
            0 => settings.max_range = Some(600.0),
            1 => {
                let steps = [1.3, 1.9, 2.4, 2.9].map(|decades| 10.0 * alpha * decades - 50.0);
                settings.radio = Some(Radio::new(steps.into(), -90.0, 40.0));
            }
            _ => {}
        }
        (seed, network(settings, &arrivals))
    })
}

#[test]
fn the_optimum_is_that_of_brute_force_and_the_bound_is_below_it() {
    let (mut ratios, mut gaps) = (Vec::new(), 0);
    for (seed, network) in varied(11, 400) {
        let (instance, expected) = (Instance::of(&network).unwrap(), Table::of(&network).optimum());
        let bound = lower_bound(&instance, &Unlimited);
        let found = optimum(&instance, &bound, &Unlimited).unwrap().proven();
        assert_close(found.unwrap_or_else(|| panic!("seed {seed}")), expected, 1e-7);
        assert!(bound.value <= expected, "seed {seed}");
        ratios.extend((expected > 0.0).then_some(bound.value / expected));
        gaps += usize::from(bound.value < 0.999 * expected);
    }
    assert!(ratios.iter().sum::<f64>() > 0.995 * ratios.len() as f64);
    assert!(gaps > 0, "no case needed the integer program");
}

#[test]
fn the_optimum_is_found_from_a_weak_bound_too() {
    for (seed, network) in varied(10, 100) {
        let instance = Instance::of(&network).unwrap();
        let weak = lower_bound(&instance, &Countdown(0.into()));
        let found = optimum(&instance, &weak, &Unlimited).unwrap().proven();
        let expected = Table::of(&network).optimum();
        assert_close(found.unwrap_or_else(|| panic!("seed {seed}")), expected, 1e-7);
    }
}

#[test]
fn the_shares_overload_no_set_and_none_can_grow() {
    for (seed, network) in varied(70, 48) {
        let bound = lower_bound(&Instance::of(&network).unwrap(), &Unlimited);
        assert_close(bound.shares.iter().map(|it| it.1).sum(), bound.value, 1e-12);
        for slack in Table::of(&network).least_slacks(&bound.shares) {
            assert!((0.0..1e-9).contains(&slack), "seed {seed}: {slack}");
        }
    }
}

#[test]
fn running_out_of_time_costs_tightness_but_never_truth() {
    let arrivals = layout(Shape::Outward, Space::Plane, 900, 1);
    let network = network(settings(Space::Plane, Strategy::default(), 3.0), &arrivals);
    let (instance, table) = (Instance::of(&network).unwrap(), Table::of(&network));
    let [hurried, full] =
        [0, u32::MAX].map(|polls| lower_bound(&instance, &Countdown(polls.into())));
    assert!(0.0 < hurried.value && hurried.value < full.value);
    assert!(network.summary().energy < 1.25 * full.value);
    for bound in [&hurried, &full] {
        assert!(table.least_slacks(&bound.shares).iter().all(|&slack| slack >= 0.0));
    }

    let known = optimum(&instance, &hurried, &Countdown(0.into())).unwrap();
    assert_eq!(known.proven(), None);
    assert!(known.at_least == hurried.value && known.at_most >= full.value);
    assert_eq!(approximation(&instance, &Countdown(0.into())), None);
}

#[test]
fn the_optimum_is_not_tried_beyond_its_limit() {
    let arrivals = layout(Shape::Uniform, Space::Line, OPTIMUM_DEVICES + 1, 1);
    let network = network(settings(Space::Line, Strategy::default(), 2.0), &arrivals);
    let instance = Instance::of(&network).unwrap();
    assert_eq!(optimum(&instance, &lower_bound(&instance, &Unlimited), &Unlimited), None);
}

#[test]
fn theorem_5_5_the_approximation_is_feasible_and_within_5_to_the_alpha() {
    for (seed, network) in varied(10, 300) {
        let (settings, table) = (network.spec().settings(), Table::of(&network));
        let answer = approximation(&Instance::of(&network).unwrap(), &Unlimited).unwrap();
        assert_eq!(answer.unreached_count, table.unreached_count(&answer.ranges), "seed {seed}");
        let costs = answer.ranges.iter().map(|range| range.powf(settings.alpha));
        assert_close(answer.energy, costs.sum(), 1e-9);
        if settings.radio.is_none() {
            let most = 5_f64.powf(settings.alpha) * table.optimum() * (1.0 + 1e-9);
            assert!(answer.energy <= most, "seed {seed}");
            let metric = settings.space != Space::Measured && settings.max_range.is_none();
            assert!(answer.unreached_count == 0 || !metric, "seed {seed}");
        }
    }
}

#[test]
fn the_approximation_says_when_links_that_are_no_metric_defeat_it() {
    // The sets around d0 and d1 share d2, so d0 takes over from d1, but has no link to d3.
    let links: [&[(&str, f64)]; 4] =
        [&[], &[("d0", 1.0)], &[("d0", 2.0), ("d1", 2.0)], &[("d1", 2.0)]];
    let link = |&(id, distance): &(&str, f64)| Link {
        device_id: id.into(),
        length: Length::Distance(distance),
    };
    let arrivals: Vec<Arrival> = (links.iter().enumerate())
        .map(|(number, links)| Arrival {
            id: format!("d{number}"),
            position: Position::Measured(links.iter().map(link).collect()),
        })
        .collect();
    let network = network(settings(Space::Measured, Strategy::default(), 2.0), &arrivals);
    let answer = approximation(&Instance::of(&network).unwrap(), &Unlimited).unwrap();
    assert_eq!((answer.ranges, answer.unreached_count), (vec![10.0, 0.0, 0.0, 0.0], 1));
}

#[test]
fn tiny_huge_and_empty_networks_have_an_optimum() {
    for scale in [0.0, 1e-300, 1e-39, 1e-9, 1e9] {
        for count in [0, 1, 2, 9] {
            let mut arrivals = layout(Shape::Uniform, Space::Plane, count, 1);
            for arrival in &mut arrivals {
                let Position::Cartesian(at) = arrival.position else { unreachable!() };
                arrival.position = Position::Cartesian(at.map(|it| it * scale));
            }
            let network = network(settings(Space::Plane, Strategy::default(), 8.0), &arrivals);
            let instance = Instance::of(&network).unwrap();
            let bound = lower_bound(&instance, &Unlimited);
            let known = optimum(&instance, &bound, &Unlimited).unwrap();
            let energy = network.summary().energy;
            assert!(bound.value <= known.at_most && known.proven() <= Some(energy * 1.000_001));
            assert_eq!(approximation(&instance, &Unlimited).unwrap().unreached_count, 0);
        }
    }
}
