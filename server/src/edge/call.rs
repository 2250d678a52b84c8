//! Everything that can be asked of the server, and who may ask it.
//!
//! A request reaches a handler only as a [`Call`], so none can pass by [`Call::need`].

use http::{Method, Request, Version, header::CONTENT_TYPE};

use super::Role;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Protocol {
    Grpc,
    Http,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Call {
    CreateNetwork,
    GetNetwork,
    ListNetworks,
    DeleteNetwork,
    JoinDevice,
    JoinDevices,
    MoveDevice,
    RemoveDevice,
    GetDevice,
    ListDevices,
    ListEvents,
    WatchEvents,
    AuditNetwork,
    Backup,
    HealthCheck,
    HealthWatch,
    Reflection,
    WhoAmI,
    Metrics,
    Livez,
    Readyz,
    Dashboard,
    Unknown,
}

/// What a caller must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    Nothing,
    /// This role or a higher one. The service checks the network.
    Role(Role),
    /// The admin role over every network.
    Everything,
}

/// Where a request goes. The ids are those in an HTTP path, still percent-encoded.
#[derive(Clone, Copy)]
pub(super) struct Route<'a> {
    pub(super) call: Call,
    pub(super) network_id: &'a str,
    pub(super) device_id: &'a str,
}

impl Protocol {
    /// gRPC counts only over HTTP/2, which no browser speaks without TLS.
    pub(super) fn of<B>(request: &Request<B>) -> Self {
        let kind = request.headers().get(CONTENT_TYPE).map_or(&[][..], |kind| kind.as_bytes());
        let is_grpc =
            matches!(kind.strip_prefix(b"application/grpc"), Some([] | [b'+' | b';', ..]));
        if is_grpc && request.version() == Version::HTTP_2 { Self::Grpc } else { Self::Http }
    }
}

impl Call {
    pub(super) fn need(self) -> Need {
        use Call::*;
        match self {
            HealthCheck | HealthWatch | Livez | Readyz | Dashboard => Need::Nothing,
            GetNetwork | ListNetworks | GetDevice | ListDevices | ListEvents | WatchEvents
            | AuditNetwork | Reflection | WhoAmI | Metrics | Unknown => Need::Role(Role::Read),
            JoinDevice | JoinDevices | MoveDevice | RemoveDevice => Need::Role(Role::Join),
            CreateNetwork | DeleteNetwork => Need::Role(Role::Admin),
            Backup => Need::Everything,
        }
    }

    /// Whether the answer may go on for any time.
    pub(super) fn is_stream(self) -> bool {
        matches!(self, Self::WatchEvents | Self::Backup | Self::HealthWatch | Self::Reflection)
    }

    /// Whether it may change something.
    pub(super) fn is_change(self) -> bool {
        matches!(self.need(), Need::Role(Role::Join | Role::Admin))
    }

    /// Whether a supervisor judges the server by the answer.
    pub(super) fn is_probe(self) -> bool {
        matches!(self, Self::HealthCheck | Self::Livez | Self::Readyz)
    }

    pub(super) fn of<B>(protocol: Protocol, request: &Request<B>) -> Self {
        match protocol {
            Protocol::Grpc => Self::of_grpc(request.uri().path()),
            Protocol::Http => Route::of(request.method(), request.uri().path()).call,
        }
    }

    fn of_grpc(path: &str) -> Self {
        match path {
            "/rangecast.v1.RangeService/JoinDevice" => Self::JoinDevice,
            "/rangecast.v1.RangeService/JoinDevices" => Self::JoinDevices,
            "/rangecast.v1.RangeService/CreateNetwork" => Self::CreateNetwork,
            "/rangecast.v1.RangeService/GetNetwork" => Self::GetNetwork,
            "/rangecast.v1.RangeService/ListNetworks" => Self::ListNetworks,
            "/rangecast.v1.RangeService/DeleteNetwork" => Self::DeleteNetwork,
            "/rangecast.v1.RangeService/MoveDevice" => Self::MoveDevice,
            "/rangecast.v1.RangeService/RemoveDevice" => Self::RemoveDevice,
            "/rangecast.v1.RangeService/GetDevice" => Self::GetDevice,
            "/rangecast.v1.RangeService/ListDevices" => Self::ListDevices,
            "/rangecast.v1.RangeService/ListEvents" => Self::ListEvents,
            "/rangecast.v1.RangeService/WatchEvents" => Self::WatchEvents,
            "/rangecast.v1.RangeService/AuditNetwork" => Self::AuditNetwork,
            "/rangecast.v1.BackupService/Backup" => Self::Backup,
            "/grpc.health.v1.Health/Check" => Self::HealthCheck,
            "/grpc.health.v1.Health/Watch" => Self::HealthWatch,
            "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"
            | "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo" => Self::Reflection,
            _ => Self::Unknown,
        }
    }
}

impl<'a> Route<'a> {
    pub(super) fn of(method: &Method, path: &'a str) -> Self {
        // One more than the longest route has, so that a longer path matches none.
        let segments: Vec<&str> = path.split('/').skip(1).take(7).collect();
        let call = match (method.as_str(), segments.as_slice()) {
            ("GET", ["v1", "networks"]) => Call::ListNetworks,
            ("POST", ["v1", "networks"]) => Call::CreateNetwork,
            ("GET", ["v1", "networks", _]) => Call::GetNetwork,
            ("DELETE", ["v1", "networks", _]) => Call::DeleteNetwork,
            ("GET", ["v1", "networks", _, "devices"]) => Call::ListDevices,
            ("POST", ["v1", "networks", _, "devices"]) => Call::JoinDevice,
            ("POST", ["v1", "networks", _, "batch"]) => Call::JoinDevices,
            ("GET", ["v1", "networks", _, "devices", _]) => Call::GetDevice,
            ("DELETE", ["v1", "networks", _, "devices", _]) => Call::RemoveDevice,
            ("POST", ["v1", "networks", _, "devices", _, "move"]) => Call::MoveDevice,
            ("GET", ["v1", "networks", _, "events"]) => Call::ListEvents,
            ("GET", ["v1", "networks", _, "watch"]) => Call::WatchEvents,
            ("GET", ["v1", "networks", _, "audit"]) => Call::AuditNetwork,
            ("GET", ["v1", "whoami"]) => Call::WhoAmI,
            ("GET", ["metrics"]) => Call::Metrics,
            ("GET" | "HEAD", ["livez"]) => Call::Livez,
            ("GET" | "HEAD", ["readyz"]) => Call::Readyz,
            ("GET" | "HEAD", [""] | ["assets", _, ..]) => Call::Dashboard,
            _ => Call::Unknown,
        };
        let segment = |index: usize| segments.get(index).copied().unwrap_or_default();
        Self { call, network_id: segment(2), device_id: segment(4) }
    }

    /// The methods for which `path` is a route.
    pub(super) fn methods(path: &str) -> Vec<&'static str> {
        let all = [
            (Method::GET, "GET"),
            (Method::HEAD, "HEAD"),
            (Method::POST, "POST"),
            (Method::DELETE, "DELETE"),
        ];
        let known = all.iter().filter(|(method, _)| Route::of(method, path).call != Call::Unknown);
        known.map(|(_, name)| *name).collect()
    }
}
