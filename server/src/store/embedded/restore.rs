//! Filling an empty store, all or not at all.
//!
//! The records go in first, as orphans. Then one commit adds the entries that own them.

use std::path::Path;

use futures_util::TryStreamExt;
use rangecast_engine::Sequence;
use tokio::sync::{mpsc, oneshot};

use super::{
    Embedded, Shared, closed,
    keys::{self, Tally},
    sweep::Orphans,
    writer::Message,
};
use crate::store::{Entry, Piece, Pieces, StoreError};

/// The pieces that may wait for the writer. A record can have megabytes.
const QUEUED_PIECES: usize = 16;

/// How much is handed to sled between two flushes and two looks at the free space.
const STEP_BYTES: u64 = 1 << 20;

/// The pieces, and then `None`. A feed that closes before that is abandoned.
pub(super) type Feed = mpsc::Receiver<Option<Piece>>;

/// Feeds `pieces` to the writer.
pub(super) async fn restore(store: &Embedded, mut pieces: Pieces<'_>) -> Result<(), StoreError> {
    let ((sender, feed), (reply, outcome)) = (mpsc::channel(QUEUED_PIECES), oneshot::channel());
    // A writer that has gone or has refused says so through `outcome`.
    let _ = store.writer.send(Message::Restore(feed, reply)).await;
    loop {
        let piece = pieces.try_next().await?;
        let is_last = piece.is_none();
        if sender.send(piece).await.is_err() || is_last {
            break;
        }
    }
    outcome.await.unwrap_or_else(|_| store.shared.health().and(Err(closed())))
}

/// Writes the records of `feed`. Gives its networks with the ends of their logs, or a refusal.
pub(super) fn plant(
    mut feed: Feed,
    db: &sled::Db,
    tally: Tally,
    shared: &Shared,
    orphans: &mut Orphans,
) -> sled::Result<Result<Vec<(Entry, Sequence)>, StoreError>> {
    let (mut networks, mut allowance) = (Vec::new(), 0);
    loop {
        match (feed.blocking_recv(), networks.last_mut()) {
            (Some(Some(Piece::Network(entry))), _) => {
                orphans.push(entry.uid);
                networks.push((*entry, Sequence(0)));
            }
            (Some(Some(Piece::Record(record))), Some((entry, last)))
                if record.follows() == *last =>
            {
                let bytes = record.bytes().len() as u64;
                if bytes > allowance {
                    allowance = bytes.max(STEP_BYTES);
                    db.flush()?;
                    if let Err(full) = shared.room_for(allowance) {
                        return Ok(Err(full));
                    }
                }
                keys::put_record(db, tally, entry.uid, &record)?;
                (allowance, *last) = (allowance - bytes, record.last());
            }
            (Some(Some(Piece::End(_))), _) => {}
            (Some(None), _) => {
                let entry_bytes = networks.iter().map(|(entry, _)| entry.encode().len() as u64);
                return Ok(shared.room_for(entry_bytes.sum()).map(|()| networks));
            }
            _ => return Ok(Err(StoreError::Unavailable("the restore has broken off".into()))),
        }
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
    use rangecast_engine::{Change, Memo, NetworkId, Placement, Settings, Space, Spec, Summary};

    use super::*;
    use crate::store::{NetworkUid, RecordBuilder, Store};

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
        [Piece::Network(Box::new(entry.clone())), record, Piece::End(Summary::default())]
            .into_iter()
            .map(Ok)
    }

    #[tokio::test]
    async fn a_restore_that_breaks_off_leaves_nothing_and_can_be_repeated() {
        let dir = tempfile::tempdir().unwrap();
        let open = async || Embedded::open(dir.path().into(), 0).await.unwrap();
        let (id, spec) =
            (NetworkId::new("a").unwrap(), Spec::new(Settings::new(Space::Line)).unwrap());
        let entry = Entry { id, uid: NetworkUid::random(), spec, create_time_us: 0 };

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
