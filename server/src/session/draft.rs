//! A group of commands while it is decided: applied to memory, and not yet stored.

use rangecast_engine::{
    Change, Decision, Hookup, Network, Newcomer, Refusal, Repair, Terms, limits::DEVICE_ID_BYTES,
};
use rangecast_proto::v1;

use super::{Figures, now_us};
use crate::{
    error::{Error, Result},
    settings::{Book, View, check_report},
    store::{Commit, RecordBuilder, Setting, StoreError, Tip},
};

/// A command that fails has changed nothing.
pub(crate) struct Draft<'a> {
    network: &'a mut Network,
    book: &'a mut Book,
    /// Whether the store can take new events.
    room: Result<(), StoreError>,
    max_devices: u64,
    record: RecordBuilder,
    raises: u64,
    deleted: bool,
}

/// What a decided group asks of the store.
pub(super) enum Outcome {
    Nothing,
    Append { commit: Box<Commit>, figures: Figures, raises: u64 },
    Delete,
}

impl<'a> Draft<'a> {
    pub(super) fn new(
        network: &'a mut Network,
        book: &'a mut Book,
        room: Result<(), StoreError>,
        max_devices: u64,
    ) -> Self {
        let record = RecordBuilder::new(network.sequence(), now_us());
        Self { network, book, room, max_devices, record, raises: 0, deleted: false }
    }

    /// See [`Network::expect`].
    pub(crate) fn expect<'i>(&self, ids: impl Iterator<Item = &'i str>) {
        self.network.expect(ids);
    }

    pub(crate) fn join(
        &mut self,
        newcomer: &Newcomer,
        preview: bool,
    ) -> Result<v1::JoinDeviceResponse> {
        let decision = self.network.decide_admission(newcomer)?;
        let mut response = v1::JoinDeviceResponse::from(self.network.admission(&decision));
        if let Decision::Admit(change) = decision {
            if self.network.device_count() >= self.max_devices {
                return Err(Error::TooManyDevices(self.max_devices));
            }
            if !preview {
                self.apply(&[change], &newcomer.terms())?;
                response.sequence = self.network.sequence().0;
            }
        }
        Ok(if preview { v1::JoinDeviceResponse { sequence: 0, ..response } } else { response })
    }

    /// Carries out the move or the removal that `decide` plans.
    pub(crate) fn repair(
        &mut self,
        preview: bool,
        decide: impl FnOnce(&mut Network) -> Result<Repair, Refusal>,
    ) -> Result<v1::Repair> {
        let repair = decide(self.network)?;
        if !preview && !repair.run.is_empty() {
            self.apply(&repair.run, &Terms::default())?;
        }
        Ok(v1::Repair {
            sequence: if preview { 0 } else { self.network.sequence().0 },
            reconnected_count: repair.reconnected_count,
            raised_count: repair.raised_count,
            evicted_count: repair.evicted_count,
            energy: repair.energy,
            cost: repair.cost,
            relay_count: repair.relay_count,
        })
    }

    /// Records what devices use, and returns the ids that the network does not have.
    pub(crate) fn report(&mut self, reports: &[(String, Option<Setting>)]) -> Result<Vec<String>> {
        let check = |(index, (id, given)): (usize, &(String, Option<Setting>))| {
            let checked = given.map(|given| check_report(self.network.spec(), given)).transpose();
            checked.map_err(|problem| {
                let id = &id[..id.floor_char_boundary(DEVICE_ID_BYTES)];
                Error::InvalidSetting(format!("in reports[{index}], of device {id:?}, {problem}"))
            })
        };
        let settings: Vec<_> = reports.iter().enumerate().map(check).collect::<Result<_>>()?;
        let reports = || reports.iter().map(|(id, _)| id).zip(settings.iter().copied());
        if let Err(full) = &self.room
            && reports().any(|(id, setting)| self.book.is_news(self.network, id, setting))
        {
            return Err(full.clone().into());
        }
        let mut unknown = Vec::new();
        for (id, setting) in reports() {
            if !self.book.report(self.network, id, setting, self.record.time_us()) {
                unknown.push(id.clone());
            }
        }
        self.book.conclude();
        Ok(unknown)
    }

    /// Deletes the network. That works on a full disk too, since it is how to make room.
    pub(crate) fn delete(&mut self, force: bool) -> Result<()> {
        match self.network.device_count() {
            count if count > 0 && !force => return Err(Error::NetworkNotEmpty(count)),
            _ => self.deleted = true,
        }
        Ok(())
    }

    pub(super) fn check_exists(&self) -> Result<()> {
        if self.deleted { Err(StoreError::Gone.into()) } else { Ok(()) }
    }

    fn apply(&mut self, run: &[Change<'_>], terms: &Terms) -> Result<()> {
        self.room.clone()?;
        let applied = self.network.apply_with(run, terms, self.record.time_us());
        applied.expect("a network accepts its own decision");
        self.record.push_with(run, terms);
        self.book.absorb(self.network);
        self.raises += run.iter().filter(|change| raises(change)).count() as u64;
        Ok(())
    }

    /// The store's logs end at `follows`.
    pub(super) fn finish(self, follows: Tip) -> Outcome {
        match (self.record.finish(), self.book.take_record()) {
            // The group's changes would go with the network in the same instant.
            _ if self.deleted => Outcome::Delete,
            (None, None) => Outcome::Nothing,
            (record, settings) => {
                let figures = Figures::of(View { network: self.network, book: self.book });
                let Figures { summary, totals, uptake } = figures.clone();
                let commit = Commit { follows, record, settings, summary, totals, uptake };
                Outcome::Append { commit: commit.into(), figures, raises: self.raises }
            }
        }
    }
}

fn raises(change: &Change<'_>) -> bool {
    matches!(
        change,
        Change::Join { hookup: Some(Hookup { raised_to: Some(_), .. }), .. }
            | Change::Reconnect { hookup: Hookup { raised_to: Some(_), .. }, .. }
    )
}
