//! Where a network's devices are now: at points, or at the ends of measured links.

use hashbrown::HashMap;

use crate::{
    Placement, Slot, Space, Spec,
    geometry::{
        disks::Layout,
        index::{Dimensions, PointIndex},
        point::{Neighbor, Point},
        points::Points,
        positions::Positions,
    },
};

/// A position from which distances can be measured.
#[derive(Clone, Debug)]
pub(crate) enum Site {
    Point(Point),
    Links(Vec<Neighbor>),
}

impl Site {
    pub(crate) fn new(spec: &Spec, placement: &Placement) -> Self {
        match placement {
            Placement::Coordinates(at) => Self::Point(Point::new(spec.settings().space, *at)),
            Placement::Links(links) => {
                let neighbor =
                    |&(slot, length)| Some(Neighbor { slot, distance: spec.distance(length)? });
                Self::Links(links.iter().filter_map(neighbor).collect())
            }
        }
    }

    pub(crate) fn point(&self) -> Option<Point> {
        match self {
            Self::Point(point) => Some(*point),
            Self::Links(_) => None,
        }
    }

    pub(crate) fn links(&self) -> &[Neighbor] {
        match self {
            Self::Point(_) => &[],
            Self::Links(links) => links,
        }
    }
}

/// The sites of all devices that have ever joined, by slot. Searches see only the active ones: a
/// device is *lifted* when it leaves, and while it moves or a repair has it cut off.
pub(crate) struct Locations {
    active: Vec<bool>,
    /// Empty in a measured network.
    points: Points,
    positions: Positions,
    /// Only primal-dual fills this.
    index: PointIndex,
    /// Each link, at both its ends. Empty in a geometric network.
    links: Vec<HashMap<Slot, f64>>,
}

impl Locations {
    pub(crate) fn new(space: Space) -> Self {
        let dimensions = Dimensions::of(space);
        let index = PointIndex::new(dimensions);
        let (active, positions, links) = Default::default();
        Self { active, points: Points::new(dimensions), positions, index, links }
    }

    pub(crate) fn dimensions(&self) -> Dimensions {
        self.points.dimensions()
    }

    pub(crate) fn is_active(&self, slot: Slot) -> bool {
        self.active.get(slot.index()) == Some(&true)
    }

    /// Where a device of a geometric network is.
    #[inline]
    pub(crate) fn point(&self, slot: Slot) -> Option<Point> {
        (slot.index() < self.points.len()).then(|| self.points.at(slot.index()))
    }

    /// The devices' disks, if they have these radii by slot.
    pub(super) fn layout<'a>(&'a self, radii: &'a [f64]) -> Layout<'a> {
        Layout { points: &self.points, radii }
    }

    /// The links of a device of a measured network, in no order.
    pub(crate) fn links(&self, slot: Slot) -> impl Iterator<Item = Neighbor> {
        let links = self.links.get(slot.index()).into_iter().flatten();
        links.map(|(&slot, &distance)| Neighbor { distance, slot })
    }

    pub(crate) fn site(&self, slot: Slot) -> Site {
        self.point(slot).map_or_else(|| Site::Links(self.links(slot).collect()), Site::Point)
    }

    /// How far a device is from `site`, unless the two have no link.
    pub(crate) fn neighbor(&self, site: &Site, slot: Slot) -> Option<Neighbor> {
        match site {
            Site::Point(point) => {
                Some(Neighbor { distance: point.distance(self.point(slot)?), slot })
            }
            Site::Links(links) => links.iter().copied().find(|link| link.slot == slot),
        }
    }

    /// How far apart two devices are, unless they have no link.
    pub(crate) fn distance(&self, one: Slot, other: Slot) -> Option<f64> {
        match self.point(one) {
            Some(point) => Some(point.distance(self.point(other)?)),
            None => self.links.get(one.index())?.get(&other).copied(),
        }
    }

    /// Gives the next slot to a device at `site`.
    pub(crate) fn push(&mut self, site: &Site) {
        let slot = Slot::new(self.active.len());
        self.active.push(true);
        match site {
            Site::Point(point) => self.points.push(*point),
            Site::Links(links) => {
                self.links.push(HashMap::new());
                self.relink(slot, links);
            }
        }
    }

    /// Hides an active device from searches.
    pub(crate) fn lift(&mut self, slot: Slot) {
        self.active[slot.index()] = false;
        self.positions.lift(&self.points, slot);
        if let (Some(point), Some(spots)) = (self.point(slot), self.index.home(slot)) {
            spots.remove(slot, point);
        }
    }

    /// Shows a lifted device to searches again.
    pub(crate) fn settle(&mut self, slot: Slot) {
        self.active[slot.index()] = true;
        self.positions.settle(&self.points, slot);
        if let (Some(point), Some(spots)) = (self.point(slot), self.index.home(slot)) {
            spots.insert(slot, point);
        }
    }

    /// Puts a lifted device at `site`.
    pub(crate) fn relocate(&mut self, slot: Slot, site: &Site) {
        match site {
            Site::Point(point) => self.points.set(slot.index(), *point),
            Site::Links(links) => self.relink(slot, links),
        }
    }

    /// Replaces all links of a device, if it is in a measured network.
    pub(crate) fn relink(&mut self, slot: Slot, links: &[Neighbor]) {
        let Some(own) = self.links.get_mut(slot.index()) else { return };
        let new = links.iter().map(|link| (link.slot, link.distance)).collect();
        for other in std::mem::replace(own, new).keys() {
            self.links[other.index()].remove(&slot);
        }
        for link in links {
            self.links[link.slot.index()].insert(slot, link.distance);
        }
    }

    /// The active points by their age, brought up to date for one search.
    pub(crate) fn index(&mut self) -> &PointIndex {
        self.index.refresh(&self.points, &self.active);
        &self.index
    }

    /// The active device nearest to `site`.
    pub(crate) fn nearest(&mut self, site: &Site) -> Option<Neighbor> {
        let Some(point) = site.point() else {
            return site.links().iter().copied().filter(|link| self.is_active(link.slot)).min();
        };
        self.positions.nearest(&self.points, &self.active, point)
    }

    /// Prepares for [`Self::nearest`], so that no search has to.
    pub(crate) fn index_all(&mut self) {
        self.positions.index_all(&self.points, &self.active);
    }
}
