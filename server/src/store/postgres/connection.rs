//! Pooled connections, on which a transaction takes one round trip and has a time limit.

use std::{
    error::Error,
    future::poll_fn,
    io,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use deadpool_postgres::{Connect, Manager, ManagerConfig, Object, PoolError, Runtime};
use futures_util::future::{BoxFuture, join_all, join3};
use tokio::{task::JoinHandle, time::timeout};
use tokio_postgres::{AsyncMessage, Client, Config, Row, error::SqlState};

use super::{address::Host, sql::Statement};
use crate::store::StoreError;

/// The limit of an ordinary call, and of the wait for a connection. Half of it may go to a lock.
pub(super) const CALL_TIME: Duration = Duration::from_secs(10);

/// The database ends a transaction whose replica is silent for so long, and frees its locks.
pub(super) const SILENCE: Duration = Duration::from_secs(1);

/// Ends a transaction so that all that it has read survives a failover.
///
/// A commit is visible without a standby's confirmation if its wait was cut short, as by a restart
/// of the primary. So a reader writes a mark to the write-ahead log and waits for that in turn,
/// which confirms all before it. It also keeps a primary that has been replaced from answering.
pub(super) const CONFIRM: &str = "SELECT pg_logical_emit_message(true, 'rangecast', '') \
    WHERE current_setting('synchronous_standby_names') <> ''; COMMIT";

/// PgBouncer gives all its errors the code of a broken connection. These would not pass.
const POOLER_REFUSALS: [&str; 5] =
    ["authentication failed", "login rejected", "no such database", "no such user", "SSL required"];

/// Starts a transaction. Settings are local to it, since a pooler shares the session.
pub(super) fn begin(limit: Duration) -> String {
    format!(
        "BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE; SET LOCAL synchronous_commit = on; \
         SET LOCAL lock_timeout = {}; SET LOCAL idle_in_transaction_session_timeout = {}",
        limit.as_millis() / 2,
        SILENCE.as_millis(),
    )
}

/// Why a call to the database failed.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    /// The connection broke, so a commit may or may not have happened.
    #[error("{0}")]
    Lost(String),
    /// Like `Lost`, but the time is up.
    #[error("no answer in {0:.0?}")]
    Silent(Duration),
    #[error("a lock stays taken, perhaps by a commit that waits for a synchronous standby")]
    Locked,
    /// Another try would fare no better.
    #[error("{0}")]
    Refused(String),
    #[error("its schema has version {found}, and this release knows {known}; run a newer release")]
    Newer { found: i32, known: i32 },
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Fault {
    /// Whether it is the connection that failed, and not the statement.
    pub(super) fn is_in_transit(&self) -> bool {
        matches!(self, Self::Lost(_) | Self::Silent(_))
    }
}

impl From<tokio_postgres::Error> for Fault {
    fn from(error: tokio_postgres::Error) -> Self {
        let cause = describe(&error);
        let io = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        let tls = io.and_then(|io| io.get_ref()?.downcast_ref::<rustls::Error>());
        // Connections, read-only servers (two classes), rollbacks, resources, operators, systems.
        let passing = ["08", "0A", "25", "40", "53", "57", "58"];
        match error.code() {
            Some(&SqlState::LOCK_NOT_AVAILABLE) => Self::Locked,
            Some(&SqlState::DISK_FULL) => {
                StoreError::Full(format!("the database's disk is full: {cause}")).into()
            }
            Some(_) if POOLER_REFUSALS.iter().any(|words| cause.contains(words)) => {
                Self::Refused(cause)
            }
            Some(state) if passing.iter().any(|it| state.code().starts_with(it)) => {
                Self::Lost(cause)
            }
            None if matches!(tls, Some(rustls::Error::InvalidCertificate(_))) => {
                Self::Refused(format!("{cause}; sslrootcert=FILE in the URL names its authority"))
            }
            None if error.is_closed() || (io.is_some() && tls.is_none()) => Self::Lost(cause),
            _ => Self::Refused(cause),
        }
    }
}

impl From<Fault> for StoreError {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Store(error) => error,
            other => Self::Unavailable(format!("the database failed: {other}")),
        }
    }
}

