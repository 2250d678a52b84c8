use fastrand::Rng;

use super::{
    disks::{Disks, Layout},
    index::Dimensions,
    point::{Neighbor, Point},
    points::Points,
    positions::Positions,
};
use crate::Slot;

/// Ways to draw a coordinate: anywhere, on a grid full of ties and crowds, at every scale, and too
/// finely for a trie to part.
const DRAWS: [fn(&mut Rng) -> f64; 4] = [
    |random| random.f64() * 200.0 - 100.0,
    |random| f64::from(random.i8(-2..=2)),
    |random| libm::ldexp(random.f64() - 0.5, random.i32(-1070..40)),
    |random| random.f64() * 1e-31,
];

fn neighbors(points: &[Point], active: &[bool], from: Point) -> impl Iterator<Item = Neighbor> {
    let indexes = (0..points.len()).filter(|&index| active[index]);
    indexes.map(move |index| Neighbor {
        distance: from.distance(points[index]),
        slot: Slot::new(index),
    })
}

#[test]
fn disks_are_found_as_by_a_scan_while_they_come_grow_and_go() {
    let mut random = Rng::with_seed(1);
    let spaces = [(Dimensions::Two, 0.0), (Dimensions::Three, 1.0)];
    for (draw, (dimensions, height)) in DRAWS.into_iter().flat_map(|it| spaces.map(|s| (it, s))) {
        let anywhere =
            |random: &mut Rng| Point([draw(random), draw(random), height * draw(random)]);
        let points: Vec<Point> = (0..3000).map(|_| anywhere(&mut random)).collect();
        let mut radii: Vec<f64> = points.iter().map(|_| draw(&mut random).abs() / 8.0).collect();
        let packed = Points::of(dimensions, &points);
        let (mut disks, mut active) = (Disks::default(), vec![false; points.len()]);
        for bulk in [0..500, 500..1500] {
            disks.extend(Layout { points: &packed, radii: &radii }, bulk.clone().map(Slot::new));
            active[bulk].fill(true);
        }
        for step in 0..6000 {
            let index = random.usize(..points.len());
            active[index] = random.bool();
            radii[index] = radii[index].max(draw(&mut random).abs() / 4.0);
            let layout = Layout { points: &packed, radii: &radii };
            match active[index] {
                true => disks.put(layout, Slot::new(index)),
                false => disks.remove(layout, Slot::new(index)),
            }
            if step % 30 != 0 {
                continue;
            }
            let (from, gap) = (anywhere(&mut random), draw(&mut random).abs() / 8.0);
            let all = || neighbors(&points, &active, from);
            let is_within = |it: &Neighbor, gap| it.distance <= radii[it.slot.index()] + gap;
            assert_eq!(disks.nearest(layout, from), all().min());
            assert_eq!(
                disks.nearest_around(layout, from),
                all().filter(|it| is_within(it, 0.0)).min()
            );
            let mut found = Vec::new();
            disks.near(layout, from, gap, |neighbor, _| {
                found.extend(is_within(&neighbor, gap).then_some(neighbor));
                gap
            });
            let mut visits = 0;
            disks.near(layout, from, gap, |_, _| {
                visits += 1;
                super::STOP
            });
            assert!(visits <= 1 && visits >= found.len().min(1));
            found.sort_by_key(|it| it.slot);
            assert!(found.into_iter().eq(all().filter(|it| is_within(it, gap))), "step {step}");
        }
    }
}

/// Searches come seldom and in bursts, so that piles are both scanned and indexed.
#[test]
fn the_nearest_device_is_the_same_in_the_pile_and_in_the_index() {
    let mut random = Rng::with_seed(2);
    for draw in DRAWS {
        let (mut positions, mut points, mut active) =
            (Positions::default(), Vec::new(), Vec::new());
        for (joins, searches) in [(10, 5), (1000, 20), (1000, 200), (30, 5), (500, 50)] {
            points.extend((0..joins).map(|_| Point([draw(&mut random), draw(&mut random), 0.0])));
            active.resize(points.len(), true);
            let mut packed = Points::of(Dimensions::Two, &points);
            for _ in 0..searches {
                let from = Point([draw(&mut random), draw(&mut random), 0.0]);
                let nearest = neighbors(&points, &active, from).min().unwrap();
                assert_eq!(positions.nearest(&packed, &active, from), Some(nearest));
                positions.lift(&packed, nearest.slot);
                active[nearest.slot.index()] = random.bool();
                if active[nearest.slot.index()] {
                    points[nearest.slot.index()] = from;
                    packed.set(nearest.slot.index(), from);
                    positions.settle(&packed, nearest.slot);
                }
            }
        }
    }
}

/// Without a finest cut, each of these points would add a level.
#[test]
fn points_at_every_scale_need_little_stack() {
    let along =
        |axis: usize, at: f64| Point(std::array::from_fn(|it| if it == axis { at } else { 0.0 }));
    let scales = (-1074..40).map(|exponent| libm::ldexp(1.0, exponent));
    let points: Vec<Point> = scales.flat_map(|at| [0, 1, 2].map(|axis| along(axis, at))).collect();
    let points = Points::of(Dimensions::Three, &points);
    let search = move || {
        let (mut disks, layout) = (Disks::default(), Layout { points: &points, radii: &[] });
        disks.extend(layout, (0..points.len()).map(Slot::new));
        disks.remove(layout, Slot::new(0));
        disks.nearest(layout, Point::default()).map(|it| it.slot)
    };
    let thread = std::thread::Builder::new().stack_size(1 << 20).spawn(search).unwrap();
    assert_eq!(thread.join().unwrap(), Some(Slot::new(1)));
}
