//! No join order takes a strategy beyond its proven bound.

use fastrand::Rng;
use rangecast_engine::{
    Arrival, EventKind, Position, Sequence, Space, Spec, Strategy,
    audit::guarantee,
    generate::{Shape, layout},
};

use crate::{assert_close, brute_force::Table, network, settings};

/// A few devices at very different scales, which is where strategies go wrong.
pub(crate) fn rugged(space: Space, count: usize, seed: u64) -> Vec<Arrival> {
    let mut random = Rng::with_seed(seed);
    let dimensions = [Space::Line, Space::Plane, Space::Volume].iter().position(|&it| it == space);
    let mut points = vec![[0.0; 3]];
    while points.len() < count {
        let mut point = points[random.usize(..points.len())];
        let scale = 400.0 * 0.2_f64.powi(random.i32(0..4));
        for at in &mut point[..=dimensions.unwrap()] {
            *at += scale * (random.f64() - 0.5);
        }
        points.push(point);
    }
    let arrival =
        |(number, at)| Arrival { id: format!("d{number}"), position: Position::Cartesian(at) };
    points.into_iter().enumerate().map(arrival).collect()
}

fn small_orders(space: Space) -> impl Iterator<Item = (u64, Vec<Arrival>)> {
    (0..40).map(move |seed| match Shape::ALL.get(seed as usize % 8) {
        Some(&shape) => (seed, layout(shape, space, 9, seed)),
        None => (seed, rugged(space, 9, seed)),
    })
}

#[test]
fn the_guarantees_are_those_of_the_paper() {
    use Strategy::{CheapestIncrease, Guarded, NearestNeighbor, PrimalDual, TwoNearestNeighbor};
    let of =
        |space, strategy, alpha| guarantee(&Spec::new(settings(space, strategy, alpha)).unwrap());
    for (space, strategy, alpha, expected) in [
        (Space::Line, CheapestIncrease, 2.0, 2.0),
        (Space::Line, NearestNeighbor, 5.0, 2.0),
        (Space::Plane, NearestNeighbor, 2.0, 321.745),
        (Space::Plane, TwoNearestNeighbor, 2.0, 36.0),
        (Space::Plane, Guarded, 2.0, 72.0),
        (Space::Plane, CheapestIncrease, 3.0, 15.0),
        (Space::Plane, Guarded, 6.0, 12.94),
    ] {
        assert_close(of(space, strategy, alpha).unwrap(), expected, 1e-3);
    }
    assert_eq!(of(Space::Line, NearestNeighbor, 1.0), None);
    assert_eq!(of(Space::Plane, CheapestIncrease, 2.0), None);
    assert_eq!(of(Space::Plane, PrimalDual, 3.0), None);
    assert_eq!(of(Space::Volume, NearestNeighbor, 3.0), None);

    let mut limited = settings(Space::Line, NearestNeighbor, 2.0);
    limited.max_range = Some(10.0);
    assert_eq!(guarantee(&Spec::new(limited).unwrap()), None);
}

#[test]
fn every_guarantee_holds_against_the_optimum() {
    let mut held = 0;
    for space in [Space::Line, Space::Plane] {
        for (seed, arrivals) in small_orders(space) {
            for alpha in [1.5, 2.0, 3.0, 6.0] {
                let network = |strategy| network(settings(space, strategy, alpha), &arrivals);
                let optimum = Table::of(&network(Strategy::default())).optimum();
                for network in Strategy::ALL.iter().map(|&strategy| network(strategy)) {
                    let ratio = network.summary().energy / optimum;
                    let bound = guarantee(network.spec());
                    let allowed = 1.0 - 1e-9..=bound.unwrap_or(f64::MAX) + 1e-9;
                    assert!(allowed.contains(&ratio), "seed {seed}, {:?}: {ratio}", network.spec());
                    held += usize::from(bound.is_some());
                }
            }
        }
    }
    assert_eq!(held, 40 * (4 * 3 + 3 * 3));
}

/// The theorem leaves its constant open. These orders stay within a constant of 1.
#[test]
fn theorem_4_3_primal_dual_stays_within_4_to_the_alpha_times_log_n() {
    for (seed, arrivals) in small_orders(Space::Volume) {
        for alpha in [1.5, 2.0, 4.0] {
            let network = network(settings(Space::Volume, Strategy::PrimalDual, alpha), &arrivals);
            let ratio = network.summary().energy / Table::of(&network).optimum();
            assert!(ratio <= 4_f64.powf(alpha) * 9_f64.log2(), "seed {seed}: {ratio}");
        }
    }
}

#[test]
fn guarded_costs_at_most_twice_its_guard() {
    for (space, guard) in [
        (Space::Plane, Strategy::TwoNearestNeighbor),
        (Space::Volume, Strategy::PrimalDual),
        (Space::Measured, Strategy::PrimalDual),
    ] {
        for (seed, &shape) in (0..20).zip(Shape::ALL.iter().cycle()) {
            let arrivals = layout(shape, space, 100, seed);
            let energy =
                |strategy| network(settings(space, strategy, 2.0), &arrivals).summary().energy;
            assert!(energy(Strategy::Guarded) <= 2.0 * energy(guard), "{space}, seed {seed}");
        }
    }
}

#[test]
fn lemma_3_7_the_charging_disks_of_two_nearest_neighbor_are_disjoint() {
    let mut disk_count = 0;
    for seed in 0..20 {
        let arrivals = match Shape::ALL.get(seed as usize % 5) {
            Some(&shape) => layout(shape, Space::Plane, 150, seed),
            None => rugged(Space::Plane, 150, seed),
        };
        let network = network(settings(Space::Plane, Strategy::TwoNearestNeighbor, 2.0), &arrivals);
        let distances = Table::of(&network).distances;
        let mut disks: Vec<(usize, f64)> = Vec::new();
        for (device, event) in network.events(Sequence(0)).enumerate() {
            if matches!(event.kind, EventKind::Joined { .. }) && event.raise.is_some() {
                let row = &distances[device];
                let radius = row[..device].iter().copied().fold(f64::MAX, f64::min) / 2.0;
                assert!(disks.iter().all(|&(it, its)| row[it] > radius + its), "seed {seed}");
                disks.push((device, radius));
            }
        }
        disk_count += disks.len();
    }
    assert!(disk_count > 100, "{disk_count}");
}
