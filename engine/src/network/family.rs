//! The broadcast tree. Each device's children form a linked list, so a repair finds those who
//! depend on a device without looking at anyone else.

use std::sync::OnceLock;

use crate::Slot;

#[derive(Default)]
pub(super) struct Family {
    parents: Vec<Option<Slot>>,
    /// Built by the first repair, since joins do not need them.
    lists: OnceLock<Lists>,
}

impl Family {
    /// Adds the next slot, without a parent.
    pub(super) fn push(&mut self) {
        self.parents.push(None);
        if let Some(lists) = self.lists.get_mut() {
            lists.0.push(Kin::default());
        }
    }

    pub(super) fn parent(&self, slot: Slot) -> Option<Slot> {
        self.parents[slot.index()]
    }

    /// In no order.
    pub(super) fn children(&self, slot: Slot) -> impl Iterator<Item = Slot> {
        let Lists(kin) = self.lists.get_or_init(|| Lists::new(&self.parents));
        let first = kin[slot.index()].first_child;
        std::iter::successors(first, |child| kin[child.index()].next_sibling)
    }

    /// `roots` and everyone below them. No root may be below another.
    pub(super) fn with_descendants(&self, roots: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
        let mut found: Vec<Slot> = roots.into_iter().collect();
        let mut next = 0;
        // The bound on `next` ends the walk even if a forged history holds a cycle.
        while next < found.len().min(self.parents.len()) {
            found.extend(self.children(found[next]));
            next += 1;
        }
        found
    }

    pub(super) fn set_parent(&mut self, slot: Slot, parent: Option<Slot>) {
        let old_parent = std::mem::replace(&mut self.parents[slot.index()], parent);
        if let Some(lists) = self.lists.get_mut() {
            old_parent.into_iter().for_each(|parent| lists.unlink(slot, parent));
            parent.into_iter().for_each(|parent| lists.link(slot, parent));
        }
    }
}

/// By slot.
struct Lists(Vec<Kin>);

#[derive(Clone, Copy, Default)]
struct Kin {
    first_child: Option<Slot>,
    previous_sibling: Option<Slot>,
    next_sibling: Option<Slot>,
}

impl Lists {
    fn new(parents: &[Option<Slot>]) -> Self {
        let mut lists = Self(vec![Kin::default(); parents.len()]);
        for (index, parent) in parents.iter().enumerate() {
            parent.iter().for_each(|&parent| lists.link(Slot::new(index), parent));
        }
        lists
    }

    fn link(&mut self, slot: Slot, parent: Slot) {
        let next_sibling = self.0[parent.index()].first_child.replace(slot);
        if let Some(next) = next_sibling {
            self.0[next.index()].previous_sibling = Some(slot);
        }
        let own = &mut self.0[slot.index()];
        (own.previous_sibling, own.next_sibling) = (None, next_sibling);
    }

    fn unlink(&mut self, slot: Slot, parent: Slot) {
        let Kin { previous_sibling, next_sibling, .. } = self.0[slot.index()];
        match previous_sibling {
            Some(previous) => self.0[previous.index()].next_sibling = next_sibling,
            None => self.0[parent.index()].first_child = next_sibling,
        }
        if let Some(next) = next_sibling {
            self.0[next.index()].previous_sibling = previous_sibling;
        }
    }
}
