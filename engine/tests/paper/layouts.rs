//! The generated layouts are what their names say.

use rangecast_engine::{
    Position, Space, Strategy,
    generate::{Shape, layout},
};

use crate::{brute_force::Table, network, settings};

#[test]
fn every_layout_joins_in_full_and_depends_only_on_its_seed() {
    for &space in Space::ALL {
        for &shape in Shape::ALL {
            for count in [0, 1, 200] {
                let arrivals = layout(shape, space, count, 7);
                let network = network(settings(space, Strategy::default(), 2.0), &arrivals);
                assert_eq!(network.device_count(), count as u64);
                assert_eq!(arrivals, layout(shape, space, count, 7));
            }
            assert_ne!(layout(shape, space, 20, 7), layout(shape, space, 20, 8));
        }
    }
}

#[test]
fn outward_devices_arrive_by_their_distance_from_the_source() {
    let arrivals = layout(Shape::Outward, Space::Volume, 100, 1);
    let network = network(settings(Space::Volume, Strategy::default(), 2.0), &arrivals);
    assert!(Table::of(&network).distances[0][1..].is_sorted());
}

#[test]
fn a_grid_has_shared_positions() {
    let positions: Vec<Position> =
        layout(Shape::Grid, Space::Plane, 100, 1).into_iter().map(|it| it.position).collect();
    assert!((1..100).any(|device| positions[..device].contains(&positions[device])));
}
