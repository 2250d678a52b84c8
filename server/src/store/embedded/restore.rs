//! Filling an empty store, all or not at all.
//!
//! The records go in first, as orphans. Then one commit adds the entries that own them.

use std::path::Path;

use tokio::sync::mpsc;

use super::{
    catalogue::Extent,
    disk::{self, Disk},
    shared::Shared,
    sweep::Orphans,
};
use crate::store::{Additions, Entry, Piece, StoreError};

/// How much is handed to sled between two flushes and two looks at the free space.
const STEP_BYTES: u64 = 1 << 20;

/// The pieces, and then `None`. A feed that closes before that is abandoned.
pub(super) type Feed = mpsc::Receiver<Option<Piece>>;

/// Writes the records of `feed`. Gives its networks with the ends of their logs, or a refusal.
pub(super) fn plant(
    mut feed: Feed,
    disk: &mut Disk,
    shared: &Shared,
    orphans: &mut Orphans,
) -> sled::Result<Result<Vec<(Entry, Extent)>, StoreError>> {
    let broken_off = || Ok(Err(StoreError::Unavailable("the restore has broken off".into())));
    let (mut networks, mut allowance) = (Vec::new(), 0);
    loop {
        let mut new = Additions::default();
        match feed.blocking_recv() {
            Some(Some(Piece::Network(entry))) => {
                orphans.push(entry.uid);
                networks.push((*entry, Extent::default()));
            }
            Some(Some(Piece::Record(record))) => new.records.push(record),
            Some(Some(Piece::Settings(record))) => new.settings.push(record),
            Some(Some(Piece::End(..))) => {}
            Some(None) => {
                // The journal may take the commit, and has none of the records.
                disk.sync_sled()?;
                let entry_bytes = networks.iter().map(|(entry, _)| entry.encode().len() as u64);
                return Ok(shared.room_for(entry_bytes.sum()).map(|()| networks));
            }
            None => return broken_off(),
        }
        let Some((entry, extent)) = networks.last_mut() else { return broken_off() };
        let Ok(extended) = extent.with(&new) else { return broken_off() };
        let bytes = disk::bytes(&new);
        if bytes > allowance {
            allowance = bytes.max(STEP_BYTES);
            disk.sync_sled()?;
            if let Err(full) = shared.room_for(allowance) {
                return Ok(Err(full));
            }
        }
        disk.put_records(entry.uid, &new)?;
        disk.update_sled()?;
        (allowance, *extent) = (allowance - bytes, extended);
    }
}

pub(super) fn not_empty(dir: &Path) -> StoreError {
    StoreError::Unavailable(format!(
        "{} holds networks already, and a restore overwrites nothing; choose a new --data-dir",
        dir.display()
    ))
}

#[cfg(test)]
mod tests {
    use futures_util::{StreamExt, stream};
    use rangecast_engine::{Change, Memo, NetworkId, Placement, Sequence, Settings, Space, Spec};

    use super::*;
    use crate::store::{RecordBuilder, Store, embedded::Embedded};

    /// A network with one device.
    fn pieces(
        entry: &Entry,
        device_id: &str,
    ) -> impl Iterator<Item = Result<Piece, StoreError>> + use<> {
        let (mut record, placement) =
            (RecordBuilder::new(Sequence(0), 0), Placement::Coordinates([0.0; 3]));
        record.push(&[Change::Join {
            id: device_id,
            placement,
            hookup: None,
            memo: Memo::default(),
        }]);
        let record = Piece::Record(record.finish().unwrap());
        [
            Piece::Network(Box::new(entry.clone())),
            record,
            Piece::End(<_>::default(), <_>::default(), <_>::default()),
        ]
        .into_iter()
        .map(Ok)
    }

    #[tokio::test]
    async fn a_restore_that_breaks_off_leaves_nothing_and_can_be_repeated() {
        let dir = tempfile::tempdir().unwrap();
        let open = async || Embedded::open(dir.path().into(), 0).await.unwrap();
        let (id, spec) =
            (NetworkId::new("a").unwrap(), Spec::new(Settings::new(Space::Line)).unwrap());
        let entry = Entry::new(id, spec, 0);

        // This record has more parts than the one that later takes its place.
        let broken = pieces(&entry, &"x".repeat(9000)).chain([Err(StoreError::Gone)]);
        let store = open().await;
        assert_eq!(store.restore(stream::iter(broken).boxed()).await, Err(StoreError::Gone));
        assert!(store.list("", 1).await.unwrap().is_empty());
        store.close().await;

        let store = open().await;
        assert!(store.list("", 1).await.unwrap().is_empty());
        store.restore(stream::iter(pieces(&entry, "x")).boxed()).await.unwrap();
        store.close().await;
        assert_eq!(open().await.read(&entry, Sequence(0)).await.unwrap().records.len(), 1);
    }
}
