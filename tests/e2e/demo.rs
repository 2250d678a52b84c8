//! `rangecast demo`.

use std::{fs, iter};

use rangecast_client::{Client, v1};
use rustix::process::Signal;
use tokio::time::timeout;

use crate::harness::{PATIENCE, Process, Run, command};

#[test]
fn the_demo_shows_raises_survives_its_restart_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let shown = Run::of(command(["demo"]).env("TMPDIR", folder.path())).succeeds();
    for expected in
        ["raising gateway from 0 to", " dBm)", "energy ", "All 1000 devices have the same"]
    {
        assert!(shown.contains(expected), "{shown}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[tokio::test]
async fn a_demo_that_stays_goes_on_joining_until_it_is_interrupted() {
    let folder = tempfile::tempdir().unwrap();
    let (mut demo, lines) =
        Process::with_lines(command(["demo", "--stay"]).env("TMPDIR", folder.path()));
    let mut lines = iter::repeat_with(|| lines.recv_timeout(PATIENCE).unwrap());
    let url = lines.find_map(|line| Some(line.split_once("The live map:")?.1.to_owned())).unwrap();

    let client = Client::builder([url]).timeout(PATIENCE).build().unwrap();
    let request = v1::WatchEventsRequest { network_id: "orchard".into(), ..Default::default() };
    let mut watch = client.watch_events(request).await.unwrap();
    assert!(timeout(PATIENCE, watch.next()).await.unwrap().unwrap()[0].sequence > 1000);

    drop((watch, client));
    demo.signal(Signal::INT);
    assert!(tokio::task::spawn_blocking(move || demo.wait()).await.unwrap().success());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}
