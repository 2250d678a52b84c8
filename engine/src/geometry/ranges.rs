//! A range for every device, and an index of the transmitters' disks.

use crate::{
    Slot,
    geometry::{
        disks::{Disks, Layout},
        locations::{Locations, Site},
        point::Neighbor,
    },
};

/// Ranges by slot. Whoever lifts or settles a device in the [`Locations`] must do so here too.
#[derive(Default)]
pub(crate) struct Ranges {
    values: Vec<f64>,
    /// The disks of the active transmitters. Built by the first search, so replay needs no index.
    disks: Option<Disks>,
}

impl Ranges {
    /// Gives the next slot a range of 0.
    pub(crate) fn push(&mut self) {
        self.values.push(0.0);
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> f64 {
        self.values[slot.index()]
    }

    /// Sets the range of an active device.
    pub(crate) fn set(&mut self, slot: Slot, range: f64, locations: &Locations) {
        if range < self.get(slot) {
            self.lift(slot, locations);
        }
        self.values[slot.index()] = range;
        self.settle(slot, locations);
    }

    pub(crate) fn has_index(&self) -> bool {
        self.disks.is_some()
    }

    /// Frees the index, and spares its upkeep, until the next search.
    pub(crate) fn drop_index(&mut self) {
        self.disks = None;
    }

    pub(crate) fn lift(&mut self, slot: Slot, locations: &Locations) {
        if let Some(disks) = self.disks.as_mut().filter(|_| self.values[slot.index()] > 0.0) {
            disks.remove(locations.layout(&self.values), slot);
        }
    }

    pub(crate) fn settle(&mut self, slot: Slot, locations: &Locations) {
        if let Some(disks) = self.disks.as_mut().filter(|_| self.values[slot.index()] > 0.0) {
            disks.put(locations.layout(&self.values), slot);
        }
    }

    /// The nearest active transmitter that reaches `site`.
    #[inline]
    pub(crate) fn covering(&mut self, locations: &Locations, site: &Site) -> Option<Neighbor> {
        let Some(point) = site.point() else {
            let reaches = |link: &Neighbor| link.distance <= self.get(link.slot);
            return self.linked(locations, site).filter(reaches).min();
        };
        let (disks, layout) = self.index(locations);
        disks.nearest_around(layout, point)
    }

    /// Visits every active transmitter whose range ends within `gap` of `site`, and perhaps
    /// others. `visit` also gets the range, and returns the gap for the rest of the search.
    #[inline]
    pub(crate) fn near(
        &mut self,
        locations: &Locations,
        site: &Site,
        gap: f64,
        mut visit: impl FnMut(Neighbor, f64) -> f64,
    ) {
        let Some(point) = site.point() else {
            for link in self.linked(locations, site) {
                visit(link, self.get(link.slot));
            }
            return;
        };
        let (disks, layout) = self.index(locations);
        disks.near(layout, point, gap, visit);
    }

    /// The active transmitters to which `site` has a link.
    fn linked(&self, locations: &Locations, site: &Site) -> impl Iterator<Item = Neighbor> {
        let transmits =
            |link: &Neighbor| locations.is_active(link.slot) && self.get(link.slot) > 0.0;
        site.links().iter().copied().filter(transmits)
    }

    /// Only for a geometric network.
    #[inline]
    fn index<'a>(&'a mut self, locations: &'a Locations) -> (&'a Disks, Layout<'a>) {
        let layout = locations.layout(&self.values);
        let disks = self.disks.get_or_insert_with(|| {
            let transmits =
                |&slot: &Slot| locations.is_active(slot) && layout.radii[slot.index()] > 0.0;
            let mut disks = Disks::default();
            disks.extend(layout, (0..layout.radii.len()).map(Slot::new).filter(transmits));
            disks
        });
        (disks, layout)
    }
}
