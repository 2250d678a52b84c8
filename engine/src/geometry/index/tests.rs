use fastrand::Rng;

use super::{Dimensions, Disk, PointIndex, Tree};
use crate::{
    Slot,
    geometry::{
        point::{Neighbor, Point},
        points::Points,
    },
};

/// Enough inserts to pack loose disks several times, and enough removals to empty buckets.
#[test]
fn a_tree_finds_what_a_scan_finds_while_disks_come_and_go() {
    let mut random = Rng::with_seed(1);
    for (dimensions, height) in [(Dimensions::Two, 0.0), (Dimensions::Three, 1.0)] {
        let mut slots = (0..).map(Slot::new);
        let mut new_disk = |random: &mut Rng| {
            let [x, y, z] = [(); 3].map(|()| f64::from(random.u8(..)));
            let radius = f64::from(random.u8(..4)).powi(2);
            Disk { slot: slots.next().unwrap(), centre: Point([x, y, z * height]), radius }
        };
        let mut disks: Vec<Disk> = (0..1000).map(|_| new_disk(&mut random)).collect();
        let mut tree = Tree::new(dimensions, disks.iter().copied());
        for step in 0..30_000 {
            let growing = step < 18_000;
            if growing == (random.u8(..8) > 0) {
                disks.push(new_disk(&mut random));
                tree.insert(disks[disks.len() - 1]);
            } else {
                tree.remove(disks.swap_remove(random.usize(..disks.len())));
            }
            if step % 100 == 0 {
                let Disk { centre: from, radius: gap, .. } = new_disk(&mut random);
                let is_near = |disk: &Disk| from.distance(disk.centre) <= disk.radius + gap;
                let mut found = Vec::new();
                tree.search(from, gap, |_, disk| {
                    found.extend(is_near(&disk).then_some(disk.slot));
                    gap
                });
                let mut scanned: Vec<_> =
                    disks.iter().filter(|it| is_near(it)).map(|it| it.slot).collect();
                found.sort();
                scanned.sort();
                assert_eq!(found, scanned, "step {step}");
            }
        }
    }
}

/// Enough points for a generation of several trees, on a grid where many share a spot.
#[test]
fn a_large_pile_of_points_is_indexed_whole() {
    let mut random = Rng::with_seed(2);
    let mut anywhere = || Point([f64::from(random.u8(..)), f64::from(random.u16(..1000)), 0.0]);
    let points: Vec<Point> = (0..150_000).map(|_| anywhere()).collect();
    let (mut index, mut active) = (PointIndex::new(Dimensions::Two), vec![true; points.len()]);
    let packed = Points::of(Dimensions::Two, &points);
    for from in (0..50).map(|_| anywhere()) {
        index.refresh(&packed, &active);
        let mut found = None;
        index.trees().for_each(|(_, spots)| spots.improve_nearest(from, &mut found));
        let neighbor = |at| Neighbor { distance: from.distance(points[at]), slot: Slot::new(at) };
        let nearest = (0..points.len()).filter(|&at| active[at]).map(neighbor).min().unwrap();
        assert_eq!(found, Some(nearest));

        active[nearest.slot.index()] = false;
        index.home(nearest.slot).unwrap().remove(nearest.slot, points[nearest.slot.index()]);
    }
}
