//! Rebuilding a network from its log.

use rangecast_engine::Network;

use crate::{
    error::{Result, blocking},
    store::{Entry, Record, Store, StoreError},
};

/// The network as the store has it. Nothing is decided again.
pub(crate) async fn replay(store: &dyn Store, entry: &Entry) -> Result<Network> {
    let mut network = Network::new(entry.spec.clone());
    let mut page = store.read(entry, network.sequence()).await?;
    while let Some(last) = page.records.last().map(Record::last) {
        // The next page is read while this one is applied.
        let next =
            async { if page.more { store.read(entry, last).await } else { Ok(<_>::default()) } };
        let applied = blocking(move || apply(&page.records, &mut network).map(|()| network));
        let (applied, next) = tokio::join!(applied, next);
        network = applied?.map_err(|error| error.in_network(&entry.id))?;
        page = next?;
    }
    Ok(network)
}

/// After an error `network` must be dropped.
pub(super) fn apply(records: &[Record], network: &mut Network) -> Result<(), StoreError> {
    records.iter().try_for_each(|record| record.apply(network))
}
