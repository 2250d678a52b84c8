//! The life of a connection: handshake, calls, and an end that no caller can put off.

use std::{
    convert::Infallible,
    future::poll_fn,
    net::SocketAddr,
    pin::{Pin, pin},
    sync::Arc,
    task::Poll,
    time::Duration,
};

use hyper::service::service_fn;
use hyper_util::{
    rt::{TokioExecutor, TokioIo, TokioTimer},
    server::conn::auto,
};
use parking_lot::Mutex;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::{Instant, sleep_until, timeout_at},
};
use tower::BoxError;

use super::{Edge, options::Limits};

/// The request line and headers of one request.
const HEADER_BYTES: u32 = 16 << 10;

/// A request of the default largest size arrives without waiting for a window update, and two
/// arrive side by side. Bodies are read as they come, so these windows are not memory.
const STREAM_WINDOW_BYTES: u32 = 4 << 20;
const CONNECTION_WINDOW_BYTES: u32 = 8 << 20;

/// What a stream may have waiting for the socket before it is asked for no more.
const SEND_BUFFER_BYTES: usize = 64 << 10;

/// A silent HTTP/2 peer is pinged after this long, and dropped if as long again passes.
const PING_TIME: Duration = Duration::from_secs(60);

/// How long a connection that has been told to close may stay without an open call.
const LINGER: Duration = Duration::from_secs(1);

pub(super) struct Connection {
    pub(super) peer: SocketAddr,
    /// Whether the peer has shown a client certificate, which the handshake has verified.
    pub(super) is_certified: bool,
    /// Whether it is beyond `--max-connections`.
    pub(super) is_surplus: bool,
    activity: Mutex<Activity>,
}

#[derive(Clone, Copy, Default)]
struct Activity {
    open_calls: u32,
    last_call_ended: Option<Instant>,
}

/// An open call's place on its connection.
pub(super) struct Stream(Arc<Connection>);

impl Drop for Stream {
    fn drop(&mut self) {
        let mut activity = self.0.activity.lock();
        activity.open_calls -= 1;
        if activity.open_calls == 0 {
            activity.last_call_ended = Some(Instant::now());
        }
    }
}

impl Connection {
    pub(super) fn open(self: &Arc<Self>, max_streams: u32) -> Option<Stream> {
        let mut activity = self.activity.lock();
        (activity.open_calls < max_streams).then(|| {
            activity.open_calls += 1;
            Stream(self.clone())
        })
    }

    /// Drives `http`. While several calls are open it first lets the other tasks that are ready
    /// run. tokio would run it right after each answer, and each would cost a write of its own.
    async fn drive<F: Future>(&self, mut http: Pin<&mut F>) -> F::Output {
        let mut has_waited = false;
        poll_fn(|context| {
            has_waited = !has_waited && self.activity.lock().open_calls > 1;
            if has_waited {
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            http.as_mut().poll(context)
        })
        .await
    }

    /// Completes when there has been no call for `idle`, or none at all by `first_call_by`.
    async fn quiet(&self, first_call_by: Instant, idle: Duration) {
        loop {
            let (activity, now) = (*self.activity.lock(), Instant::now());
            let deadline = match activity {
                Activity { open_calls: 1.., .. } => now + idle,
                Activity { last_call_ended: Some(ended), .. } => ended + idle,
                Activity { last_call_ended: None, .. } => first_call_by,
            };
            if deadline <= now {
                return;
            }
            sleep_until(deadline.min(now + idle)).await;
        }
    }
}

pub(super) async fn serve(
    edge: Arc<Edge>,
    socket: TcpStream,
    peer: SocketAddr,
    is_surplus: bool,
) -> Result<(), BoxError> {
    socket.set_nodelay(true)?;
    let deadline = Instant::now() + edge.room.limits.handshake_seconds;
    let connection =
        |is_certified| Connection { peer, is_certified, is_surplus, activity: Mutex::default() };
    let Some(mut tls) = edge.access.tls() else {
        return speak(edge, socket, connection(false), deadline).await;
    };

    let acceptor = tls.borrow_and_update().acceptor();
    // Boxed, so that a connection without TLS does not carry its state.
    let handshake = Box::pin(timeout_at(deadline, acceptor.accept(socket)));
    let Some(stream) = edge.stopping.run_until_cancelled(handshake).await else { return Ok(()) };
    let stream = Box::new(stream??);
    let chain = stream.get_ref().1.peer_certificates().map(<[_]>::to_vec);
    let distrusted = async {
        while tls.changed().await.is_ok()
            && chain.as_ref().is_none_or(|chain| tls.borrow_and_update().trusts(chain))
        {}
    };
    tokio::select! {
        served = speak(edge, stream, connection(chain.is_some()), deadline) => served,
        () = distrusted => Err("its certificate is no longer trusted".into()),
    }
}

/// Speaks HTTP/1.1 or HTTP/2, whichever the peer starts with.
async fn speak(
    edge: Arc<Edge>,
    io: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    connection: Connection,
    first_call_by: Instant,
) -> Result<(), BoxError> {
    let connection = Arc::new(connection);
    let answer = service_fn(|request| {
        let (edge, connection) = (edge.clone(), connection.clone());
        // Boxed, since hyper and tokio would otherwise copy this large future several times.
        Box::pin(async move { Ok::<_, Infallible>(edge.answer(&connection, request).await) })
    });
    let limits = &edge.room.limits;
    let builder = builder(limits);
    let mut http = pin!(builder.serve_connection(TokioIo::new(io), answer));

    let idle = if connection.is_surplus { LINGER } else { limits.idle_seconds };
    let surplus_ends = async { sleep_until(first_call_by).await };
    tokio::select! {
        biased;
        ended = connection.drive(http.as_mut()) => return ended,
        () = edge.stopping.cancelled() => {}
        () = connection.quiet(first_call_by, idle) => {}
        () = surplus_ends, if connection.is_surplus => {}
    }
    // A call that crosses this notice is still answered.
    http.as_mut().graceful_shutdown();
    let lingered = async {
        tokio::time::sleep(LINGER).await;
        connection.quiet(Instant::now(), LINGER).await;
    };
    tokio::select! {
        biased;
        ended = http => ended,
        () = lingered => Ok(()),
    }
}

fn builder(limits: &Limits) -> auto::Builder<TokioExecutor> {
    let mut builder = auto::Builder::new(TokioExecutor::new());
    // A peer that is slow with its headers has no open call, so it counts as idle.
    builder.http1().header_read_timeout(None).max_buf_size(HEADER_BYTES as usize);
    builder
        .http2()
        .timer(TokioTimer::new())
        // At the advertised limit a client queues calls in silence. With a higher one it makes
        // them, and hears that they are too many.
        .max_concurrent_streams(limits.max_streams + limits.max_streams.max(100))
        // Callers that give up at once must not cost the others their connection.
        .max_pending_accept_reset_streams(limits.max_streams.max(100) as usize)
        .max_header_list_size(HEADER_BYTES)
        .initial_stream_window_size(STREAM_WINDOW_BYTES)
        .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
        .max_send_buf_size(SEND_BUFFER_BYTES)
        .keep_alive_interval(PING_TIME)
        .keep_alive_timeout(PING_TIME)
        .auto_date_header(false);
    builder
}
