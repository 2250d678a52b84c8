//! Statements, and the values that go into them.

use rangecast_engine::Summary;
use tokio_postgres::types::{ToSql, Type};

use crate::store::Entry;

/// With its types given, a statement needs no preparing. So it takes no round trip of its own,
/// and leaves nothing on a connection that a pooler may hand to somebody else.
pub(super) type Statement<'a> = (&'a str, &'a [Parameter<'a>]);

pub(super) type Parameter<'a> = (&'a (dyn ToSql + Sync), Type);

/// Names one network, and none of its predecessors or successors.
pub(super) struct Key {
    pub(super) id: String,
    pub(super) uid: String,
}

impl Key {
    pub(super) fn of(entry: &Entry) -> Self {
        Self { id: entry.id.to_string(), uid: entry.uid.to_string() }
    }

    /// The id as `$1` and the uid as `$2`, followed by `others`.
    pub(super) fn and<'a>(&'a self, others: &[Parameter<'a>]) -> Vec<Parameter<'a>> {
        [&[(&self.id as _, Type::TEXT), (&self.uid as _, Type::TEXT)], others].concat()
    }
}

/// PostgreSQL has no unsigned numbers. A count that is too large for it means "all".
pub(super) fn bigint(count: impl TryInto<i64>) -> i64 {
    count.try_into().unwrap_or(i64::MAX)
}

/// The columns of a network's row that say where its log ends.
pub(super) struct Head<'a> {
    numbers: [i64; 4],
    energy: f64,
    source_id: Option<&'a [u8]>,
}

impl<'a> Head<'a> {
    pub(super) fn new(summary: &'a Summary, checksum: u32) -> Self {
        let Summary { sequence, device_count, transmitter_count, energy, source_id } = summary;
        let numbers = [sequence.0, checksum.into(), *device_count, *transmitter_count].map(bigint);
        Self { numbers, energy: *energy, source_id: source_id.as_deref().map(str::as_bytes) }
    }

    /// `sequence`, `checksum`, `device_count`, `transmitter_count`, `energy` and `source_id`.
    pub(super) fn parameters(&self) -> Vec<Parameter<'_>> {
        let numbers = self.numbers.iter().map(|number| (number as _, Type::INT8));
        numbers
            .chain([(&self.energy as _, Type::FLOAT8), (&self.source_id as _, Type::BYTEA)])
            .collect()
    }
}
