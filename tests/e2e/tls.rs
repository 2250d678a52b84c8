//! TLS and mutual TLS.

use std::{fs, io, sync::Arc};

use rangecast_client::{Builder, Client, Code, v1};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_rustls::{
    TlsConnector,
    client::TlsStream,
    rustls::{
        ClientConfig, RootCertStore,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    },
};

use crate::{
    harness::{PATIENCE, Server, Setup, eventually, join_at, plane_network},
    wire::{Tokens, soon, until},
};

struct Authority(CertifiedIssuer<'static, KeyPair>);

/// A certificate and its key, in PEM.
type Identity = (String, String);

impl Authority {
    fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    fn issue(&self) -> Identity {
        let (params, key) =
            (CertificateParams::new(["127.0.0.1".into()]), KeyPair::generate().unwrap());
        (params.unwrap().signed_by(&key, &self.0).unwrap().pem(), key.serialize_pem())
    }

    /// A client that trusts this authority.
    fn client(&self, server: &Server) -> Builder {
        let builder = Client::builder([server.url()]).timeout(PATIENCE).max_silence(PATIENCE);
        builder.ca_certificate(self.0.pem())
    }

    /// Trusts this authority, and sends an HTTP/1.1 request for `path`.
    async fn open(
        &self,
        server: &Server,
        identity: Option<&Identity>,
        path: &str,
    ) -> io::Result<TlsStream<TcpStream>> {
        let mut roots = RootCertStore::empty();
        roots.add(self.0.der().clone()).unwrap();
        #[allow(deprecated, reason = "ring is the one provider that is built")]
        let config = ClientConfig::builder().with_root_certificates(roots);
        let config = match identity {
            None => config.with_no_client_auth(),
            Some((certificate, key)) => {
                let chain = vec![CertificateDer::from_pem_slice(certificate.as_bytes()).unwrap()];
                let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap();
                config.with_client_auth_cert(chain, key).unwrap()
            }
        };
        let (name, socket) =
            (server.address().ip().into(), TcpStream::connect(server.address()).await?);
        let mut stream = TlsConnector::from(Arc::new(config)).connect(name, socket).await?;
        let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n");
        stream.write_all(request.as_bytes()).await?;
        Ok(stream)
    }

    /// The HTTP status of `path`, or none if TLS fails.
    async fn get(&self, server: &Server, identity: Option<&Identity>, path: &str) -> Option<u16> {
        status(&mut soon(self.open(server, identity, path)).await.ok()?).await
    }
}

async fn status(stream: &mut TlsStream<TcpStream>) -> Option<u16> {
    let mut start = *b"HTTP/1.1 ...";
    soon(stream.read_exact(&mut start)).await.ok()?;
    str::from_utf8(&start[9..]).ok()?.parse().ok()
}

/// The server's PEM files.
struct Files(TempDir);

impl Files {
    fn new(identity: &Identity) -> Self {
        let files = Self(TempDir::new().unwrap());
        files.write("CERT", &identity.0);
        files.write("KEY", &identity.1);
        files
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn over(&self, setup: Setup) -> Setup {
        fs::read_dir(self.0.path()).unwrap().map(Result::unwrap).fold(setup, |setup, file| {
            setup.env(&format!("RANGECAST_TLS_{}", file.file_name().display()), file.path())
        })
    }
}

#[tokio::test]
async fn the_library_and_the_commands_work_over_tls_with_a_token() {
    let (authority, tokens) = (Authority::new("ours"), Tokens::new());
    let (files, secret) = (Files::new(&authority.issue()), tokens.add("--role admin"));
    let server = files.over(tokens.setup()).start();
    assert!(server.url().starts_with("https://"));

    let client = authority.client(&server).token(&secret).build().unwrap();
    let network = plane_network(&client).await;
    assert_eq!(client.join_device(join_at(&network, "a", 0.0, 0.0)).await.unwrap().sequence, 1);
    files.write("ca", &authority.0.pem());
    let ca = files.0.path().join("ca");
    let list = ["network", "list", "--ca-cert", ca.to_str().unwrap(), "--token", &secret];
    assert!(server.cli(list).succeeds().contains(&network));
    assert!(server.cli(&list[..4]).fails().contains("token"));

    let in_the_clear = Client::builder([server.address().to_string()]).token(&secret);
    assert!(in_the_clear.connect().await.is_err());
    assert!(Authority::new("theirs").client(&server).connect().await.is_err());
}

#[tokio::test]
async fn mutual_tls_admits_only_the_authoritys_clients_and_probes() {
    let (ours, theirs) = (Authority::new("ours"), Authority::new("theirs"));
    let (files, member, stranger) = (Files::new(&ours.issue()), ours.issue(), theirs.issue());
    files.write("CLIENT_CA", &ours.0.pem());
    let server = files.over(Setup::sled()).start();

    let client = ours.client(&server).identity(&member.0, &member.1).build().unwrap();
    let network = plane_network(&client).await;
    let unnamed = ours.client(&server).build().unwrap();
    let refused = unnamed.list_networks(v1::ListNetworksRequest::default()).await.unwrap_err();
    assert_eq!(refused.code(), Code::Unauthenticated);
    assert_eq!(unnamed.health().await[0].serving, Ok(true));
    assert_eq!(ours.get(&server, None, "/readyz").await, Some(200));
    assert_eq!(ours.get(&server, None, "/metrics").await, Some(401));
    assert_eq!(ours.get(&server, Some(&stranger), "/metrics").await, None);

    let path = format!("/v1/networks/{network}/watch");
    let mut watch = ours.open(&server, Some(&member), &path).await.unwrap();
    assert_eq!(status(&mut watch).await, Some(200));
    files.write("CLIENT_CA", &theirs.0.pem());
    soon(watch.read_to_end(&mut Vec::new())).await.unwrap_err();
    assert_eq!(ours.get(&server, Some(&member), "/metrics").await, None);
    assert_eq!(ours.get(&server, Some(&stranger), "/metrics").await, Some(200));
}

#[tokio::test]
async fn with_both_set_a_call_needs_a_certificate_and_a_token() {
    let (ours, tokens) = (Authority::new("ours"), Tokens::new());
    let (files, member, secret) =
        (Files::new(&ours.issue()), ours.issue(), tokens.add("--role read"));
    files.write("CLIENT_CA", &ours.0.pem());
    let server = files.over(tokens.setup()).start();
    let certified = || ours.client(&server).identity(&member.0, &member.1);
    let list = async |builder: Builder| {
        let listed = builder.build().unwrap().list_networks(Default::default()).await;
        listed.err().map(|error| error.code())
    };
    assert_eq!(list(certified()).await, Some(Code::Unauthenticated));
    assert_eq!(list(ours.client(&server).token(&secret)).await, Some(Code::Unauthenticated));
    assert_eq!(list(certified().token(&secret)).await, None);
}

#[tokio::test]
async fn a_new_certificate_is_served_once_its_key_has_come_too() {
    let (old, new) = (Authority::new("old"), Authority::new("new"));
    let (files, (certificate, key)) = (Files::new(&old.issue()), new.issue());
    let server = files.over(Setup::sled()).start();
    let client = old.client(&server).connect().await.unwrap();

    files.write("CERT", &certificate);
    eventually("the log", || server.log().contains("keeping the previous").then_some(()));
    assert_eq!(old.get(&server, None, "/livez").await, Some(200));
    let error = files.over(Setup::sled()).try_start().unwrap_err().fails();
    assert!(error.contains("--tls-cert") && error.contains("--tls-key"), "{error}");

    files.write("KEY", &key);
    until(async || new.get(&server, None, "/livez").await == Some(200)).await;
    assert_eq!(old.get(&server, None, "/livez").await, None);
    // This client could not connect again, so its connection has been kept.
    plane_network(&client).await;
}

#[tokio::test]
async fn a_handshake_that_stalls_is_ended() {
    let files = Files::new(&Authority::new("ours").issue());
    let server = files.over(Setup::sled()).flags(["--handshake-seconds", "0.1"]).start();
    let mut socket = TcpStream::connect(server.address()).await.unwrap();
    socket.write_all(&[22, 3, 1]).await.unwrap();
    assert_eq!(soon(socket.read(&mut [0])).await.unwrap_or(0), 0);
}
