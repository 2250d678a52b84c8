//! The standard gRPC health check.

use std::time::Duration;

use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use tonic::{Code, Status};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{
    Client, Error, Failure, Result, error::broke_in_transit, replica::Replica, retry::within,
};

/// The head start of each address over the next, when a client connects.
const HEAD_START: Duration = Duration::from_millis(200);

/// What one server said of itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Health {
    /// The server's URL.
    pub address: String,
    /// Whether it is ready for calls, or why it gave no answer.
    pub serving: Result<bool, Failure>,
}

impl Client {
    /// Asks every address once, all at the same time.
    pub async fn health(&self) -> Vec<Health> {
        let checks = self.replicas.all.iter().map(|replica| async {
            let address = replica.address.clone();
            let serving = self.check(replica).await;
            Health {
                serving: serving.map_err(|status| Failure::at_first_contact(&address, &status)),
                address,
            }
        });
        join_all(checks).await
    }

    /// Settles on the first replica that answers. It need not be ready: calls wait for that.
    pub(crate) async fn find_replica(&self) -> Result<()> {
        let checks = self.replicas.all.iter().zip(0..).map(|(replica, place)| async move {
            tokio::time::sleep(HEAD_START * place).await;
            (replica, self.check(replica).await)
        });
        let mut checks: FuturesUnordered<_> = checks.collect();
        let mut failures = Vec::new();
        while let Some((replica, answer)) = checks.next().await {
            match answer {
                Err(status) if !is_an_answer(&status) => {
                    failures.push(Failure::at_first_contact(&replica.address, &status));
                }
                _ => {
                    self.replicas.prefer(replica);
                    return Ok(());
                }
            }
        }
        Err(Error::Unavailable { failures, in_doubt: false })
    }

    async fn check(&self, replica: &Replica) -> Result<bool, Status> {
        let mut stub = HealthClient::new(replica.channel("", None));
        let limit = self.timeout.min(self.replicas.max_silence);
        let response = within(limit, stub.check(HealthCheckRequest::default())).await?;
        Ok(response.get_ref().status() == ServingStatus::Serving)
    }
}

/// A server that is busy, or a proxy that does not pass health checks on, is there all the same.
fn is_an_answer(status: &Status) -> bool {
    !broke_in_transit(status)
        && !matches!(status.code(), Code::Unavailable | Code::DeadlineExceeded)
}
