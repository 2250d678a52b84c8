//! A client's settings.

use std::{fmt, sync::Arc, time::Duration};

use tonic::{
    metadata::AsciiMetadataValue,
    transport::{Certificate, ClientTlsConfig, Endpoint, Identity, Uri},
};

use crate::{Client, Error, Result, error::causes, replica::Replicas};

/// The port of an address that has neither a scheme nor a port.
const DEFAULT_PORT: u16 = 50051;

/// Long enough to ride out a server's restart.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// With somewhere else to go, silence is soon a reason to leave.
const DEFAULT_SILENCE_AMONG_REPLICAS: Duration = Duration::from_secs(4);

/// With nowhere else to go, a slow link is worth waiting for.
const DEFAULT_SILENCE_ALONE: Duration = Duration::from_secs(10);

/// Longer than anybody waits, and short enough that adding it to an instant cannot overflow.
pub(crate) const FOREVER: Duration = Duration::from_secs(365 * 24 * 3600);

/// The largest message fits, so a page or a batch's results take one round trip.
const STREAM_WINDOW_BYTES: u32 = 4 << 20;

/// Room for 64 streams that are not being read, such as idle watches, before others are held up.
const CONNECTION_WINDOW_BYTES: u32 = 64 * STREAM_WINDOW_BYTES;

/// Settings for a [`Client`], from [`Client::builder`].
#[derive(Clone)]
#[must_use]
pub struct Builder {
    addresses: Vec<String>,
    token: Option<String>,
    ca_certificate: Option<Certificate>,
    identity: Option<Identity>,
    timeout: Duration,
    silence: Duration,
}

impl Builder {
    pub(crate) fn new(addresses: Vec<String>) -> Self {
        let alone = addresses.len() == 1;
        Self {
            addresses,
            token: None,
            ca_certificate: None,
            identity: None,
            timeout: DEFAULT_TIMEOUT,
            silence: if alone { DEFAULT_SILENCE_ALONE } else { DEFAULT_SILENCE_AMONG_REPLICAS },
        }
    }

    /// Sends this bearer token with every call.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }

    /// Trusts the authorities in this PEM text instead of the system's.
    pub fn ca_certificate(self, pem: impl AsRef<[u8]>) -> Self {
        Self { ca_certificate: Some(Certificate::from_pem(pem)), ..self }
    }

    /// Presents this certificate chain and private key, both PEM, for mutual TLS.
    pub fn identity(self, certificate: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Self {
        Self { identity: Some(Identity::from_pem(certificate, key)), ..self }
    }

    /// The deadline of one call, retries included; 30 seconds by default. Each page has its own.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// How long a server may fail to accept a connection or answer a ping before it counts as
    /// down; by default 4 seconds if there are several addresses, and otherwise 10.
    pub fn max_silence(self, silence: Duration) -> Self {
        Self { silence: silence.clamp(Duration::from_millis(10), FOREVER), ..self }
    }

    /// Makes a client and checks that some address answers. Each is tried once, so a server
    /// that is down or a certificate that is wrong shows at once.
    pub async fn connect(self) -> Result<Client> {
        let client = self.build()?;
        client.find_replica().await?;
        Ok(client)
    }

    /// Makes a client that connects on its first call, and so may start before its server.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    pub fn build(self) -> Result<Client> {
        if self.addresses.is_empty() {
            return Err(Error::Config("a client needs at least one address".into()));
        }
        let authorization = self.token.as_deref().map(authorization).transpose()?;
        let channels = self.addresses.iter().map(|address| {
            let url = url(address, self.ca_certificate.is_some() || self.identity.is_some())?;
            let channel = self.endpoint(&url)?.connect_lazy();
            Ok((url, channel))
        });
        let replicas = Replicas::new(channels.collect::<Result<_>>()?, authorization, self.silence);
        Ok(Client { replicas: Arc::new(replicas), timeout: self.timeout })
    }

