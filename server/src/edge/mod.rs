//! Where calls come in: gRPC and HTTP on one port.

#![allow(dead_code, unused_imports)]

mod call;
mod denial;
mod grpc;
mod json;

use std::{convert::Infallible, sync::Arc};

use http::{Request, Response};
use http_body_util::{BodyExt, Limited};
use hyper::{body::Incoming, service::service_fn};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    server::conn::auto,
};
use rangecast_proto::v1::range_service_server::RangeServiceServer;
use tokio::{net::TcpListener, task::JoinSet};
use tokio_util::sync::CancellationToken;
use tonic::{Status, body::Body};
use tonic_health::server::HealthReporter;
use tower::ServiceExt;

use crate::service::{Scope, Service};
use call::{Call, Protocol};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
enum Role {
    #[error("read")]
    Read,
    #[error("join")]
    Join,
    #[error("admin")]
    Admin,
}

struct Edge {
    service: Arc<Service>,
    grpc: grpc::Grpc,
    dashboard: axum::Router,
}

impl Edge {
    async fn answer(&self, mut request: Request<Incoming>) -> Result<Response<Body>, Status> {
        let protocol = Protocol::of(&request);
        let call = Call::of(protocol, &request);
        request.extensions_mut().insert(Scope::Everything);
        match (protocol, call) {
            (Protocol::Grpc, _) => Ok(self
                .grpc
                .answer(call, request.map(Body::new))
                .await
                .unwrap_or_else(Status::into_http)),
            (_, Call::Dashboard) => {
                let Ok(page) = self.dashboard.clone().oneshot(request).await;
                Ok(page.map(Body::new))
            }
            (_, Call::WhoAmI) => json::reply(&serde_json::json!({ "role": "admin" })),
            _ => {
                let (parts, body) = request.into_parts();
                let body =
                    Limited::new(body, 4 << 20).collect().await.map_err(Status::from_error)?;
                let request = Request::from_parts(parts, body.to_bytes());
                json::answer(&self.service, Scope::Everything, &request).await
            }
        }
    }
}

/// Serves until `stopping`, and then until the open calls have ended.
pub(crate) async fn serve(
    listener: TcpListener,
    service: Arc<Service>,
    stopping: CancellationToken,
) {
    let health = HealthReporter::new();
    health.set_serving::<RangeServiceServer<Service>>().await;
    let Ok(grpc) = grpc::Grpc::new(service.clone(), health) else { return };
    let edge = Arc::new(Edge { service, grpc, dashboard: crate::dashboard::routes() });
    let mut connections = JoinSet::new();
    while let Some(accepted) = stopping.run_until_cancelled(listener.accept()).await {
        let Ok((socket, _)) = accepted else { continue };
        let _ = socket.set_nodelay(true);
        let (edge, stopping) = (edge.clone(), stopping.clone());
        while connections.try_join_next().is_some() {}
        connections.spawn(async move {
            let answer = service_fn(move |request| {
                let edge = edge.clone();
                async move {
                    Ok::<_, Infallible>(edge.answer(request).await.unwrap_or_else(json::failure))
                }
            });
            let builder = auto::Builder::new(TokioExecutor::new());
            let mut connection = Box::pin(builder.serve_connection(TokioIo::new(socket), answer));
            if stopping.run_until_cancelled(&mut connection).await.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
        });
    }
    connections.join_all().await;
}
