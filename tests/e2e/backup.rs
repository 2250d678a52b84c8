//! `rangecast backup` and `rangecast restore`.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use futures_util::TryStreamExt;
use rangecast_client::{Client, Code, v1};
use tempfile::TempDir;

use crate::{
    damage::read_files,
    faults_load::{Load, batch, contents, history, plane, seeded},
    harness::{Run, Server, Setup, command, eventually, join_at},
};

/// A scratch directory in which commands run.
struct Place(TempDir);

impl Place {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn run(&self, mut command: Command) -> Run {
        Run::of(command.current_dir(&self.0))
    }

    fn restore(&self, file: &str, flags: &[&str]) -> Run {
        self.run(command(["restore", file, "--data-dir", "restored"].iter().chain(flags)))
    }

    fn serve(&self) -> Server {
        Setup::sled_in(self.0.path().join("restored")).start()
    }

    fn names(&self) -> Vec<String> {
        read_files(self.0.path()).keys().map(|name| name.display().to_string()).collect()
    }
}

/// A server with an empty network, and one with so many thousand devices.
async fn filled(thousands: u64) -> (Server, Client) {
    let (server, mut rng) = (Server::sled(), seeded());
    let client = server.client();
    client.create_network("empty", plane()).await.unwrap();
    client.create_network("field", plane()).await.unwrap();
    for _ in 0..thousands {
        client.join_devices(batch("field", 1000, &mut rng)).await.unwrap();
    }
    (server, client)
}

#[tokio::test]
async fn a_restored_server_is_the_same_and_decides_the_same() {
    let ((server, client), place) = (filled(8).await, Place::new());
    let made = place.run(server.command(["backup", "copy", "--json"])).json();
    assert_eq!((&made["network_count"], &made["event_count"]), (&2.into(), &8000.into()));
    let mode = fs::metadata(place.0.path().join("copy")).unwrap().permissions().mode();
    assert_eq!((place.names(), mode & 0o777), (vec!["copy".to_owned()], 0o600));

    assert_eq!(place.restore("copy", &["--check", "--json"]).json(), made);
    assert_eq!(place.names(), ["copy"]);
    assert_eq!(place.restore("copy", &["--keep-uids", "--json"]).json(), made);
    let restored = place.serve();
    assert!(contents(&restored.client()).await == contents(&client).await);
    let newcomer = join_at("field", "newcomer", 2000.0, 2000.0);
    let decided = client.join_device(newcomer.clone()).await.unwrap();
    assert!(decided.raise.is_some());
    assert_eq!(restored.client().join_device(newcomer).await.unwrap(), decided);
}

#[tokio::test]
async fn a_watch_cannot_resume_into_a_restored_history() {
    let ((server, client), place) = (filled(1).await, Place::new());
    let file = server.command(["backup", "-"]).output().unwrap().stdout;
    let mut restore = command(["restore", "-", "--data-dir", "restored"]);
    Run::with_input(restore.current_dir(&place.0), file).succeeds();

    let restored = place.serve();
    assert!(history(&restored.client(), "field").await == history(&client, "field").await);
    let network_uid = client.get_network("field").await.unwrap().network_uid;
    let resume =
        v1::WatchEventsRequest { network_id: "field".into(), network_uid, ..Default::default() };
    assert_eq!(restored.client().watch_events(resume).await.unwrap_err().code(), Code::NotFound);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_under_load_holds_all_that_came_before_it() {
    let ((mut server, client), place) = (filled(1).await, Place::new());
    let mut load = Load::new(&mut seeded());
    load.start(&client);
    eventually("joins", || (load.joins() > 3000).then_some(()));
    let before = history(&client, "steady-0").await;
    place.run(server.command(["backup", "copy"])).succeeds();
    let after = history(&client, "steady-0").await;
    server.kill();
    load.failures().await;

    place.restore("copy", &[]).succeeds();
    let copied = history(&place.serve().client(), "steady-0").await;
    assert!(copied.starts_with(&before) && after.starts_with(&copied));
}

#[tokio::test]
async fn a_network_that_is_deleted_during_a_backup_is_left_out() {
    let ((server, client), place, mut rng) = (filled(20).await, Place::new(), seeded());
    client.create_network("zone", plane()).await.unwrap();
    client.join_devices(batch("zone", 5, &mut rng)).await.unwrap();

    // With a small window, a backup that nobody reads stops long before the last network.
    let endpoint = tonic::transport::Endpoint::from_shared(server.url().to_owned()).unwrap();
    let channel = endpoint.initial_stream_window_size(1 << 16).connect().await.unwrap();
    let mut stub = v1::backup_service_client::BackupServiceClient::new(channel);
    let mut stalled = Vec::new();
    let refusal = loop {
        match stub.backup(v1::BackupRequest::default()).await {
            Ok(stream) if stalled.len() < 4 => stalled.push(stream.into_inner()),
            other => break other.unwrap_err(),
        }
    };
    assert_eq!((stalled.len(), refusal.code()), (4, Code::ResourceExhausted));

    client.join_device(join_at("field", "too late", 1.0, 1.0)).await.unwrap();
    let deletion =
        v1::DeleteNetworkRequest { network_id: "zone".into(), force: true, ..Default::default() };
    client.delete_network(deletion).await.unwrap();
    let file = stalled.pop().unwrap().map_ok(|response| response.data).try_concat().await;
    fs::write(place.0.path().join("copy"), file.unwrap()).unwrap();
    let said = place.restore("copy", &[]).succeeds();
    assert!(said.starts_with("restored 2 networks with 20000 devices"), "{said}");
    assert_eq!(
        place.serve().client().get_network("zone").await.unwrap_err().code(),
        Code::NotFound
    );
}

#[tokio::test]
async fn a_damaged_backup_leaves_no_store_behind() {
    let ((server, _), place) = (filled(1).await, Place::new());
    place.run(server.command(["backup", "copy"])).succeeds();
    let path = place.0.path().join("copy");
    let whole = fs::read(&path).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for (bytes, problem) in [
        (&flipped[..], "fails its checksum"),
        (&whole[..whole.len() - 41], "cut short"),
        (b"id,x,y\n", "not a rangecast backup"),
        (b"", "not a rangecast backup"),
    ] {
        fs::write(&path, bytes).unwrap();
        let said = place.restore("copy", &[]).fails();
        assert!(said.contains(problem), "{said}");
        assert!(!place.0.path().join("restored").exists());
    }
}

#[tokio::test]
async fn neither_command_overwrites_anything() {
    let ((mut server, client), place) = (filled(1).await, Place::new());
    let path = place.0.path().join("copy");
    fs::write(&path, "precious").unwrap();
    assert!(place.run(server.command(["backup", "copy"])).fails().contains("--force"));
    assert_eq!(fs::read(&path).unwrap(), b"precious");
    place.run(server.command(["backup", "copy", "--force"])).succeeds();
    let copy = fs::read(&path).unwrap();

    client.join_device(join_at("field", "newer", 1.0, 1.0)).await.unwrap();
    let before = contents(&client).await;
    let restore = |dir: &Path| {
        place.run(command([Path::new("restore"), &path, Path::new("--data-dir"), dir])).fails()
    };
    assert!(restore(server.data_dir()).contains("another rangecast process"));
    server.kill();
    assert!(restore(server.data_dir()).contains("holds networks already"));

    place.run(server.command(["backup", "copy", "--force"])).fails();
    assert!(place.names() == ["copy"] && fs::read(&path).unwrap() == copy);
    server.restart();
    assert!(contents(&server.client()).await == before);
}