/// The driver's own message names only the kind of an error.
pub(super) fn describe(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => refusal.message().into(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}

/// Connections to one host, opened as they are needed.
pub(super) struct Pool {
    clients: deadpool_postgres::Pool,
    connect_time: Duration,
}

impl Pool {
    pub(super) fn new(host: &Host, size: usize, connect_time: Duration) -> Self {
        let manager =
            Manager::from_connect(host.config.clone(), host.clone(), ManagerConfig::default());
        let pool = deadpool_postgres::Pool::builder(manager)
            .max_size(size)
            .runtime(Runtime::Tokio1)
            .wait_timeout(Some(CALL_TIME))
            .create_timeout(Some(connect_time));
        let clients = pool.build().expect("it has the runtime that its time limits need");
        Self { clients, connect_time }
    }

    pub(super) async fn get(&self) -> Result<Connection, Fault> {
        match self.clients.get().await {
            Ok(client) => Ok(Connection { client: Some(client), is_clean: AtomicBool::new(true) }),
            Err(PoolError::Backend(error)) => Err(error.into()),
            Err(PoolError::Timeout(deadpool_postgres::TimeoutType::Create)) => {
                Err(Fault::Silent(self.connect_time))
            }
            Err(_) => Err(Fault::Refused("all connections are busy (--store-connections)".into())),
        }
    }

    /// Closes the connections that are not in use.
    pub(super) fn clear(&self) {
        self.clients.retain(|_, _| false);
    }
}

impl Connect for Host {
    fn connect(
        &self,
        config: &Config,
    ) -> BoxFuture<'_, Result<(Client, JoinHandle<()>), tokio_postgres::Error>> {
        let config = config.clone();
        Box::pin(async move {
            let (client, mut socket) = config.connect(self.tls.clone()).await?;
            let drive = async move {
                while let Some(Ok(message)) = poll_fn(|cx| socket.poll_message(cx)).await {
                    // A commit whose wait for the standby is cancelled succeeds, with only this
                    // warning. Hanging up before the answer leaves it in doubt, as it should be.
                    if matches!(message, AsyncMessage::Notice(it) if it.file() == Some("syncrep.c"))
                    {
                        break;
                    }
                }
            };
            Ok((client, tokio::spawn(drive)))
        })
    }
}

/// Goes back to its pool only if its last transaction is known to have ended. Otherwise it is
/// closed, which rolls back whatever is open.
pub(super) struct Connection {
    /// Taken only when dropped.
    client: Option<Object>,
    is_clean: AtomicBool,
}

impl Connection {
    /// Runs `statements` as one [confirmed](CONFIRM) transaction, and returns the rows of each.
    pub(super) async fn transact<const N: usize>(
        &self,
        limit: Duration,
        statements: [Statement<'_>; N],
    ) -> Result<[Vec<Row>; N], Fault> {
        self.run(limit, &begin(limit), statements, CONFIRM).await
    }

    /// Sends all at once. The scripts `opening` and `closing` may be empty; if `closing` is, the
    /// transaction stays open.
    pub(super) async fn run<const N: usize>(
        &self,
        limit: Duration,
        opening: &str,
        statements: [Statement<'_>; N],
        closing: &str,
    ) -> Result<[Vec<Row>; N], Fault> {
        let client = self.client();
        let script = async |script: &str| match script {
            "" => Ok(()),
            script => client.batch_execute(script).await,
        };
        // A request is queued when it is first polled, and these are polled in order.
        let queries = statements.map(|(sql, parameters)| client.query_typed(sql, parameters));
        let all = join3(script(opening), join_all(queries), script(closing));

        self.is_clean.store(false, Relaxed);
        let (opened, answers, closed) =
            timeout(limit, all).await.map_err(|_| Fault::Silent(limit))?;
        opened?;
        let mut answers = answers.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter();
        closed?;
        self.is_clean.store(!closing.is_empty(), Relaxed);
        Ok(std::array::from_fn(|_| answers.next().unwrap_or_default()))
    }

    /// Keeps the open transaction from lapsing, for as long as this is polled.
    pub(super) async fn keep_alive(&self) {
        loop {
            tokio::time::sleep(SILENCE / 4).await;
            if self.client().batch_execute("SELECT").await.is_err() {
                return;
            }
        }
    }

    fn client(&self) -> &Client {
        self.client.as_ref().expect("it is there until the drop")
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if !*self.is_clean.get_mut() {
            drop(self.client.take().map(Object::take));
        }
    }
}
