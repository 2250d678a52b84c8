//! The server's certificate, and the authorities that vouch for clients.

use std::sync::Arc;

use rustls::{
    RootCertStore, ServerConfig,
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, PrivateKeyDer, UnixTime, pem::PemObject},
    server::{WebPkiClientVerifier, danger::ClientCertVerifier},
};
use tokio_rustls::TlsAcceptor;

use super::files::{Setting, Text};

pub(in crate::edge) struct Tls {
    config: Arc<ServerConfig>,
    verifier: Arc<dyn ClientCertVerifier>,
}

impl Tls {
    pub(in crate::edge) fn acceptor(&self) -> TlsAcceptor {
        self.config.clone().into()
    }

    /// Whether a client with this chain would be accepted now.
    pub(in crate::edge) fn trusts(&self, chain: &[CertificateDer<'_>]) -> bool {
        chain.split_first().is_some_and(|(own, intermediates)| {
            self.verifier.verify_client_cert(own, intermediates, UnixTime::now()).is_ok()
        })
    }
}

impl Setting for Tls {
    const NAME: &'static str = "certificates";

    fn parse(texts: &[Text]) -> Result<Self, String> {
        let [chain, key, authorities @ ..] = texts else {
            return Err("TLS needs both --tls-cert and --tls-key".into());
        };
        #[allow(deprecated, reason = "it lacks post-quantum key exchange, but builds anywhere")]
        let provider = Arc::new(ring::default_provider());
        let verifier = match authorities.first() {
            Some(authorities) => verifier(authorities, provider.clone())?,
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let certificates = certificates(chain)?;
        let private_key = PrivateKeyDer::from_pem_slice(&key.bytes)
            .map_err(|_| format!("{} has no unencrypted PEM private key", key.name))?;
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_client_cert_verifier(verifier.clone())
            .with_single_cert(certificates, private_key)
            .map_err(|error| format!("cannot use {} with {}: {error}", chain.name, key.name))?;
        config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
        Ok(Self { config: Arc::new(config), verifier })
    }
}

/// The handshake refuses a bad certificate but not a missing one, so that probes get through.
/// Every other call is refused later without one.
fn verifier(
    authorities: &Text,
    provider: Arc<CryptoProvider>,
) -> Result<Arc<dyn ClientCertVerifier>, String> {
    let unfit = |error: &dyn std::error::Error| format!("{}: {error}", authorities.name);
    let mut roots = RootCertStore::empty();
    for certificate in certificates(authorities)? {
        roots.add(certificate).map_err(|error| unfit(&error))?;
    }
    let builder = WebPkiClientVerifier::builder_with_provider(roots.into(), provider);
    builder.allow_unauthenticated().build().map_err(|error| unfit(&error))
}

fn certificates(text: &Text) -> Result<Vec<CertificateDer<'static>>, String> {
    let found = CertificateDer::pem_slice_iter(&text.bytes).collect::<Result<Vec<_>, _>>();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| format!("{} does not hold PEM certificates", text.name))
}
