//! The connections to the replicas, and which of them is in use.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use tonic::{
    Request, Status,
    metadata::AsciiMetadataValue,
    service::{Interceptor, interceptor::InterceptedService},
    transport,
};

/// A balancer that hashes on this header sends all calls for a network to one replica.
const NETWORK_HEADER: &str = "rangecast-network";

/// No network has a longer id. One that does not fit the header is left for the server to refuse.
const NETWORK_HEADER_BYTES: usize = 64;

/// A connection to one server that adds the client's [`Headers`] to every request.
pub type Channel = InterceptedService<transport::Channel, Headers>;

/// The token, the network's id and the deadline of a request.
#[derive(Clone, Debug)]
pub struct Headers {
    /// Marked as sensitive, which hides it from `Debug`.
    authorization: Option<AsciiMetadataValue>,
    network_id: Option<AsciiMetadataValue>,
    timeout: Option<Duration>,
}

impl Interceptor for Headers {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(authorization) = &self.authorization {
            request.metadata_mut().insert("authorization", authorization.clone());
        }
        if let Some(network_id) = &self.network_id {
            request.metadata_mut().insert(NETWORK_HEADER, network_id.clone());
        }
        if let Some(timeout) = self.timeout {
            request.set_timeout(timeout);
        }
        Ok(request)
    }
}

#[derive(Debug)]
pub(crate) struct Replica {
    pub(crate) address: String,
    index: usize,
    connection: transport::Channel,
    authorization: Option<AsciiMetadataValue>,
}

impl Replica {
    pub(crate) fn channel(&self, network_id: &str, timeout: Option<Duration>) -> Channel {
        InterceptedService::new(self.connection.clone(), self.headers(network_id, timeout))
    }

    fn headers(&self, network_id: &str, timeout: Option<Duration>) -> Headers {
        let fits = (1..=NETWORK_HEADER_BYTES).contains(&network_id.len())
            && network_id.bytes().all(|byte| byte.is_ascii_graphic());
        let network_id = network_id.parse().ok().filter(|_| fits);
        Headers { authorization: self.authorization.clone(), network_id, timeout }
    }
}

/// Calls stay with one replica until it fails, since it has their networks in memory.
#[derive(Debug)]
pub(crate) struct Replicas {
    /// Never empty.
    pub(crate) all: Vec<Replica>,
    pub(crate) max_silence: Duration,
    current: AtomicUsize,
}

impl Replicas {
    pub(crate) fn new(
        connections: Vec<(String, transport::Channel)>,
        authorization: Option<AsciiMetadataValue>,
        max_silence: Duration,
    ) -> Self {
        let replica = |(index, (address, connection))| Replica {
            address,
            index,
            connection,
            authorization: authorization.clone(),
        };
        let all = connections.into_iter().enumerate().map(replica).collect();
        Self { all, max_silence, current: AtomicUsize::new(0) }
    }

    pub(crate) fn current(&self) -> &Replica {
        &self.all[self.current.load(Relaxed)]
    }

    pub(crate) fn prefer(&self, replica: &Replica) {
        self.current.store(replica.index, Relaxed);
    }

    /// Moves on from `failed`. Many calls that fail on one replica move on only once.
    pub(crate) fn leave(&self, failed: &Replica) {
        let next = (failed.index + 1) % self.all.len();
        let _ = self.current.compare_exchange(failed.index, next, Relaxed, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Client;

    #[tokio::test]
    async fn a_request_carries_the_token_the_network_and_the_deadline() {
        let client = Client::builder(["localhost"]).token("secret").build().unwrap();
        let mut headers = client.replicas.current().headers("farm", Some(Duration::from_secs(1)));
        let request = headers.call(Request::new(())).unwrap();
        let header = |name: &str| request.metadata().get(name).unwrap().to_str().unwrap();
        assert_eq!(header("authorization"), "Bearer secret");
        assert_eq!(header("rangecast-network"), "farm");
        assert_eq!(header("grpc-timeout"), "1000000u");
    }
}
