//! What the service counts.

use prometheus_client::metrics::{
    counter::Counter,
    family::Family,
    gauge::Gauge,
    histogram::{Histogram, exponential_buckets},
};

pub(crate) struct Metrics {
    /// Durable events.
    pub(crate) events: Counter,
    /// Durable events that raised a range.
    pub(crate) raises: Counter,
    /// Arrivals in a batch that were refused, by reason.
    pub(crate) refusals: Family<[(&'static str, &'static str); 1], Counter>,
    /// The events in each group that a session commits.
    pub(crate) group_size: Histogram,
    /// From handing a group to the store until it is durable.
    pub(crate) sync_seconds: Histogram,
    pub(crate) watchers: Gauge,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            events: Counter::default(),
            raises: Counter::default(),
            refusals: Family::default(),
            group_size: Histogram::new(exponential_buckets(1.0, 4.0, 9)),
            sync_seconds: Histogram::new(exponential_buckets(0.000_25, 2.0, 15)),
            watchers: Gauge::default(),
        }
    }
}
