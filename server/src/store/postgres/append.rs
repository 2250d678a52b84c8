//! The statements that append to the logs of any number of networks.
//!
//! What keeps a log sound is that a write names the end that it expects: the network's row must
//! show that end, and the log's primary key admits one record after it.

use std::sync::Arc;

use tokio_postgres::{Row, types::Type};

use super::{
    batch::Question,
    connection::{CALL_TIME, COMMIT, begin},
    database::{Database, Lane},
    fault::Fault,
    sql::{End, Figures, Key, Values, bigint},
};
use crate::store::Commit;

/// One commit to one network.
pub(super) struct Append {
    pub(super) key: Key,
    pub(super) follows: End,
    pub(super) commit: Commit,
}

/// What becomes of a network that somebody else has locked.
pub(super) enum IfLocked {
    /// It is left out, so that it holds up no other. That goes for its row and for its turn.
    Skip,
    /// Its row is waited for.
    Wait,
}

impl IfLocked {
    /// The end of the query that finds a network, whose advisory lock is `turn`.
    fn clause(self, turn: &str) -> String {
        match self {
            Self::Skip => {
                format!("AND pg_try_advisory_xact_lock({turn}) FOR NO KEY UPDATE SKIP LOCKED")
            }
            Self::Wait => "FOR NO KEY UPDATE".into(),
        }
    }
}

/// Stores the settings records, and deletes those that they make obsolete.
const SETTINGS: &str = ",
    settings AS (
        INSERT INTO rangecast_settings (network_id, uid, revision, record)
        SELECT network_id, uid::uuid, revision, settings FROM advanced WHERE settings IS NOT NULL
    ),
    obsolete AS (
        DELETE FROM rangecast_settings s USING advanced a
        WHERE a.revision_floor > a.old_floor AND s.network_id = a.network_id AND s.uid = a.uid::uuid
          AND s.revision > a.old_floor AND s.revision <= a.revision_floor
    )";

impl Append {
    pub(super) fn end(&self) -> End {
        self.follows.after(self.commit.record.as_ref(), self.commit.settings.as_ref())
    }

    pub(super) fn size(&self) -> usize {
        self.record().map_or(0, <[u8]>::len) + self.settings().map_or(0, <[u8]>::len)
    }

    fn record(&self) -> Option<&[u8]> {
        self.commit.record.as_ref().map(|record| &record.bytes()[..])
    }

    fn settings(&self) -> Option<&[u8]> {
        self.commit.settings.as_ref().map(|record| &record.bytes()[..])
    }

    fn figures(&self) -> Figures<'_> {
        let Commit { summary, totals, uptake, .. } = &self.commit;
        Figures { summary, totals: *totals, uptake: *uptake }
    }
}

/// The statement for `all`, and its parameters. It returns the place of each append that it made.
pub(super) fn statement(all: &[Arc<Append>], if_locked: IfLocked) -> (String, Values<'_>) {
    // Planning takes longer than a few rows do, so what is not needed is left out.
    match all {
        [one] if one.record().is_some() && one.settings().is_none() => for_events(one, if_locked),
        _ => for_any(all, if_locked),
    }
}

/// For the events of one network. PostgreSQL needs less than half the time of [`for_any`].
fn for_events(append: &Append, if_locked: IfLocked) -> (String, Values<'_>) {
    let (figures, locking) = (Figures::COLUMNS, if_locked.clause("$3"));
    let sql = format!(
        "WITH advanced AS (
            UPDATE rangecast_networks
            SET (sequence, sequence_checksum, {figures})
                = ($9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19)
            WHERE network_id = (
                SELECT network_id FROM rangecast_networks
                WHERE network_id = $1 AND uid = $2::uuid
                  AND sequence = $5 AND sequence_checksum = $6
                  AND revision = $7 AND revision_checksum = $8
                {locking})
            RETURNING coalesce(log_id, network_id) AS log_id, uid
        )
        INSERT INTO rangecast_log (network_id, uid, follows, follows_checksum, record)
        SELECT log_id, uid, $5, $6, $4 FROM advanced RETURNING 1::bigint AS place"
    );
    let [sequence, checksum, ..] = append.end().numbers();
    let values = (append.key.values().and(append.key.lock, Type::INT8))
        .and(append.record(), Type::BYTEA)
        .numbers(append.follows.numbers())
        .numbers([sequence, checksum]);
    (sql, append.figures().add_to(values))
}

