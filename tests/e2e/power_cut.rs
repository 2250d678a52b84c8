//! Crashes under load lose nothing that was acknowledged.

use std::{fs, path::Path, thread, time::Duration};

use crate::{
    damage::has_journal,
    faults_load::{Load, seeded, setting},
    faults_mount::Disk,
    harness::{Process, Server, command, eventually},
};

const SEGMENT_BYTES: usize = 512 << 10;

/// Whether one of sled's segments stands in the file before its place in the log.
fn has_reused_a_segment(data_dir: &Path) -> bool {
    let file = fs::read(data_dir.join("sled/db")).unwrap();
    file.chunks(SEGMENT_BYTES).enumerate().any(|(index, segment)| {
        let Some(header) = segment.get(4..12) else { return false };
        let place = u64::from_le_bytes(header.try_into().unwrap()) ^ (u64::MAX >> 1);
        place < 1 << 40 && place > (index * SEGMENT_BYTES) as u64
    })
}

/// Kills the server under load, does the `aftermath`, restarts it and checks it, `rounds` times.
async fn crash(mut server: Server, rounds: u64, aftermath: impl Fn()) {
    let mut rng = seeded();
    let (mut load, mut journals) = (Load::new(&mut rng), 0);
    for round in 0..rounds {
        let goal = load.joins() + rng.u64(1..4000);
        load.start(&server.client());
        // The first crash comes early, and the others once deletions have freed segments.
        eventually("joins", || (load.joins() >= goal).then_some(()));
        eventually("reuse", || {
            (round == 0 || has_reused_a_segment(server.data_dir())).then_some(())
        });
        thread::sleep(Duration::from_micros(rng.u64(..30_000)));
        server.kill();
        load.failures().await;
        let blobs = fs::read_dir(server.data_dir().join("sled/blobs")).unwrap();
        assert_eq!(blobs.count(), 0, "sled never syncs these");
        aftermath();
        journals += u64::from(has_journal(server.data_dir()));

        if round % 2 == 1 {
            let mut serve =
                command(["serve", "--listen", "127.0.0.1:0", "--log", "off", "--data-dir"]);
            let (recovering, _) = Process::with_lines(serve.arg(server.data_dir()));
            thread::sleep(Duration::from_micros(rng.u64(..100_000)));
            drop(recovering);
            aftermath();
        }
        server.restart();
        load.check(&server.client()).await;
    }
    assert!(!server.log().contains("ERROR"));
    assert!(journals > 0, "no crash met the journal in use");
    println!("{rounds} crashes lost none of {} acknowledged joins", load.joins());
    println!("{journals} of them met the journal in use");
}

#[tokio::test(flavor = "multi_thread")]
async fn kills_lose_nothing_that_was_acknowledged() {
    crash(Server::sled(), setting("KILLS", 4), || ()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs root, to mount a disk image"]
async fn power_cuts_lose_nothing_that_was_acknowledged() {
    let disk = Disk::new(512);
    crash(disk.setup().start(), setting("POWER_CUTS", 3), || disk.cut_power()).await;
}
