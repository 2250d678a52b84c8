//! Logs that are written before their network exists, for a replan or a restore.
//!
//! Until they are published they have a row in `rangecast_loose`. Their replica renews its claim to
//! that row, and once the claim has run out any replica may sweep them away.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tokio::{sync::oneshot, time::timeout};
use tokio_postgres::{Row, types::Type};

use super::{
    connection::{CALL_TIME, Connection, time_for},
    database::{Database, Lane},
    fault::Fault,
    shared::Shared,
    sql::{End, Figures, Key, Statement, Values, bigint},
};
use crate::store::{Additions, Entry, Staging, StoreError};

/// The pause between renewals of a claim, which lasts two minutes.
const RENEWAL_PAUSE: Duration = Duration::from_secs(15);

pub(super) const CLAIM: &str = "
    INSERT INTO rangecast_loose (network_id, uid, claimed_until)
    VALUES ($1, $2::uuid, now() + interval '2 minutes')";

const RENEW: &str = "
    UPDATE rangecast_loose SET claimed_until = now() + interval '2 minutes'
    WHERE network_id = $1 AND uid = $2::uuid AND claimed_until IS NOT NULL";

const GIVE_UP: &str =
    "UPDATE rangecast_loose SET claimed_until = NULL WHERE network_id = $1 AND uid = $2::uuid";

/// Returns a row unless the logs have been given up or end elsewhere. It is safe to repeat.
pub(super) const ADD: &str = "
    WITH advanced AS (
        UPDATE rangecast_loose
        SET sequence = $7, sequence_checksum = $8, revision = $9, revision_checksum = $10,
            revision_floor = greatest(revision_floor, $11)
        WHERE network_id = $1 AND uid = $2::uuid AND claimed_until IS NOT NULL
          AND (sequence, sequence_checksum, revision, revision_checksum)
              IN (($3, $4, $5, $6), ($7, $8, $9, $10))
        RETURNING network_id, uid, revision_floor
    ),
    events AS (
        INSERT INTO rangecast_log (network_id, uid, follows, follows_checksum, record)
        SELECT network_id, uid, r.* FROM advanced, unnest($12, $13, $14) r ON CONFLICT DO NOTHING
    ),
    settings AS (
        INSERT INTO rangecast_settings (network_id, uid, revision, record)
        SELECT network_id, uid, r.* FROM advanced, unnest($15, $16) r (revision, record)
        WHERE r.revision > revision_floor ON CONFLICT DO NOTHING
    ),
    obsolete AS (
        DELETE FROM rangecast_settings WHERE network_id = $1 AND uid = $2::uuid
          AND revision <= (SELECT revision_floor FROM advanced)
    )
    SELECT FROM advanced";

/// Records that continue loose logs.
pub(super) struct Addition<'a> {
    /// The parameters of [`ADD`].
    pub(super) values: Values<'a>,
    pub(super) end: End,
    pub(super) bytes: usize,
}

impl<'a> Addition<'a> {
    /// A conflict unless each record follows the one before it, and the first ones `start`.
    pub(super) fn new(key: &'a Key, start: End, additions: &'a Additions) -> Result<Self, Fault> {
        let Additions { records, settings } = additions;
        let (mut end, mut checksums, mut bytes) = (start, Vec::new(), 0);
        for record in records {
            if record.follows() != end.tip.sequence {
                return Err(StoreError::Conflict.into());
            }
            checksums.push(i64::from(end.checksum));
            (end, bytes) = (end.after(Some(record), None), bytes + record.bytes().len());
        }
        for record in settings {
            if record.follows() != end.tip.revision {
                return Err(StoreError::Conflict.into());
            }
            (end, bytes) = (end.after(None, Some(record)), bytes + record.bytes().len());
        }
        let floor = settings.last().map_or(0, |record| bigint(record.floor()));
        let values =
            (key.values().numbers(start.numbers()).numbers(end.numbers()).numbers([floor]))
                .column(records, |it| bigint(it.follows().0), Type::INT8_ARRAY)
                .and(checksums, Type::INT8_ARRAY)
                .column(records, |it| &it.bytes()[..], Type::BYTEA_ARRAY)
                .column(settings, |it| bigint(it.revision().number), Type::INT8_ARRAY)
                .column(settings, |it| &it.bytes()[..], Type::BYTEA_ARRAY);
        Ok(Self { values, end, bytes })
    }
}

/// The statement that makes loose logs those of a new network, and its parameters. The id must be
/// free, and the count of networks is left to the caller.
pub(super) fn publication<'a>(
    key: &'a Key,
    entry: &Entry,
    figures: Figures<'a>,
) -> (String, Values<'a>) {
    let kept = "network_id, uid, sequence, sequence_checksum, revision, revision_checksum, \
                revision_floor";
    let sql = format!(
        "WITH staged AS (
            DELETE FROM rangecast_loose WHERE network_id = $1 AND uid = $2::uuid RETURNING {kept}
        )
        INSERT INTO rangecast_networks (entry, {kept}, {})
        SELECT $3, *, $4, $5, $6, $7, $8, $9, $10, $11, $12 FROM staged",
        Figures::COLUMNS
    );
    (sql, figures.add_to(key.values().and(entry.encode(), Type::BYTEA)))
}

pub(super) fn lapsed() -> Fault {
    StoreError::Unavailable("the database has dropped the unfinished successor; try again".into())
        .into()
}

/// A successor's logs, for as long as this replica wants them.
pub(super) struct Claim {
    shared: Arc<Shared>,
    key: Key,
    end: End,
    /// Dropped to give them up. If they have been published by then, that does nothing.
    _wanted: oneshot::Sender<()>,
}

impl Claim {
    /// Makes one try only. A request that seems lost can still arrive, and if a second try had been
    /// published by then, it would hand a live network's logs to the sweep.
    pub(super) async fn new(shared: Arc<Shared>, key: Key) -> Result<Self, Fault> {
        let claim = async {
            let connection = shared.database.connection(Lane::Waiting).await?;
            connection.transact(CALL_TIME, [(CLAIM, &key.values().parameters())]).await
        };
        shared.database.while_up(claim).await?;
        let (wanted, unwanted) = oneshot::channel();
        tokio::spawn(keep(shared.clone(), key.clone(), unwanted));
        Ok(Self { shared, key, end: End::default(), _wanted: wanted })
    }
}

/// Renews a claim until it is `unwanted`. If a call here fails, the claim runs out by itself.
async fn keep(shared: Arc<Shared>, key: Key, mut unwanted: oneshot::Receiver<()>) {
    let values = key.values();
    while timeout(RENEWAL_PAUSE, &mut unwanted).await.is_err() {
        let _ = commit(&shared.database, CALL_TIME, (RENEW, &values.parameters())).await;
    }
    let _ = commit(&shared.database, CALL_TIME, (GIVE_UP, &values.parameters())).await;
    shared.litter.notify_one();
}

#[async_trait]
impl Staging for Claim {
    async fn add(&mut self, additions: Additions) -> Result<(), StoreError> {
        let Addition { values, end, bytes } = Addition::new(&self.key, self.end, &additions)?;
        let statement = (ADD, &values.parameters()[..]);
        if commit(&self.shared.database, time_for(bytes), statement).await?.is_empty() {
            return Err(lapsed().into());
        }
        self.end = end;
        Ok(())
    }
}

async fn commit(
    database: &Database,
    limit: Duration,
    statement: Statement<'_>,
) -> Result<Vec<Row>, Fault> {
    let work =
        |connection: Connection| async move { connection.transact(limit, [statement]).await };
    database.call(Lane::Waiting, work).await.map(|[rows]| rows)
}
