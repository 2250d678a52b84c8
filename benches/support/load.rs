//! The load generator: callers that each wait for an answer before they call again.

use std::{
    cell::{Cell, RefCell},
    time::{Duration, Instant},
};

use anyhow::Result;
use futures_util::{TryStreamExt, stream::FuturesUnordered};
use tonic::transport::{Channel, Endpoint};

pub(crate) struct Run {
    pub(crate) calls: usize,
    /// Calls a second.
    pub(crate) rate: f64,
    pub(crate) median_ms: f64,
    pub(crate) p99_ms: f64,
}

/// One HTTP/2 connection, which all callers share.
pub(crate) async fn connect(port: u16) -> Result<Channel> {
    Ok(Endpoint::from_shared(format!("http://127.0.0.1:{port}"))?.connect().await?)
}

/// Runs `callers` for about `time`. Each call gets a number that no other gets, from 0.
pub(crate) async fn run(
    callers: usize,
    time: Duration,
    call: impl AsyncFn(usize) -> Result<()>,
) -> Result<Run> {
    let (started, next, latencies) = (Instant::now(), Cell::new(0), RefCell::new(Vec::new()));
    let caller = async || {
        while started.elapsed() < time {
            let sent = Instant::now();
            call(next.replace(next.get() + 1)).await?;
            latencies.borrow_mut().push(sent.elapsed());
        }
        anyhow::Ok(())
    };
    (0..callers).map(|_| caller()).collect::<FuturesUnordered<_>>().try_collect::<()>().await?;

    let (elapsed, mut latencies) = (started.elapsed(), latencies.into_inner());
    latencies.sort_unstable();
    let calls = latencies.len();
    let percentile_ms = |percent: usize| latencies[calls * percent / 100].as_secs_f64() * 1e3;
    let rate = calls as f64 / elapsed.as_secs_f64();
    Ok(Run { calls, rate, median_ms: percentile_ms(50), p99_ms: percentile_ms(99) })
}
