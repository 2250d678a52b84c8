//! The broadcast tree. Each device's children form a linked list, so a repair finds those who
//! depend on a device without looking at anyone else.

use crate::Slot;

#[derive(Clone, Copy, Default)]
struct Kin {
    parent: Option<Slot>,
    first_child: Option<Slot>,
    previous_sibling: Option<Slot>,
    next_sibling: Option<Slot>,
}

#[derive(Default)]
pub(super) struct Family(Vec<Kin>);

impl Family {
    /// Adds the next slot, without a parent.
    pub(super) fn push(&mut self) {
        self.0.push(Kin::default());
    }

    pub(super) fn parent(&self, slot: Slot) -> Option<Slot> {
        self.0[slot.index()].parent
    }

    pub(super) fn children(&self, slot: Slot) -> impl Iterator<Item = Slot> {
        let first = self.0[slot.index()].first_child;
        std::iter::successors(first, |child| self.0[child.index()].next_sibling)
    }

    /// `roots` and everyone below them. No root may be below another.
    pub(super) fn with_descendants(&self, roots: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
        let mut found: Vec<Slot> = roots.into_iter().collect();
        let mut next = 0;
        // The bound on `next` ends the walk even if a forged history holds a cycle.
        while next < found.len().min(self.0.len()) {
            found.extend(self.children(found[next]));
            next += 1;
        }
        found
    }

    pub(super) fn set_parent(&mut self, slot: Slot, parent: Option<Slot>) {
        let Kin { parent: old_parent, previous_sibling, next_sibling, first_child } =
            self.0[slot.index()];
        match (previous_sibling, old_parent) {
            (Some(previous), _) => self.0[previous.index()].next_sibling = next_sibling,
            (None, Some(old_parent)) => self.0[old_parent.index()].first_child = next_sibling,
            (None, None) => {}
        }
        if let Some(next) = next_sibling {
            self.0[next.index()].previous_sibling = previous_sibling;
        }

        let next_sibling =
            parent.and_then(|parent| self.0[parent.index()].first_child.replace(slot));
        if let Some(next) = next_sibling {
            self.0[next.index()].previous_sibling = Some(slot);
        }
        self.0[slot.index()] = Kin { parent, first_child, previous_sibling: None, next_sibling };
    }
}
