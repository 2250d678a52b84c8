//! The edge's settings.

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use clap::{builder::BoolishValueParser, value_parser};

use crate::ServerError;

const METRICS_NETWORKS: u32 = 100;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "edge")]
pub(crate) struct Options {
    #[command(flatten)]
    pub(super) limits: Limits,

    /// The most networks that /metrics describes one by one
    #[arg(long, env = "RANGECAST_METRICS_NETWORKS", value_name = "N", default_value_t = METRICS_NETWORKS,
          value_parser = value_parser!(u32).range(0..=10_000), help_heading = "Limits")]
    pub(super) metrics_networks: u32,

    #[command(flatten)]
    pub(super) security: Security,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Security")]
pub(super) struct Security {
    /// Require a bearer token whose hash is in this file, which `rangecast token` writes
    #[arg(long, env = "RANGECAST_TOKENS_FILE", value_name = "FILE")]
    pub(super) tokens_file: Option<PathBuf>,

    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "RANGECAST_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    pub(super) tls_cert: Option<PathBuf>,

    /// The PEM private key of --tls-cert
    #[arg(long, env = "RANGECAST_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    pub(super) tls_key: Option<PathBuf>,

    /// Require a client certificate from an authority in this PEM file
    #[arg(long, env = "RANGECAST_TLS_CLIENT_CA", value_name = "FILE", requires = "tls_cert")]
    pub(super) tls_client_ca: Option<PathBuf>,

    /// Listen beyond loopback without authentication, so that anyone there may do anything
    #[arg(long, env = "RANGECAST_ALLOW_ANONYMOUS", value_parser = BoolishValueParser::new())]
    pub(super) allow_anonymous: bool,

    /// A host name that HTTP callers may use while there is no authentication; may be repeated
    #[arg(long, env = "RANGECAST_ALLOWED_HOST", value_name = "NAME", value_delimiter = ',')]
    pub(super) allowed_host: Vec<String>,
}

#[derive(Clone, Debug, clap::Args)]
#[group(id = "edge-limits")]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// The most open connections
    #[arg(long, env = "RANGECAST_MAX_CONNECTIONS", value_name = "N", default_value_t = DEFAULT.max_connections,
          value_parser = value_parser!(u32).range(1..=10_000_000))]
    pub(super) max_connections: u32,

    /// The most open calls and watches on one connection
    #[arg(long, env = "RANGECAST_MAX_STREAMS", value_name = "N", default_value_t = DEFAULT.max_streams,
          value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub(super) max_streams: u32,

    /// The most open calls and watches on all connections
    #[arg(long, env = "RANGECAST_MAX_CALLS", value_name = "N", default_value_t = DEFAULT.max_calls,
          value_parser = value_parser!(u32).range(1..=10_000_000))]
    pub(super) max_calls: u32,

    /// The largest request, in KiB
    #[arg(long, env = "RANGECAST_MAX_MESSAGE_KIB", value_name = "KIB", default_value_t = DEFAULT.max_message_kib,
          value_parser = value_parser!(u32).range(1..=65_536))]
    pub(super) max_message_kib: u32,

    /// The memory for large requests and answers that are under way, in MiB
    #[arg(long, env = "RANGECAST_MAX_BUFFERED_MIB", value_name = "MIB", default_value_t = DEFAULT.max_buffered_mib,
          value_parser = value_parser!(u32).range(1..=2048))]
    pub(super) max_buffered_mib: u32,

    /// How long a new connection may take to finish TLS and make its first call
    #[arg(long, env = "RANGECAST_HANDSHAKE_SECONDS", value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub(super) handshake_seconds: Duration,

    /// How long a request's body may take to arrive
    #[arg(long, env = "RANGECAST_REQUEST_SECONDS", value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub(super) request_seconds: Duration,

    /// How long a connection with no open call is kept
    #[arg(long, env = "RANGECAST_IDLE_SECONDS", value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    pub(super) idle_seconds: Duration,
}

const DEFAULT: Limits = Limits {
    max_connections: 16_384,
    max_streams: 4096,
    max_calls: 32_768,
    max_message_kib: 4096,
    max_buffered_mib: 256,
    handshake_seconds: Duration::from_secs(10),
    request_seconds: Duration::from_secs(60),
    idle_seconds: Duration::from_secs(300),
};

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e7).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected from 0.001 to 10000000 seconds")
}

impl Default for Options {
    fn default() -> Self {
        Self { limits: DEFAULT, metrics_networks: METRICS_NETWORKS, security: Security::default() }
    }
}

impl Options {
    /// Refuses settings that are unsafe at `address`, or that contradict each other.
    pub(crate) fn check(&self, address: SocketAddr) -> Result<(), ServerError> {
        let Self { security, limits, .. } = self;
        if limits.max_message_kib > limits.max_buffered_mib << 10 {
            return Err(ServerError::new(
                "--max-buffered-mib must have room for --max-message-kib",
            ));
        }
        if address.ip().to_canonical().is_loopback() {
            return Ok(());
        }
        if !security.authenticates() && !security.allow_anonymous {
            return Err(ServerError::new(format_args!(
                "{address} is not a loopback address, and anyone who reaches it could change or \
                 delete every network; give --tokens-file (see `rangecast token --help`) or \
                 --tls-client-ca, or accept that with --allow-anonymous"
            )));
        }
        if !security.authenticates() {
            tracing::warn!(%address, "anyone who reaches this address may do anything");
        } else if security.tls_cert.is_none() {
            tracing::warn!("tokens travel in the clear; give --tls-cert unless a proxy adds TLS");
        }
        Ok(())
    }
}

impl Limits {
    pub(super) fn message_bytes(&self) -> usize {
        (self.max_message_kib as usize) << 10
    }
}

impl Security {
    pub(super) fn authenticates(&self) -> bool {
        self.tokens_file.is_some() || self.tls_client_ca.is_some()
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;

    fn parse(flags: &str) -> Options {
        let command = Options::augment_args(Command::new("serve").no_binary_name(true));
        let command = command.mut_args(|argument| argument.env(None));
        Options::from_arg_matches(&command.get_matches_from(flags.split_whitespace())).unwrap()
    }

    #[test]
    fn an_embedded_server_has_the_defaults_of_the_flags() {
        assert_eq!(format!("{:?}", parse("")), format!("{:?}", Options::default()));
    }

    #[test]
    fn only_loopback_goes_without_authentication_or_consent() {
        let allows = |flags, address: &str| parse(flags).check(address.parse().unwrap()).is_ok();
        for address in ["127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "[::ffff:127.0.0.1]:1"] {
            assert!(allows("", address), "{address}");
        }
        for address in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"] {
            assert!(!allows("", address), "{address}");
            assert!(!allows("--tls-cert c --tls-key k", address), "{address}");
            assert!(allows("--tls-cert c --tls-key k --tls-client-ca a", address), "{address}");
            assert!(allows("--tokens-file t", address), "{address}");
            assert!(allows("--allow-anonymous", address), "{address}");
        }
    }
}
