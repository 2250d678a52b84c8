//! A `postgres://` URL: the hosts that it names, and how to secure a connection to them.

use std::{convert::Infallible, fmt, net::IpAddr, str::FromStr, sync::Arc, time::Duration};

use percent_encoding::percent_decode_str;
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio_postgres::{
    Config,
    config::{self, SslMode, TargetSessionAttrs},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::connection::describe;

/// Keeps a firewall from forgetting a pooled connection.
const KEEPALIVE: Duration = Duration::from_secs(30);

/// A URL as it was given. It may hold a password, so it is never shown.
#[derive(Clone)]
pub(crate) struct Url(String);

impl FromStr for Url {
    /// It is checked later, since the command line's parser quotes whatever it refuses.
    type Err = Infallible;

    fn from_str(url: &str) -> Result<Self, Infallible> {
        Ok(Self(url.into()))
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("postgres://...")
    }
}

/// One server that may be the primary.
#[derive(Clone)]
pub(super) struct Host {
    pub(super) name: String,
    pub(super) config: Config,
    pub(super) tls: MakeRustlsConnect,
}

/// The parameters of libpq that the driver does not know, or knows only in part.
#[derive(Default)]
struct Security {
    mode: Option<SslMode>,
    authorities: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
}

impl Url {
    /// Each host by itself, so that one that hangs cannot hide the others.
    pub(super) fn hosts(&self) -> Result<Vec<Host>, String> {
        let rest = ["postgres://", "postgresql://"].iter().find_map(|it| self.0.strip_prefix(it));
        let rest = rest.ok_or("it must look like postgres://USER:PASSWORD@HOST:PORT/DATABASE")?;
        let (user, rest) = rest.split_at(rest.rfind('@').map_or(0, |at| at + 1));
        // Otherwise a part of the password could pass for a host, and be shown as one.
        if user.trim_end_matches('@').contains(['@', '/', '?']) || user.ends_with("@@") {
            return Err("in a user or a password, write @ as %40, / as %2F and ? as %3F".into());
        }
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (hosts, database) = rest.split_once('/').unwrap_or((rest, ""));
        let (security, query) = Security::take_from(query)?;
        let host = |host| {
            let url = format!("postgres://{user}{host}/{database}?{query}");
            Host::new(url.parse().map_err(|error| describe(&error))?, &security)
        };
        hosts.split(',').map(host).collect()
    }
}

impl Host {
    fn new(mut config: Config, security: &Security) -> Result<Self, String> {
        let port = config.get_ports().first().unwrap_or(&5432);
        let (name, is_local) = match config.get_hosts() {
            [config::Host::Tcp(host)] => {
                let is_loopback = host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
                (format!("{host}:{port}"), is_loopback || host == "localhost")
            }
            [config::Host::Unix(dir)] => (format!("{}:{port}", dir.display()), true),
            _ => return Err("name its hosts like postgres://USER@HOST1,HOST2/DATABASE".into()),
        };
        let mode = security.mode.unwrap_or(match (&security.authorities, &security.certificate) {
            (None, None) if is_local => SslMode::Disable,
            (None, None) => SslMode::Prefer,
            _ => SslMode::Require,
        });
        // Every transaction asks to write, which tells a standby from a primary behind a pooler too.
        config.ssl_mode(mode).target_session_attrs(TargetSessionAttrs::Any);
        config.keepalives_idle(config.get_keepalives_idle().min(KEEPALIVE));
        if config.get_application_name().is_none() {
            config.application_name("rangecast");
        }
        if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
            config.password(password);
        }
        Ok(Self { name, config, tls: MakeRustlsConnect::new(security.tls(mode)?) })
    }
}

