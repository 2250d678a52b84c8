//! Rebuilding a network from its log.

use rangecast_engine::Network;

use crate::{
    error::{Result, blocking},
    store::{Entry, Page, Record, Store, StoreError},
};

/// What is remembered of the records that a network was built from.
#[derive(Clone, Copy, Default)]
pub(super) struct Trail {
    /// That of the last record.
    checksum: u32,
    pub(super) bytes: u64,
}

impl Trail {
    pub(super) fn add(&mut self, record: &Record) {
        self.checksum = record.checksum();
        self.bytes += record.bytes().len() as u64;
    }

    /// Adds the records of `page`, unless they continue another history.
    pub(super) fn follow(&mut self, page: &Page) -> Result<(), StoreError> {
        if page.anchor.is_some_and(|anchor| anchor != self.checksum) {
            return Err(StoreError::Damaged("events have been replaced by others".into()));
        }
        page.records.iter().for_each(|record| self.add(record));
        Ok(())
    }
}

/// The network as the store has it. Nothing is decided again.
pub(crate) async fn replay(store: &dyn Store, entry: &Entry) -> Result<Network> {
    load(store, entry).await.map(|(network, _)| network)
}

pub(super) async fn load(store: &dyn Store, entry: &Entry) -> Result<(Network, Trail)> {
    let (mut network, mut trail) = (Network::new(entry.spec.clone()), Trail::default());
    let mut page = store.read(entry, network.sequence()).await?;
    while let Some(last) = page.records.last().map(Record::last) {
        trail.follow(&page).map_err(|error| error.in_network(&entry.id))?;
        // The next page is read while this one is applied.
        let next =
            async { if page.more { store.read(entry, last).await } else { Ok(<_>::default()) } };
        let applied = blocking(move || apply(&page.records, &mut network).map(|()| network));
        let (applied, next) = tokio::join!(applied, next);
        network = applied?.map_err(|error| error.in_network(&entry.id))?;
        page = next?;
    }
    Ok((network, trail))
}

/// After an error `network` must be dropped.
pub(super) fn apply(records: &[Record], network: &mut Network) -> Result<(), StoreError> {
    records.iter().try_for_each(|record| record.apply(network))
}