    fn endpoint(&self, url: &str) -> Result<Endpoint> {
        let unusable = |error: tonic::transport::Error| {
            let cause = causes(&error).last().unwrap_or(&error);
            Error::Config(format!("cannot set up a connection to {url}: {cause}"))
        };
        let endpoint = (Endpoint::from_shared(url.to_owned()).map_err(unusable)?)
            .connect_timeout(self.silence)
            .http2_keep_alive_interval(self.silence / 2)
            .keep_alive_timeout(self.silence / 2)
            .initial_stream_window_size(STREAM_WINDOW_BYTES)
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES);
        if url.starts_with("http:") {
            return Ok(endpoint);
        }
        let mut tls = ClientTlsConfig::new().timeout(self.silence);
        tls = match &self.ca_certificate {
            Some(certificate) => tls.ca_certificate(certificate.clone()),
            None => tls.with_native_roots(),
        };
        if let Some(identity) = &self.identity {
            tls = tls.identity(identity.clone());
        }
        endpoint.tls_config(tls).map_err(unusable)
    }
}

/// Leaves out the token and the key.
impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Builder").field("addresses", &self.addresses))
            .field("timeout", &self.timeout)
            .field("max_silence", &self.silence)
            .finish_non_exhaustive()
    }
}

fn authorization(token: &str) -> Result<AsciiMetadataValue> {
    let printable = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
    let value = format!("Bearer {token}").parse().ok().filter(|_| printable);
    let mut value: AsciiMetadataValue =
        value.ok_or_else(|| Error::Config("a token is one word of printable ASCII".into()))?;
    value.set_sensitive(true);
    Ok(value)
}

/// The URL that `address` stands for. Without a scheme, it has TLS if there are certificates.
fn url(address: &str, has_certificates: bool) -> Result<String> {
    if address.contains('@') {
        // Not quoted, since it may hold a password.
        return Err(Error::Config("an address cannot hold a user or password; use a token".into()));
    }
    let bad = |problem: &str| Error::Config(format!("the address {address:?} {problem}"));
    let malformed = || bad("is not of the form http://HOST:PORT, https://HOST:PORT or HOST:PORT");
    let uri: Uri = address.trim().parse().map_err(|_| malformed())?;
    let authority = uri.authority().ok_or_else(malformed)?;
    let bad_port = authority.port().is_none() && authority.as_str() != authority.host();
    if bad_port || authority.host().is_empty() || uri.path().len() > 1 || uri.query().is_some() {
        return Err(malformed());
    }
    let implied = if has_certificates { "https" } else { "http" };
    match uri.scheme_str() {
        None if authority.port().is_none() => Ok(format!("{implied}://{authority}:{DEFAULT_PORT}")),
        None => Ok(format!("{implied}://{authority}")),
        Some("http") if has_certificates => {
            Err(bad("has no TLS, but certificates were given; use https://"))
        }
        Some(scheme @ ("http" | "https")) => Ok(format!("{scheme}://{authority}")),
        Some(_) => Err(malformed()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_addresses_are_completed() {
        for (address, has_certificates, expected) in [
            ("localhost", false, "http://localhost:50051"),
            ("localhost:7", true, "https://localhost:7"),
            (" [::1]:7", false, "http://[::1]:7"),
            ("HTTPS://localhost/", false, "https://localhost"),
        ] {
            assert_eq!(url(address, has_certificates).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn malformed_addresses_are_refused() {
        for address in
            ["", ":7", "a b", "localhost:99999", "ftp://localhost", "http://localhost/v1"]
        {
            assert!(matches!(url(address, false), Err(Error::Config(_))), "{address:?}");
        }
    }

    #[test]
    fn certificates_are_never_ignored_in_silence() {
        assert!(url("http://localhost", true).unwrap_err().to_string().contains("use https://"));
    }

    #[tokio::test]
    async fn secrets_stay_out_of_debug_output_and_errors() {
        let builder = Client::builder(["localhost"]).token("hunter2");
        let client = builder.clone().build().unwrap();
        let bad_token = Client::builder(["localhost"]).token("hunter2\n").build().unwrap_err();
        let password = Client::builder(["http://me:hunter2@localhost"]).build().unwrap_err();
        let shown =
            format!("{builder:?} {client:?} {:?} {bad_token:?} {password:?}", client.channel());
        assert!(!shown.contains("hunter2"), "{shown}");
    }
}
