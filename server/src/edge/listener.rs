//! The one port.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpSocket},
    task::JoinSet,
    time::sleep,
};

use super::{Edge, connection};

/// Connections that wait to be accepted. After a restart, every gateway comes back at once.
const BACKLOG: u32 = 4096;

/// The pause after the system has refused to accept, for want of descriptors or memory.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(crate) fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

impl Edge {
    /// Serves until the server is stopping, and then until the open calls have ended. Dropping
    /// this closes every connection.
    pub(crate) async fn serve(self, listener: TcpListener) {
        let edge = Arc::new(self);
        tokio::select! {
            () = edge.accept(listener) => {}
            never = edge.access.follow() => match never {},
        }
    }

    async fn accept(self: &Arc<Self>, listener: TcpListener) {
        let mut connections = JoinSet::new();
        loop {
            let accepted = tokio::select! {
                biased;
                () = self.stopping.cancelled() => break,
                Some(_) = connections.join_next() => continue,
                accepted = listener.accept() => accepted,
            };
            match accepted {
                Ok((socket, peer)) => {
                    let share = self.room.connections.take(1);
                    let is_surplus = share.is_none();
                    let Some(share) = share.or_else(|| self.room.surplus.take(1)) else {
                        self.monitor.refuse("TOO_MANY_CONNECTIONS");
                        continue;
                    };
                    let served = connection::serve(self.clone(), socket, peer, is_surplus);
                    connections.spawn(async move {
                        if let Err(error) = served.await {
                            tracing::debug!(%peer, %error, "a connection failed");
                        }
                        drop(share);
                    });
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
        drop(listener);
        while connections.join_next().await.is_some() {}
    }
}
