//! Where calls come in.

use std::sync::Arc;

use rangecast_proto::v1::range_service_server::RangeServiceServer;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tonic::{Request, service::interceptor::InterceptedService, transport::server::TcpIncoming};

use crate::service::{Scope, Service};

/// Serves until `stopping`, and then until the open calls have ended.
pub(crate) async fn serve(
    listener: TcpListener,
    service: Arc<Service>,
    stopping: CancellationToken,
) {
    let (health, health_service) = tonic_health::server::health_reporter();
    health.set_serving::<RangeServiceServer<Service>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(rangecast_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let vouch = |mut request: Request<()>| {
        request.extensions_mut().insert(Scope::Everything);
        Ok(request)
    };
    let served = tonic::transport::Server::builder()
        .add_service(health_service)
        .add_optional_service(reflection().build_v1().ok())
        .add_optional_service(reflection().build_v1alpha().ok())
        .add_service(InterceptedService::new(RangeServiceServer::from_arc(service), vouch))
        .serve_with_incoming_shutdown(
            TcpIncoming::from(listener).with_nodelay(Some(true)),
            stopping.cancelled(),
        );
    if let Err(error) = served.await {
        tracing::error!(%error, "serving failed");
    }
}
