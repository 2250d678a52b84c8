//! Each adversary forces the ratio that is claimed for it.

use rangecast_engine::{
    Arrival, Space, Strategy,
    generate::{adaptive, both_sides, hexagon, squares, star},
    offline::{Instance, Unlimited, lower_bound, optimum},
};

use crate::{assert_close, brute_force::Table, network, settings};

fn ratio(space: Space, strategy: Strategy, alpha: f64, arrivals: &[Arrival]) -> f64 {
    let network = network(settings(space, strategy, alpha), arrivals);
    let instance = Instance::of(&network).unwrap();
    let best = optimum(&instance, &lower_bound(&instance, &Unlimited), &Unlimited).unwrap();
    network.summary().energy / best.proven().unwrap()
}

#[test]
fn theorem_2_1_no_strategy_does_better_than_1_576_on_the_line() {
    for &strategy in Strategy::ALL {
        let ratio = ratio(Space::Line, strategy, 2.0, &adaptive(strategy, 2.0).unwrap());
        assert!(ratio >= 1.5763, "{strategy}: {ratio}");
        if matches!(strategy, Strategy::NearestNeighbor | Strategy::CheapestIncrease) {
            assert_close(ratio, 1.5764, 1e-4);
        }
    }
}

#[test]
fn theorem_2_1_no_strategy_is_optimal_for_any_alpha_above_1() {
    for &strategy in Strategy::ALL {
        for alpha in [1.2, 3.0, 8.0] {
            let ratio = ratio(Space::Line, strategy, alpha, &adaptive(strategy, alpha).unwrap());
            assert!(ratio > 1.05, "{strategy} with alpha {alpha}: {ratio}");
        }
    }
}

#[test]
fn theorem_2_3_nearest_neighbor_pays_double_on_the_line() {
    for alpha in [1.5, 2.0, 4.0] {
        assert_close(
            ratio(Space::Line, Strategy::NearestNeighbor, alpha, &both_sides()),
            2.0,
            1e-5,
        );
    }
}

#[test]
fn theorem_3_5_nearest_neighbor_pays_7_608_times_on_the_hexagon() {
    let ratio = |alpha| ratio(Space::Plane, Strategy::NearestNeighbor, alpha, &hexagon());
    assert_close(ratio(2.0), 7.608, 1e-4);
    assert_close(ratio(3.0), 6.0 * (1.0 + 0.517_638_f64.powi(3)), 1e-4);
}

#[test]
fn on_recursive_squares_the_nearest_distances_grow_and_the_energy_does_not() {
    for (rounds, count) in [(2, 21), (3, 85), (4, 341)] {
        let network =
            network(settings(Space::Plane, Strategy::NearestNeighbor, 2.0), &squares(count));
        let distances = Table::of(&network).distances;
        let nearest = |it: usize| distances[it][..it].iter().copied().fold(f64::MAX, f64::min);
        let sum: f64 = (1..count).map(|device| nearest(device).powi(2)).sum();
        assert_close(sum, 0.5 * f64::from(rounds), 1e-9);
        assert!(network.summary().energy < 0.5, "{:?}", network.summary());
    }
}

#[test]
fn the_star_traps_cheapest_increase_but_not_guarded() {
    let ratio = |strategy| ratio(Space::Measured, strategy, 2.0, &star(100));
    assert_close(ratio(Strategy::CheapestIncrease), 64.04, 1e-9);
    assert_close(ratio(Strategy::PrimalDual), 10.88, 1e-9);
    assert!(ratio(Strategy::Guarded) <= 2.0 * 10.88);
}
