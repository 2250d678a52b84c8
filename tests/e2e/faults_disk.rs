//! A disk that is full, or that fails.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::Path,
    process::Command,
};

use rangecast_client::{Client, Code, v1};
use tempfile::TempDir;

use crate::{
    damage::{get_busy, has_journal},
    faults_load::{Load, batch, contents, plane, seeded},
    faults_mount::{Disk, run},
    harness::{PATIENCE, Process, Setup, eventually, join_at, plane_network},
};

/// Writes to `path` until there are `mebibytes`, or the disk is full.
fn occupy(path: &Path, mebibytes: u64) {
    let mut file = File::create(path).unwrap();
    let mut bytes = 0;
    loop {
        let _ = io::copy(&mut io::repeat(1).take((mebibytes << 20) - bytes), &mut file);
        // A sync can hand back blocks that the file system had set aside, so it is tried again.
        file.sync_all().unwrap();
        match file.metadata().unwrap().len() {
            grown if grown > bytes => bytes = grown,
            _ => return,
        }
    }
}

#[tokio::test]
#[ignore = "needs root, to mount a disk image"]
async fn a_full_disk_refuses_writes_serves_reads_and_heals() {
    let (disk, mut rng) = (Disk::new(64), seeded());
    let (ballast, rest) = (disk.root().join("ballast"), disk.root().join("rest"));
    occupy(&ballast, 34);
    let mut server = disk.setup().start();
    let client = server.client();
    let network = plane_network(&client).await;
    let mut joined = 0;
    let refusal = loop {
        match client.join_devices(batch(&network, 2000, &mut rng)).await {
            Ok(answer) => joined += answer.results.len(),
            Err(refusal) => break refusal,
        }
    };
    assert_eq!(refusal.reason(), Some("DISK_FULL"));
    let before = contents(&client).await;
    assert!(joined > 0 && before[0].1.len() == joined);

    // Somebody else takes the reserve too, to the last byte.
    occupy(&rest, 64);
    let deletion =
        v1::DeleteNetworkRequest { network_id: network.clone(), force: true, ..Default::default() };
    for error in [
        client.join_device(join_at(&network, "late", 1.0, 1.0)).await.unwrap_err(),
        client.create_network("other", plane()).await.unwrap_err(),
        client.delete_network(deletion).await.unwrap_err(),
    ] {
        assert_eq!((error.code(), error.reason()), (Code::ResourceExhausted, Some("DISK_FULL")));
    }
    assert!(contents(&client).await == before);
    let elsewhere = TempDir::new().unwrap();
    server.cli(["backup".as_ref(), elsewhere.path().join("backup").as_os_str()]).succeeds();

    // The client does not retry a full disk, so this is the very next call.
    [&ballast, &rest].map(fs::remove_file).into_iter().for_each(Result::unwrap);
    client.join_device(join_at(&network, "late", 1.0, 1.0)).await.unwrap();
    let after = contents(&client).await;

    // sled cannot open without writing, but trying does no harm.
    server.kill();
    occupy(&rest, 64);
    assert!(server.try_restart().unwrap_err().fails().contains("No space left"));
    fs::remove_file(rest).unwrap();
    server.restart();
    assert!(contents(&server.client()).await == after);
}

#[tokio::test]
#[ignore = "needs root, to mount a disk image"]
async fn a_disk_that_fills_up_in_a_burst_has_room_for_what_sled_has_not_written() {
    let (disk, mut rng) = (Disk::new(64), seeded());
    let (mut server, rest) = (disk.setup().start(), disk.root().join("rest"));
    occupy(&disk.root().join("ballast"), 25);
    server.client().create_network("a", plane()).await.unwrap();
    for _ in 0..3 {
        get_busy(&server, 1, &mut rng).await;
        // More than a segment, so that sled's last one is new.
        server.client().join_devices(batch("a", 3000, &mut rng)).await.unwrap();
        occupy(&rest, 64);
        let elsewhere = TempDir::new().unwrap();
        server.cli(["backup".as_ref(), elsewhere.path().join("backup").as_os_str()]).succeeds();
        assert!(
            server.terminate().success() && !server.log().contains("ERROR"),
            "{}",
            server.log()
        );
        assert!(!has_journal(server.data_dir()));
        fs::remove_file(&rest).unwrap();
        server.restart();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failed_write_is_not_acknowledged_and_stops_the_server() {
    let (scratch, mut load) = (TempDir::new().unwrap(), Load::growing(&mut seeded()));
    let (data_dir, log) = (scratch.path().join("data"), scratch.path().join("log"));
    // Beyond some 2 MB, in the middle of a segment, writes to a file fail with EFBIG.
    let script =
        r#"trap '' XFSZ; ulimit -f 4321; exec "$0" serve --listen 127.0.0.1:0 --data-dir "$1""#;
    let mut serve = Command::new("sh");
    serve.args(["-c", script, env!("CARGO_BIN_EXE_rangecast")]).arg(&data_dir).env_clear();
    let (mut process, lines) = Process::with_lines(serve.stderr(File::create(&log).unwrap()));
    let url = lines.recv_timeout(PATIENCE).unwrap().replace("listening on ", "");

    load.start(&Client::builder([url]).max_silence(PATIENCE).build().unwrap());
    let failures = load.failures().await;
    assert!(failures.iter().any(|it| it.message().contains("store")), "{failures:?}");
    assert_eq!(process.wait().code(), Some(1));
    let log = fs::read_to_string(log).unwrap();
    assert!(log.contains("writing to the store failed") && !log.contains("panicked"), "{log}");

    let server = Setup::sled_in(data_dir).start();
    assert!(load.joins() > 0);
    load.check(&server.client()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs root, to mount a disk image"]
async fn a_failed_sync_is_not_acknowledged_and_stops_the_server() {
    let (outer, mut load) = (Disk::new(512), Load::new(&mut seeded()));
    let disk = Disk::inside(&outer.root(), 128);
    let mut server = disk.setup().start();
    load.start(&server.client());
    eventually("joins", || (load.joins() > 2000).then_some(()));

    // Writes still reach the kernel's cache, but no longer the image.
    run("chattr", &["+i"], &[&disk.image()]);
    load.failures().await;
    assert_eq!(server.wait().code(), Some(1));
    let log = server.log();
    assert!(log.contains("writing to the store failed") && !log.contains("panicked"), "{log}");

    run("chattr", &["-i"], &[&disk.image()]);
    disk.cut_power();
    server.restart();
    load.check(&server.client()).await;
}
