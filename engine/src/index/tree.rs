//! An R*-tree of disks. A point is a disk of radius 0.

use rstar::{AABB, ParentNode, RStarInsertionStrategy, RTree, RTreeNode, RTreeObject, RTreeParams};

use super::frame::{Dimensions, Probe, ROUNDING, Region, turn};
use crate::{
    Slot, limits,
    point::{Neighbor, Point},
};

/// A device and how far it reaches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Disk {
    pub(crate) slot: Slot,
    pub(crate) centre: Point,
    pub(crate) radius: f64,
}

impl Disk {
    pub(crate) fn point(slot: Slot, centre: Point) -> Self {
        Self { slot, centre, radius: 0.0 }
    }
}

/// Disks, at most one for each slot.
pub(crate) struct Tree(Shape);

enum Shape {
    Flat(RTree<Leaf<2>, Tuning>),
    Solid(RTree<Leaf<3>, Tuning>),
}

/// Evaluates `$body` with `$tree` bound to the R-tree, whichever its shape.
macro_rules! either {
    ($shape:expr, $tree:ident => $body:expr) => {
        match $shape {
            Shape::Flat($tree) => $body,
            Shape::Solid($tree) => $body,
        }
    };
}

impl Tree {
    /// Loads `disks` in bulk, which is several times faster than inserting them.
    pub(crate) fn new(dimensions: Dimensions, disks: impl Iterator<Item = Disk>) -> Self {
        fn load<const D: usize>(disks: impl Iterator<Item = Disk>) -> RTree<Leaf<D>, Tuning> {
            RTree::bulk_load_with_params(disks.map(Leaf::new).collect())
        }
        Self(match dimensions {
            Dimensions::Two => Shape::Flat(load(disks)),
            Dimensions::Three => Shape::Solid(load(disks)),
        })
    }

    pub(crate) fn insert(&mut self, disk: Disk) {
        either!(&mut self.0, tree => tree.insert(Leaf::new(disk)));
    }

    /// Removes `disk`, which must be given as it was inserted.
    pub(crate) fn remove(&mut self, disk: Disk) {
        let found = either!(&mut self.0, tree => tree.remove(&Leaf::new(disk)).is_some());
        debug_assert!(found, "{disk:?} is not in the tree");
    }

    /// Visits every disk whose edge is within `gap` of `from`, and perhaps a few more, roughly
    /// the nearest first. `visit` gets the distance to the centre and the disk, and returns the
    /// gap for the rest of the search, which must not grow.
    #[inline]
    pub(crate) fn search(&self, from: Point, gap: f64, visit: impl FnMut(Neighbor, Disk) -> f64) {
        either!(&self.0, tree => {
            let probe = Probe::new(from);
            let mut search = Search { gap: probe.padded(gap), probe, nearest_first: gap > 0.0, visit };
            if tree.size() > 0 {
                search.enter(tree.root());
            }
        });
    }

    /// Visits the disks of every subtree that the `explorer` chooses to enter.
    pub(crate) fn explore(&self, explorer: &mut impl Explorer) {
        fn walk<const D: usize>(node: &ParentNode<Leaf<D>>, explorer: &mut impl Explorer) {
            if node.children().is_empty() || !explorer.enters(&node.envelope()) {
                return;
            }
            for child in node.children() {
                match child {
                    RTreeNode::Leaf(leaf) => explorer.visit(leaf.disk()),
                    RTreeNode::Parent(parent) => walk(parent, explorer),
                }
            }
        }
        either!(&self.0, tree => walk(tree.root(), explorer));
    }
}

/// A search that prunes by its own rule.
pub(crate) trait Explorer {
    /// Whether anything in `region` could matter.
    fn enters(&mut self, region: &impl Region) -> bool;
    fn visit(&mut self, disk: Disk);
}

struct Search<const D: usize, V> {
    probe: Probe<D>,
    gap: f64,
    nearest_first: bool,
    visit: V,
}

impl<const D: usize, V: FnMut(Neighbor, Disk) -> f64> Search<D, V> {
    fn enter(&mut self, node: &ParentNode<Leaf<D>>) {
        // Going down the nearest branch first shrinks the gap before the others are judged.
        let first = if self.nearest_first { self.nearest_branch(node) } else { None };
        if let Some(branch) = first {
            if !self.touches(branch) {
                return;
            }
            self.enter(branch);
        }
        for child in node.children() {
            match child {
                RTreeNode::Leaf(leaf) => self.consider(leaf.disk()),
                RTreeNode::Parent(branch) => {
                    if self.touches(branch) && !first.is_some_and(|seen| std::ptr::eq(seen, branch))
                    {
                        self.enter(branch);
                    }
                }
            }
        }
    }

    #[inline]
    fn nearest_branch<'a>(&self, node: &'a ParentNode<Leaf<D>>) -> Option<&'a ParentNode<Leaf<D>>> {
        let (mut nearest, mut least) = (None, f64::INFINITY);
        for child in node.children() {
            let RTreeNode::Parent(branch) = child else { return None };
            let distance_2 = self.probe.distance_2(&branch.envelope());
            if distance_2 < least {
                (nearest, least) = (Some(branch), distance_2);
            }
        }
        nearest
    }

    #[inline]
    fn touches(&self, branch: &ParentNode<Leaf<D>>) -> bool {
        self.probe.distance_2(&branch.envelope()) <= self.gap * self.gap
    }

    #[inline]
    fn consider(&mut self, disk: Disk) {
        let distance = self.probe.point.distance(disk.centre);
        if distance <= disk.radius * (1.0 + ROUNDING) + self.gap {
            let gap = (self.visit)(Neighbor { distance, slot: disk.slot }, disk);
            self.gap = self.probe.padded(gap);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Leaf<const D: usize> {
    slot: Slot,
    centre: [f64; D],
    turned: [f64; D],
    radius: f64,
}

impl<const D: usize> Leaf<D> {
    #[inline]
    fn new(Disk { slot, centre, radius }: Disk) -> Self {
        Self {
            slot,
            centre: std::array::from_fn(|axis| centre.0[axis]),
            turned: turn(centre),
            radius,
        }
    }

    #[inline]
    fn disk(&self) -> Disk {
        let centre = std::array::from_fn(|axis| self.centre.get(axis).copied().unwrap_or(0.0));
        Disk { slot: self.slot, centre: Point(centre), radius: self.radius }
    }
}

impl<const D: usize> RTreeObject for Leaf<D> {
    type Envelope = AABB<[f64; D]>;

    #[inline]
    fn envelope(&self) -> Self::Envelope {
        // A radio may reach so far that the box's volume would overflow. No device is that far.
        let half = self.radius.min(limits::MAX_RANGE) * (1.0 + ROUNDING);
        AABB::from_bounds(self.turned.map(|at| at - half), self.turned.map(|at| at + half))
    }
}

/// Reinsertion is off: it slows inserts by more than it speeds searches.
struct Tuning;

impl RTreeParams for Tuning {
    const MIN_SIZE: usize = 3;
    const MAX_SIZE: usize = 9;
    const REINSERTION_COUNT: usize = 0;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}
