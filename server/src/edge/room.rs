//! The limits on connections, calls and the bytes that they hold. Nothing waits for room.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::Bytes;
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::time::timeout;

use super::{
    call::{Call, Need, Protocol},
    connection::{Connection, Stream},
    denial::Denial,
    options::Limits,
};

/// A message up to this size counts as part of its call and not against the buffers, so that
/// single joins go on while large messages are refused. A call without a token may send no more.
pub(super) const SMALL_BYTES: usize = 4 << 10;

/// What gRPC puts before a message: a flag and a length.
const GRPC_PREFIX_BYTES: usize = 5;

/// Connections beyond the limit that are kept just to be told so, or to be probed.
const SURPLUS_CONNECTIONS: usize = 64;

/// Descriptors that connections may not take, so that the store never runs out of them.
const RESERVED_FILES: u64 = 128;

/// How long the rest of a refused request is read and dropped.
const DISCARD_TIME: Duration = Duration::from_secs(2);

/// An amount of which calls take shares.
pub(super) struct Quota {
    used: AtomicUsize,
    limit: usize,
}

/// Goes back to its quota when dropped.
pub(super) struct Share {
    quota: Arc<Quota>,
    amount: usize,
}

impl Quota {
    fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { used: AtomicUsize::new(0), limit })
    }

    pub(super) fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub(super) fn limit(&self) -> usize {
        self.limit
    }

    /// Takes `amount` if anything is left. So the last share may overdraw, and none is too large.
    pub(super) fn take(self: &Arc<Self>, amount: usize) -> Option<Share> {
        let mut share = self.overdraw(0);
        share.grow(amount).then_some(share)
    }

    pub(super) fn overdraw(self: &Arc<Self>, amount: usize) -> Share {
        self.used.fetch_add(amount, Relaxed);
        Share { quota: self.clone(), amount }
    }
}

impl Share {
    fn grow(&mut self, amount: usize) -> bool {
        let Quota { used, limit } = &*self.quota;
        let grown = |used: usize| (used < *limit).then_some(used + amount);
        used.fetch_update(Relaxed, Relaxed, grown).inspect(|_| self.amount += amount).is_ok()
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.quota.used.fetch_sub(self.amount, Relaxed);
    }
}

/// What an open call holds.
pub(super) struct Place {
    _stream: Stream,
    _call: Option<Share>,
}

pub(super) struct Room {
    pub(super) limits: Limits,
    pub(super) connections: Arc<Quota>,
    pub(super) surplus: Arc<Quota>,
    pub(super) calls: Arc<Quota>,
    /// Calls that need no token have their own places, so that strangers cannot take the others.
    open_to_all: Arc<Quota>,
    pub(super) buffers: Arc<Quota>,
}

impl Room {
    pub(super) fn new(limits: &Limits) -> Self {
        Self {
            connections: Quota::new(affordable(limits.max_connections.into()) as usize),
            surplus: Quota::new(SURPLUS_CONNECTIONS),
            calls: Quota::new(limits.max_calls as usize),
            open_to_all: Quota::new(limits.max_calls as usize),
            buffers: Quota::new((limits.max_buffered_mib as usize) << 20),
            limits: limits.clone(),
        }
    }

    pub(super) fn admit(&self, call: Call, connection: &Arc<Connection>) -> Result<Place, Denial> {
        let stream = connection.open(self.limits.max_streams).ok_or(Denial::TooManyStreams)?;
        if connection.is_surplus && !call.is_probe() {
            return Err(Denial::TooManyConnections);
        }
        let quota = match call {
            Call::Livez | Call::Readyz => return Ok(Place { _stream: stream, _call: None }),
            // Its answer may be large, and cannot be refused once the joins are made.
            Call::JoinDevices if self.buffers.take(0).is_none() => return Err(Denial::BuffersFull),
            _ if call.need() == Need::Nothing => &self.open_to_all,
            _ => &self.calls,
        };
        Ok(Place { _stream: stream, _call: Some(quota.take(1).ok_or(Denial::TooManyCalls)?) })
    }

    /// Reads a request's body whole. The share stands for it, and for what is decoded from it.
    pub(super) async fn receive(
        &self,
        protocol: Protocol,
        call: Call,
        body: &mut Option<Incoming>,
    ) -> Result<(Bytes, Option<Share>), Denial> {
        let Some(incoming) = body else { return Ok((Bytes::new(), None)) };
        let limit = match call.need() {
            Need::Nothing => SMALL_BYTES,
            _ => self.limits.message_bytes(),
        };
        let prefix = if protocol == Protocol::Grpc { GRPC_PREFIX_BYTES } else { 0 };
        let read = timeout(self.limits.request_seconds, self.read(incoming, prefix, limit));
        let received = read.await.or(Err(Denial::TooSlow))??;
        *body = None;
        Ok(received)
    }

    async fn read(
        &self,
        body: &mut Incoming,
        prefix: usize,
        limit: usize,
    ) -> Result<(Bytes, Option<Share>), Denial> {
        if body.size_hint().lower() > (prefix + limit) as u64 {
            return Err(Denial::TooLarge(limit));
        }
        let (mut bytes, mut share) = (Vec::new(), None);
        while let Some(frame) = body.frame().await {
            let Ok(data) = frame.or(Err(Denial::BrokenOff))?.into_data() else { continue };
            let length = bytes.len() + data.len();
            if length > prefix + limit {
                return Err(Denial::TooLarge(limit));
            }
            if length > SMALL_BYTES + prefix {
                let share = share.get_or_insert_with(|| self.buffers.overdraw(0));
                if !share.grow(length - prefix - share.amount) {
                    return Err(Denial::BuffersFull);
                }
            }
            bytes.extend_from_slice(&data);
            // gRPC announces the size, so the caller need not send the rest to be told.
            if prefix > 0
                && let Some(&[_, announced @ ..]) = bytes.first_chunk::<GRPC_PREFIX_BYTES>()
                && u32::from_be_bytes(announced) as usize > limit
            {
                return Err(Denial::TooLarge(limit));
            }
        }
        Ok((bytes.into(), share))
    }
}

/// Reads on for a moment. A caller that is still sending would otherwise see its connection reset,
/// and not the answer that says why.
pub(super) fn discard(mut body: Incoming) {
    if !body.is_end_stream() {
        let read = async move { while let Some(Ok(_)) = body.frame().await {} };
        tokio::spawn(timeout(DISCARD_TIME, read));
    }
}

/// As many of the `wanted` connections as the process may open, after raising its soft limit.
fn affordable(wanted: u64) -> u64 {
    let others = RESERVED_FILES + SURPLUS_CONNECTIONS as u64;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let mut files = current.unwrap_or(u64::MAX);
    let raised = maximum.unwrap_or(u64::MAX).min(wanted + others);
    if raised > files
        && setrlimit(Resource::Nofile, Rlimit { current: Some(raised), maximum }).is_ok()
    {
        files = raised;
    }
    let connections = files.saturating_sub(others).clamp(1, wanted);
    if connections < wanted {
        tracing::warn!(files, connections, "the limit on open files lowers --max-connections");
    }
    connections
}