impl Security {
    /// Also returns what is left of `query`.
    fn take_from(query: &str) -> Result<(Self, String), String> {
        let (mut security, mut others) = (Self::default(), Vec::new());
        for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
            let value = percent_decode_str(value).decode_utf8_lossy().into_owned();
            match name {
                "sslmode" => security.mode = Some(ssl_mode(&value)?),
                "sslrootcert" => security.authorities = Some(value),
                "sslcert" => security.certificate = Some(value),
                "sslkey" => security.key = Some(value),
                _ => others.push(parameter),
            }
        }
        Ok((security, others.join("&")))
    }

    /// Whenever there is TLS, the server's certificate and name are verified.
    fn tls(&self, mode: SslMode) -> Result<ClientConfig, String> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match self.authorities.as_deref() {
            _ if mode == SslMode::Disable => Vec::new(),
            None | Some("system") => rustls_native_certs::load_native_certs().certs,
            Some(path) => certificates(path)?,
        });
        #[allow(deprecated, reason = "it lacks post-quantum key exchange, but builds anywhere")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots);
        let mut tls = match (&self.certificate, &self.key) {
            (None, None) => tls.with_no_client_auth(),
            (Some(certificate), Some(path)) => {
                let key = PrivateKeyDer::from_pem_file(path)
                    .map_err(|error| format!("cannot read a key from {path}: {error}"))?;
                tls.with_client_auth_cert(certificates(certificate)?, key)
                    .map_err(|error| format!("cannot use {certificate} with {path}: {error}"))?
            }
            _ => return Err("sslcert and sslkey go together".into()),
        };
        tls.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(tls)
    }
}

fn ssl_mode(name: &str) -> Result<SslMode, String> {
    match name {
        "disable" => Ok(SslMode::Disable),
        "allow" | "prefer" => Ok(SslMode::Prefer),
        "require" | "verify-ca" | "verify-full" => Ok(SslMode::Require),
        _ => Err(format!("sslmode is disable, prefer or verify-full, not {name:?}")),
    }
}

fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(format!("{path} holds no PEM certificate")),
        found => found.map_err(|error| format!("cannot read certificates from {path}: {error}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts(url: &str) -> Result<Vec<Host>, String> {
        Url(url.into()).hosts()
    }

    #[test]
    fn each_host_gets_all_the_settings() {
        let url = "postgresql://me:p%40ss@one,[::1]:7/db?target_session_attrs=read-write";
        let hosts = hosts(url).unwrap();
        assert_eq!(hosts.iter().map(|it| &it.name).collect::<Vec<_>>(), ["one:5432", "::1:7"]);
        for Host { config, .. } in hosts {
            assert_eq!(config.get_password(), Some(&b"p@ss"[..]));
            assert_eq!(config.get_dbname(), Some("db"));
        }
    }

    #[test]
    fn tls_is_off_by_default_only_on_this_machine() {
        for (url, expected) in [
            ("postgres://127.0.0.1/db", SslMode::Disable),
            ("postgres:///db?host=/run/postgresql", SslMode::Disable),
            ("postgres://elsewhere/db", SslMode::Prefer),
            ("postgres://localhost/db?sslrootcert=system", SslMode::Require),
            ("postgres://localhost/db?sslmode=verify-full", SslMode::Require),
        ] {
            assert_eq!(hosts(url).unwrap()[0].config.get_ssl_mode(), expected, "{url}");
        }
    }

    #[test]
    fn a_bad_url_is_refused_with_its_cause_and_without_its_password() {
        for (url, cause) in [
            ("mysql://me:hunter2@db", "must look like"),
            ("postgres://me:a@hunter2@db", "%40"),
            ("postgres://db/x?password=a@hunter2", "%40"),
            ("postgres://me:hunter2@db:port", "port"),
            ("postgres://me:hunter2@/db", "name its hosts"),
            ("postgres://me:hunter2@db?colour=red", "colour"),
            ("postgres://me:hunter2@db?sslmode=maybe", "sslmode"),
            ("postgres://me:hunter2@db?sslrootcert=no%20such.pem", "no such.pem"),
            ("postgres://me:hunter2@db?sslcert=me.pem", "go together"),
        ] {
            let shown = format!("{} {:?}", hosts(url).err().unwrap(), Url(url.into()));
            assert!(shown.contains(cause) && !shown.contains("hunter2"), "{shown}");
        }
    }
}