fn for_any(all: &[Arc<Append>], if_locked: IfLocked) -> (String, Values<'_>) {
    let settings = if all.iter().any(|it| it.settings().is_some()) { SETTINGS } else { "" };
    let (figures, locking) = (Figures::COLUMNS, if_locked.clause("w.turn"));
    let sql = format!(
        "WITH advanced AS (
            UPDATE rangecast_networks n
            SET sequence = w.sequence, sequence_checksum = w.sequence_checksum,
                revision = w.revision, revision_checksum = w.revision_checksum,
                revision_floor = greatest(n.revision_floor, w.revision_floor),
                device_count = w.device_count, transmitter_count = w.transmitter_count,
                relay_count = w.relay_count, most_hops = w.most_hops, short_count = w.short_count,
                energy = w.energy, cost = w.cost, source_id = w.source_id,
                changing_over = w.changing_over
            FROM unnest($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17,
                        $18, $19, $20, $21, $22, $23)
                WITH ORDINALITY AS w (
                    network_id, uid, turn, record, settings, revision_floor,
                    follows, follows_checksum, follows_revision, follows_revision_checksum,
                    sequence, sequence_checksum, revision, revision_checksum, {figures}, place),
                LATERAL (
                    SELECT network_id, revision_floor FROM rangecast_networks
                    WHERE network_id = w.network_id AND uid = w.uid::uuid
                      AND sequence = w.follows AND sequence_checksum = w.follows_checksum
                      AND revision = w.follows_revision
                      AND revision_checksum = w.follows_revision_checksum
                    {locking}
                ) found
            WHERE n.network_id = found.network_id
            RETURNING w.place, w.network_id, w.uid, w.follows, w.follows_checksum, w.record,
                w.revision, w.settings, w.revision_floor, found.revision_floor AS old_floor,
                coalesce(n.log_id, n.network_id) AS log_id
        ),
        events AS (
            INSERT INTO rangecast_log (network_id, uid, follows, follows_checksum, record)
            SELECT log_id, uid::uuid, follows, follows_checksum, record
            FROM advanced WHERE record IS NOT NULL
        ){settings}
        SELECT place FROM advanced"
    );

    let floor = |it: &Arc<Append>| it.commit.settings.as_ref().map(|record| bigint(record.floor()));
    let mut values = Values::default()
        .column(all, |it| &it.key.id, Type::TEXT_ARRAY)
        .column(all, |it| &it.key.uid, Type::TEXT_ARRAY)
        .column(all, |it| it.key.lock, Type::INT8_ARRAY)
        .column(all, |it| it.record(), Type::BYTEA_ARRAY)
        .column(all, |it| it.settings(), Type::BYTEA_ARRAY)
        .column(all, floor, Type::INT8_ARRAY);
    for end in [|it: &Append| it.follows, Append::end] {
        for index in 0..4 {
            values = values.column(all, |it| end(it).numbers()[index], Type::INT8_ARRAY);
        }
    }
    let figures: Vec<_> = all.iter().map(|it| it.figures()).collect();
    (sql, Figures::add_columns(&figures, values))
}

/// An append that gets no row was not made. After a fault, it may or may not have been.
impl Question for Arc<Append> {
    async fn ask(database: &Database, all: &[Self]) -> Result<Vec<Row>, Fault> {
        let (sql, values) = statement(all, IfLocked::Skip);
        let attempt = async {
            let connection = database.connection(Lane::Quick).await?;
            let statement = (&sql[..], &values.parameters()[..]);
            connection.run(CALL_TIME, &begin(CALL_TIME), [statement], COMMIT).await
        };
        database.while_up(attempt).await.map(|[rows]| rows)
    }
}
