//! A group of commands while it is decided: applied to memory, and not yet stored.

use rangecast_engine::{Change, Decision, Hookup, Network, Position, Refusal, Repair, Summary};
use rangecast_proto::v1;

use super::now_us;
use crate::{
    error::{Error, Result},
    store::{Record, RecordBuilder, StoreError},
};

/// A command that fails has changed nothing.
pub(crate) struct Draft<'a> {
    network: &'a mut Network,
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
    Append { record: Record, summary: Summary, raises: u64 },
    Delete,
}

impl<'a> Draft<'a> {
    pub(super) fn new(
        network: &'a mut Network,
        room: Result<(), StoreError>,
        max_devices: u64,
    ) -> Self {
        let record = RecordBuilder::new(network.sequence(), now_us());
        Self { network, room, max_devices, record, raises: 0, deleted: false }
    }

    pub(crate) fn join(
        &mut self,
        id: &str,
        position: &Position,
        preview: bool,
    ) -> Result<v1::JoinDeviceResponse> {
        let decision = self.network.decide_join(id, position)?;
        let mut response = v1::JoinDeviceResponse::from(self.network.admission(&decision));
        if let Decision::Admit(change) = decision {
            if self.network.device_count() >= self.max_devices {
                return Err(Error::TooManyDevices(self.max_devices));
            }
            if !preview {
                self.apply(&[change])?;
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
            self.apply(&repair.run)?;
        }
        Ok(v1::Repair {
            sequence: if preview { 0 } else { self.network.sequence().0 },
            reconnected_count: repair.reconnected_count,
            raised_count: repair.raised_count,
            evicted_count: repair.evicted_count,
            energy: repair.energy,
        })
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

    fn apply(&mut self, run: &[Change<'_>]) -> Result<()> {
        self.room.clone()?;
        let applied = self.network.apply(run, self.record.time_us());
        applied.expect("a network accepts its own decision");
        self.record.push(run);
        self.raises += run.iter().filter(|change| raises(change)).count() as u64;
        Ok(())
    }

    pub(super) fn finish(self) -> Outcome {
        match self.record.finish() {
            // The group's events would go with the network in the same instant.
            _ if self.deleted => Outcome::Delete,
            Some(record) => {
                Outcome::Append { record, summary: self.network.summary(), raises: self.raises }
            }
            None => Outcome::Nothing,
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
