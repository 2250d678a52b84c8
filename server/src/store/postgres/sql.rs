//! Statements, and the values that go into them and come out.

use rangecast_engine::{Sequence, Summary, Totals};
use tokio_postgres::{
    Row,
    types::{ToSql, Type},
};

use super::fault::Fault;
use crate::store::{Entry, Page, Record, Revision, SettingsRecord, Tip, Uptake};

/// With its types given, a statement needs no preparing. So it takes no round trip of its own,
/// and leaves nothing on a connection that a pooler may hand to somebody else.
pub(super) type Statement<'a> = (&'a str, &'a [Parameter<'a>]);

pub(super) type Parameter<'a> = (&'a (dyn ToSql + Sync), Type);

/// A statement's parameters, in order, where nothing else is there to own them.
#[derive(Default)]
pub(super) struct Values<'a>(Vec<(Box<dyn ToSql + Send + Sync + 'a>, Type)>);

impl<'a> Values<'a> {
    pub(super) fn and(mut self, value: impl ToSql + Send + Sync + 'a, kind: Type) -> Self {
        self.0.push((Box::new(value), kind));
        self
    }

    /// Adds an array with a value for each of `rows`.
    pub(super) fn column<R, T: ToSql + Send + Sync + 'a>(
        self,
        rows: impl IntoIterator<Item = R>,
        value: impl FnMut(R) -> T,
        kind: Type,
    ) -> Self {
        self.and(rows.into_iter().map(value).collect::<Vec<_>>(), kind)
    }

    pub(super) fn numbers(self, numbers: impl IntoIterator<Item = i64>) -> Self {
        numbers.into_iter().fold(self, |values, number| values.and(number, Type::INT8))
    }

    pub(super) fn parameters(&self) -> Vec<Parameter<'_>> {
        self.0.iter().map(|(value, kind)| (&**value as _, kind.clone())).collect()
    }
}

/// Names one network, and none of its predecessors or successors.
#[derive(Clone)]
pub(super) struct Key {
    pub(super) id: String,
    pub(super) uid: String,
    /// The advisory lock that is its turn.
    pub(super) lock: i64,
}

impl Key {
    pub(super) fn of(entry: &Entry) -> Self {
        let lock = entry.uid.0.as_u64_pair().0.cast_signed();
        Self { id: entry.id.to_string(), uid: entry.uid.to_string(), lock }
    }

    /// The id as `$1` and the uid as `$2`.
    pub(super) fn values(&self) -> Values<'_> {
        Values::default().and(&self.id, Type::TEXT).and(&self.uid, Type::TEXT)
    }
}

/// PostgreSQL has no unsigned numbers. A count that is too large for it means "all".
pub(super) fn bigint(count: impl TryInto<i64>) -> i64 {
    count.try_into().unwrap_or(i64::MAX)
}

pub(super) fn count(row: &Row, column: &str) -> Result<u64, Fault> {
    Ok(row.try_get::<_, i64>(column)?.cast_unsigned())
}

/// Where a network's two logs end. The checksums tell one history from another of the same length.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct End {
    pub(super) tip: Tip,
    /// That of the last record of events.
    pub(super) checksum: u32,
}

impl End {
    /// From the columns that [`Self::numbers`] names.
    pub(super) fn of(row: &Row) -> Result<Self, Fault> {
        let (number, checksum) = (count(row, "revision")?, count(row, "revision_checksum")? as u32);
        let sequence = Sequence(count(row, "sequence")?);
        let tip = Tip { sequence, revision: Revision { number, checksum } };
        Ok(Self { tip, checksum: count(row, "sequence_checksum")? as u32 })
    }

    /// The end once these are the last records.
    pub(super) fn after(
        mut self,
        record: Option<&Record>,
        settings: Option<&SettingsRecord>,
    ) -> Self {
        if let Some(record) = record {
            (self.tip.sequence, self.checksum) = (record.last(), record.checksum());
        }
        self.tip.revision = settings.map_or(self.tip.revision, SettingsRecord::revision);
        self
    }

    /// What there is to read for somebody who is here already.
    pub(super) fn empty_page(self) -> Page {
        Page { anchor: Some(self.checksum), ..Page::default() }
    }

    /// `sequence`, `sequence_checksum`, `revision` and `revision_checksum`.
    pub(super) fn numbers(self) -> [i64; 4] {
        let Tip { sequence, revision } = self.tip;
        [sequence.0, self.checksum.into(), revision.number, revision.checksum.into()].map(bigint)
    }
}

/// What a network's row says of it, so that a listing need not load it.
pub(super) struct Figures<'a> {
    pub(super) summary: &'a Summary,
    pub(super) totals: Totals,
    pub(super) uptake: Uptake,
}

impl<'a> Figures<'a> {
    pub(super) const COLUMNS: &'static str = "device_count, transmitter_count, relay_count, \
        most_hops, short_count, energy, cost, source_id, changing_over";

    /// Adds a value for each of [`Self::COLUMNS`].
    pub(super) fn add_to(self, values: Values<'a>) -> Values<'a> {
        let Self { summary, totals, uptake } = self;
        let counts = [
            summary.device_count,
            summary.transmitter_count,
            totals.relay_count,
            totals.most_hops.into(),
            uptake.short_count,
        ];
        values
            .numbers(counts.map(bigint))
            .and(summary.energy, Type::FLOAT8)
            .and(totals.cost, Type::FLOAT8)
            .and(summary.source_id.as_deref().map(str::as_bytes), Type::BYTEA)
            .and(uptake.changing_over, Type::BOOL)
    }

    /// Adds an array for each of [`Self::COLUMNS`].
    pub(super) fn add_columns(all: &[Self], values: Values<'a>) -> Values<'a> {
        let source_id = |it: &Self| it.summary.source_id.as_deref().map(str::as_bytes);
        values
            .column(all, |it| bigint(it.summary.device_count), Type::INT8_ARRAY)
            .column(all, |it| bigint(it.summary.transmitter_count), Type::INT8_ARRAY)
            .column(all, |it| bigint(it.totals.relay_count), Type::INT8_ARRAY)
            .column(all, |it| bigint(it.totals.most_hops), Type::INT8_ARRAY)
            .column(all, |it| bigint(it.uptake.short_count), Type::INT8_ARRAY)
            .column(all, |it| it.summary.energy, Type::FLOAT8_ARRAY)
            .column(all, |it| it.totals.cost, Type::FLOAT8_ARRAY)
            .column(all, source_id, Type::BYTEA_ARRAY)
            .column(all, |it| it.uptake.changing_over, Type::BOOL_ARRAY)
    }
}
