//! Deciding a join.

use super::{Network, Raise};
use crate::{
    Change, DeviceLimits, Hookup, Memo, Newcomer, Placement, Position, Refusal, Sequence, Slot,
    Space, Terms, check_device_id,
    geometry::{locations::Site, point::Neighbor},
    online::candidates::Candidates,
    rules::link::{End, LinkRules},
};

/// What a join comes to, if it is not refused.
#[derive(Clone, Debug, PartialEq)]
pub enum Decision<'a> {
    /// The device is present at this position already.
    Repeated(Slot),
    /// The device is admitted once this change is applied.
    Admit(Change<'a>),
}

/// The answer to a join.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Admission<'a> {
    /// The event that admitted the device; 0 in a preview.
    pub sequence: Sequence,
    /// The device's current parent. The source has none.
    pub parent_id: Option<&'a str>,
    /// The range that the join raised.
    pub raise: Option<Raise<'a>>,
    /// Whether the device was present already.
    pub repeated: bool,
    /// The device's own current range.
    pub range: f64,
    /// The power step behind that range.
    pub tx_power_dbm: Option<f64>,
    /// The length of its chain of parents.
    pub hops: u32,
    /// Whether it is or has been a parent.
    pub relays: bool,
}

impl Network {
    /// Makes the joins of these ids quicker in a large network, if they come next. It helps most
    /// for a few dozen at a time, and changes nothing.
    pub fn expect<'a>(&self, ids: impl IntoIterator<Item = &'a str>) {
        self.roster.expect(ids.into_iter());
    }

    /// Decides the join of a device without limits, and changes nothing.
    pub fn decide_join<'a>(
        &mut self,
        id: &'a str,
        position: &Position,
    ) -> Result<Decision<'a>, Refusal> {
        self.decide(id, position, &DeviceLimits::default(), None).map_err(|refusal| match refusal {
            Refusal::DeviceDiffers(_) => Refusal::DeviceExists(id.into()),
            other => other,
        })
    }

    /// Decides a join, and changes nothing. The change is applied with [`Newcomer::terms`].
    pub fn decide_admission<'a>(
        &mut self,
        newcomer: &'a Newcomer,
    ) -> Result<Decision<'a>, Refusal> {
        let Newcomer { id, position, limits, parent_id } = newcomer;
        self.decide(id, position, limits, parent_id.as_deref())
    }

    fn decide<'a>(
        &mut self,
        id: &'a str,
        position: &Position,
        limits: &DeviceLimits,
        parent_id: Option<&str>,
    ) -> Result<Decision<'a>, Refusal> {
        check_device_id(id)?;
        self.spec.check_limits(limits)?;
        if let Some(slot) = self.present(id) {
            if !self.is_at(slot, position) {
                position.check(self.spec.settings().space)?;
                return Err(self.elsewhere(slot));
            }
            if !limits.is_empty() && *limits != self.particulars.limits(slot) {
                return Err(self.otherwise_limited(slot));
            }
            return Ok(Decision::Repeated(slot));
        }
        let placement = self.place(position, None)?;
        self.decide_placed(id, placement, limits, parent_id).map(Decision::Admit)
    }

    /// Decides the join of a device whose id, position and limits are known to be in order.
    fn decide_placed<'a>(
        &mut self,
        id: &'a str,
        placement: Placement,
        limits: &DeviceLimits,
        parent_id: Option<&str>,
    ) -> Result<Change<'a>, Refusal> {
        self.check_room(1)?;
        if parent_id.is_some() {
            self.spec.require_cheapest_increase("a chosen parent")?;
        }
        let parent = parent_id.map(|parent_id| self.find(parent_id, None)).transpose()?;
        if self.source.is_none() {
            if limits.leaf_only {
                let problem = "the first device is the source, so it cannot be leaf_only";
                return Err(Refusal::InvalidLimits(problem.into()));
            }
            return Ok(Change::Join { id, placement, hookup: None, memo: Memo::default() });
        }

        let site = Site::new(&self.spec, &placement);
        let child = End::silent(self.spec.longest(limits));
        let outcome = match parent {
            Some(parent) => Some((self.chosen_hookup(parent, id, &site, &child)?, Memo::default())),
            None if self.has_mesh_rules() => {
                self.mesh_hookup(&site, &child).zip(Some(Memo::default()))
            }
            None => self.strategy_hookup(&site),
        };
        let (hookup, memo) = outcome.ok_or_else(|| self.no_parent(id, &site, &child))?;
        Ok(Change::Join { id, placement, hookup: Some(hookup), memo })
    }

    fn strategy_hookup(&mut self, site: &Site) -> Option<(Hookup, Memo)> {
        let Self { spec, locations, ranges, policy, .. } = self;
        policy.decide(&mut Candidates { site, pricing: &spec.pricing, locations, ranges })
    }

    fn mesh_hookup(&mut self, site: &Site, child: &End) -> Option<Hookup> {
        let bid = self.with_parents(|network, parents| {
            parents.best(&LinkRules::of(&network.spec), network, site, child)
        })?;
        Some(self.hookup(bid.from))
    }

    fn chosen_hookup(
        &self,
        parent: Slot,
        id: &str,
        site: &Site,
        child: &End,
    ) -> Result<Hookup, Refusal> {
        let unfit = |problem: &str| {
            let parent_id = self.roster.id(parent);
            Refusal::ParentUnfit(format!(
                "{parent_id:?} cannot be the parent of {id:?}: it {problem}"
            ))
        };
        let parent =
            self.locations.neighbor(site, parent).ok_or_else(|| unfit("has no link to it"))?;
        match self.objection(parent, id, child) {
            Some(objection) => Err(unfit(&objection)),
            None => Ok(self.hookup(parent)),
        }
    }

    /// Raises a fit parent just far enough.
    fn hookup(&self, Neighbor { distance, slot }: Neighbor) -> Hookup {
        let range = self.spec.pricing.grant(distance);
        Hookup { parent: slot, raised_to: (range > self.ranges.get(slot)).then_some(range) }
    }

    /// The answer to a join that was just decided. Call it before the change is applied.
    pub fn admission(&self, decision: &Decision<'_>) -> Admission<'_> {
        match *decision {
            Decision::Repeated(slot) => self.current_admission(slot, true),
            Decision::Admit(Change::Join {
                hookup: Some(Hookup { parent, raised_to }),
                ref placement,
                ..
            }) => {
                let site = || Site::new(&self.spec, placement);
                let range = self.answering_range(parent, site).unwrap_or(0.0);
                Admission {
                    parent_id: Some(self.roster.id(parent)),
                    raise: raised_to
                        .map(|range| self.raise(parent, self.ranges.get(parent), range)),
                    range,
                    tx_power_dbm: self.spec.tx_power_dbm(range),
                    hops: self.standings.hops(parent) + 1,
                    ..Admission::default()
                }
            }
            Decision::Admit(_) => Admission::default(),
        }
    }

    /// Decides a join and applies it, for a network that is not stored. The event has no time.
    pub fn join(&mut self, id: &str, position: &Position) -> Result<Admission<'_>, Refusal> {
        let decision = self.decide_join(id, position)?;
        Ok(self.enact(decision, &Terms::default()))
    }

    /// Like [`Self::join`], for a device that may have limits and a chosen parent.
    pub fn admit(&mut self, newcomer: &Newcomer) -> Result<Admission<'_>, Refusal> {
        let decision = self.decide_admission(newcomer)?;
        Ok(self.enact(decision, &newcomer.terms()))
    }

    /// Admits a device whose id is free and whose position and limits are sound, with however
    /// many links.
    pub(crate) fn admit_planned(
        &mut self,
        join: &Newcomer,
        terms: &Terms,
        time_us: i64,
    ) -> Result<(), Refusal> {
        let placement = self.resolve(&join.position, None)?;
        let change =
            self.decide_placed(&join.id, placement, &join.limits, join.parent_id.as_deref())?;
        self.apply_with(&[change], terms, time_us)
            .map_err(|fault| Refusal::InvalidReplan(fault.to_string()))
    }

    /// Whether the next join finds the index that it searches first, and need not build it.
    pub fn is_indexed(&self) -> bool {
        match self.has_mesh_rules() {
            true => self.parents.is_some(),
            false => self.ranges.has_index() || self.spec.settings().space == Space::Measured,
        }
    }

    /// Builds the indexes now, so that the next join need not.
    pub(crate) fn build_indexes(&mut self) {
        let Some(site) = self.source.map(|source| self.locations.site(source)) else { return };
        self.locations.index_all();
        match self.has_mesh_rules() {
            true => self.with_parents(|_, parents| parents.settle()),
            false => self.ranges.near(&self.locations, &site, 0.0, |_, _| 0.0),
        }
    }

    fn enact(&mut self, decision: Decision<'_>, terms: &Terms) -> Admission<'_> {
        match decision {
            Decision::Repeated(slot) => self.current_admission(slot, true),
            Decision::Admit(change) => {
                self.apply_with(&[change], terms, 0).expect("a network accepts its own decision");
                self.current_admission(Slot::new(self.roster.len() - 1), false)
            }
        }
    }

    fn current_admission(&self, slot: Slot, repeated: bool) -> Admission<'_> {
        let (sequence, range) = (self.history.joined(slot), self.ranges.get(slot));
        let raise = match self.history.base(slot) {
            Some(base) => base.join_raise.map(|(raised, old, new)| self.raise(raised, old, new)),
            None => self.history.entry(sequence).and_then(|entry| self.raise_by(&entry)),
        };
        Admission {
            sequence,
            parent_id: self.family.parent(slot).map(|parent| self.roster.id(parent)),
            raise,
            repeated,
            range,
            tx_power_dbm: self.spec.tx_power_dbm(range),
            hops: self.standings.hops(slot),
            relays: self.standings.relays(slot),
        }
    }
}
