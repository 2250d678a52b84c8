//! One etcd node with its default durability.

use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;
use tonic::{Request, client::Grpc, transport::Channel};

use crate::support::{
    load,
    process::{Process, eventually, free_port, scratch},
};

/// The fields of `etcdserverpb.PutRequest` that a plain put sets.
#[derive(Clone, PartialEq, prost::Message)]
struct Put {
    #[prost(bytes = "vec", tag = "1")]
    key: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    value: Vec<u8>,
}

pub(crate) struct Etcd {
    channel: Channel,
    _process: Process,
    _dir: TempDir,
}

impl Etcd {
    pub(crate) async fn start() -> Result<Self> {
        let (dir, port) = (scratch()?, free_port()?);
        let clients = format!("http://127.0.0.1:{port}");
        let peers = format!("http://127.0.0.1:{}", free_port()?);
        let process = Process::start(
            Command::new("etcd")
                .arg("--data-dir")
                .arg(dir.path().join("etcd"))
                .args(["--listen-client-urls", &clients, "--advertise-client-urls", &clients])
                .args(["--listen-peer-urls", &peers, "--initial-advertise-peer-urls", &peers])
                .args(["--initial-cluster", &format!("default={peers}")]),
        )?;
        let channel = eventually(async || load::connect(port).await).await?;
        let etcd = Self { channel, _process: process, _dir: dir };
        eventually(async || etcd.put("ready".into(), Vec::new()).await).await?;
        Ok(etcd)
    }

    pub(crate) async fn put(&self, key: String, value: Vec<u8>) -> Result<()> {
        let mut client = Grpc::new(self.channel.clone());
        client.ready().await?;
        let path = tonic::codegen::http::uri::PathAndQuery::from_static("/etcdserverpb.KV/Put");
        let request = Request::new(Put { key: key.into(), value });
        client.unary::<_, (), _>(request, path, tonic_prost::ProstCodec::default()).await?;
        Ok(())
    }
}
