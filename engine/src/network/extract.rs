//! Taking a network's devices out to be planned afresh, and a planned network's history.

use super::{
    Network,
    history::{Entry, Kind, Place},
};
use crate::{Change, Hookup, Link, Memo, Newcomer, Placement, Position, Sequence, Slot, Terms};

/// What [`Network::apply_with`] takes, and a store keeps.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Run<'a> {
    /// One join, or a move or a removal with its repair.
    pub changes: Vec<Change<'a>>,
    /// The terms of the join.
    pub terms: Terms,
    /// Microseconds since 1970.
    pub time_us: i64,
}

impl Network {
    /// The devices present, the source first, with their parents and the links that still hold.
    pub fn newcomers(&self) -> Vec<Newcomer> {
        let slots = (0..self.roster.len()).map(Slot::new);
        slots.filter_map(|slot| self.newcomer_at(slot, self.sequence())).collect()
    }

    /// One of [`Self::newcomers`] after the event `moment`, if it was present.
    pub(crate) fn newcomer_at(&self, slot: Slot, moment: Sequence) -> Option<Newcomer> {
        let state = self.state_at(slot, moment)?;
        let position = match state.place {
            // Of two devices, the one that took its position later says whether they have a link.
            Place::Links(links) => {
                let placed = self.placed_at(slot, moment)?;
                let holds = |other| self.placed_at(other, moment).is_some_and(|it| it < placed);
                let links = links.iter().filter(|&&(other, _)| holds(other));
                let link =
                    |&(other, length)| Link { device_id: self.roster.id(other).into(), length };
                Position::Measured(links.map(link).collect())
            }
            place => self.position(place),
        };
        Some(Newcomer {
            limits: self.particulars.limits(slot),
            parent_id: state.parent.map(|parent| self.roster.id(parent).into()),
            ..Newcomer::new(self.roster.id(slot), position)
        })
    }

    /// What a successor must know to recognise a device that was present after `moment`.
    pub(crate) fn inherited_terms(&self, slot: Slot, moment: Sequence) -> Terms {
        let placed = || match self.state_at(slot, moment)?.place {
            place @ Place::Links(_) => Some(self.position(place).links().to_vec()),
            _ => None,
        };
        let submitted = self.submitted_at(slot, moment).map(<[_]>::to_vec).or_else(placed);
        Terms { former_join: Some(self.history.joined(slot)), submitted, ..Terms::default() }
    }

    /// The devices present, with their ranges.
    pub(crate) fn present_ranges(&self) -> impl Iterator<Item = (Slot, f64)> {
        let slots = (0..self.roster.len()).map(Slot::new);
        slots
            .filter(|&slot| self.locations.is_active(slot))
            .map(|slot| (slot, self.ranges.get(slot)))
    }

    /// The runs that follow the event `after`. Only under cheapest increase is that the whole
    /// history, since other strategies have memos that it does not keep.
    pub(crate) fn runs(&self, after: Sequence) -> impl Iterator<Item = Run<'_>> {
        let mut events = self.history.after(after);
        std::iter::from_fn(move || {
            let mut run = Run::default();
            for (sequence, entry) in events.by_ref() {
                run.changes.extend(self.change(&entry));
                if entry.kind == Kind::Joined {
                    run.terms = self.particulars.terms(entry.device);
                }
                if !entry.continues {
                    return Some(Run { time_us: self.history.times.at(sequence), ..run });
                }
            }
            None
        })
    }

    fn change(&self, entry: &Entry) -> Option<Change<'_>> {
        let (device, growth) = (entry.device, entry.growth);
        let raised_to = growth.filter(|_| !entry.raises_device).map(|growth| growth.new_range);
        let hookup = entry.parent.map(|parent| Hookup { parent, raised_to });
        let placement = || match self.history.place(entry) {
            Place::Links(links) => Some(Placement::Links(links.into())),
            place => self.position(place).coordinates().map(Placement::Coordinates),
        };
        Some(match entry.kind {
            Kind::Joined => Change::Join {
                id: self.roster.id(device),
                placement: placement()?,
                hookup,
                memo: Memo::default(),
            },
            Kind::Moved => Change::Move { device, placement: placement()? },
            Kind::Removed => Change::Remove { device },
            Kind::Reconnected => Change::Reconnect { device, hookup: hookup? },
        })
    }
}
