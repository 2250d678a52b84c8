//! A damaged store starts with all of its history, or says so and does not start.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    time::Instant,
};

use rangecast_client::v1;
use tempfile::TempDir;

use crate::{
    faults_load::{batch, contents, plane, seeded, setting},
    harness::{PATIENCE, Server, Setup, eventually},
};

/// The files of a directory, by their paths inside it.
pub(crate) type Files = BTreeMap<PathBuf, Vec<u8>>;

pub(crate) fn read_files(dir: &Path) -> Files {
    let (mut files, mut pending) = (Files::new(), vec![dir.to_owned()]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            files.insert(path.strip_prefix(dir).unwrap().into(), fs::read(&path).unwrap());
        }
    }
    files
}

pub(crate) fn write_files(files: &Files) -> TempDir {
    let dir = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    dir
}

/// Whether the directory has the format of a store whose journal is in use.
pub(crate) fn has_journal(data_dir: &Path) -> bool {
    fs::read(data_dir.join("mark")).unwrap()[0] == 3
}

/// Joins batches of `size` devices to the network "a" until the journal is in use.
pub(crate) async fn get_busy(server: &Server, size: u64, rng: &mut fastrand::Rng) {
    let (client, deadline) = (server.client(), Instant::now() + PATIENCE);
    while !has_journal(server.data_dir()) {
        assert!(Instant::now() < deadline, "the journal is never used");
        client.join_devices(batch("a", size, rng)).await.unwrap();
    }
}

/// A store of several segments, with a snapshot, writes after that and a deleted network.
struct Sample {
    files: Files,
    contents: Vec<(v1::Network, Vec<v1::Event>)>,
}

impl Sample {
    /// If it `is_busy`, its latest commits are only in the journal.
    async fn new(is_busy: bool, rng: &mut fastrand::Rng) -> Self {
        let mut server = Server::sled();
        for round in 0..12 {
            if round == 4 {
                server.restart();
            }
            let client = server.client();
            for (network, size) in [("a", 3), ("b", 60), ("deleted", 400)] {
                client.create_network(network, plane()).await.unwrap();
                client.join_devices(batch(network, size, rng)).await.unwrap();
            }
        }
        let client = server.client();
        let deletion = v1::DeleteNetworkRequest {
            network_id: "deleted".into(),
            force: true,
            ..Default::default()
        };
        client.delete_network(deletion).await.unwrap();
        loop {
            get_busy(&server, 1, rng).await;
            for _ in 0..10 {
                client.join_devices(batch("a", 1, rng)).await.unwrap();
            }
            if !is_busy {
                eventually("rest", || (!has_journal(server.data_dir())).then_some(()));
            }
            let (files, contents) = (read_files(server.data_dir()), contents(&client).await);
            if has_journal(write_files(&files).path()) == is_busy {
                return Self { files, contents };
            }
        }
    }

    /// Starts on a copy with `name` changed to `bytes`, or removed. True if that is refused.
    async fn is_refused(&self, name: &Path, bytes: Option<Vec<u8>>) -> bool {
        self.starts_at(name, bytes).await.is_none()
    }

    /// The attempt at which such a copy starts, with its whole history.
    async fn starts_at(&self, name: &Path, bytes: Option<Vec<u8>>) -> Option<u8> {
        let mut files = self.files.clone();
        files.remove(name);
        files.extend(bytes.map(|bytes| (name.to_owned(), bytes)));
        let dir = write_files(&files);
        // sled's recovery changes its files, so a refused store must be judged a second time.
        for attempt in 1..=2 {
            match Setup::sled_in(dir.path()).try_start() {
                Ok(server) => {
                    println!("  it starts at attempt {attempt}");
                    let client = server.client();
                    assert!(contents(&client).await == self.contents, "it has another history");
                    let join = batch("a", 1, &mut fastrand::Rng::with_seed(0));
                    client.join_devices(join).await.unwrap();
                    assert!(!server.log().contains("panicked"));
                    return Some(attempt);
                }
                Err(refusal) => {
                    let said = refusal.fails();
                    println!("  {}", said.trim_end());
                    assert!(said.contains("is damaged") && said.contains("rangecast restore"));
                    assert!(!said.contains("panicked"));
                }
            }
        }
        None
    }
}

#[tokio::test]
async fn no_damage_to_a_store_at_rest_loses_history_in_silence() {
    damage_each_file(false).await;
}

#[tokio::test]
async fn no_damage_to_a_busy_store_loses_history_in_silence() {
    damage_each_file(true).await;
}

async fn damage_each_file(is_busy: bool) {
    let mut rng = seeded();
    let sample = Sample::new(is_busy, &mut rng).await;
    assert_eq!(sample.files.len(), 5, "{:?}", sample.files.keys());
    let (mut trials, mut refusals) = (0, 0);
    for (name, whole) in &sample.files {
        let mut damages =
            vec![("removed".to_owned(), None), ("emptied".to_owned(), Some(Vec::new()))];
        // The ends of sled's file and of the journal are only reserved.
        let used = whole.iter().rposition(|&byte| byte != 0).unwrap();
        let is_large = name.ends_with("db") || (is_busy && name.ends_with("journal"));
        for _ in 0..if is_large { setting("DAMAGES", 5) } else { 1 } {
            let place = rng.usize(..=used);
            let (mut flipped, mut zeroed) = (whole.clone(), whole.clone());
            flipped[place] ^= 1 << rng.u8(..8);
            zeroed[place & !4095..].iter_mut().take(4096).for_each(|byte| *byte = 0);
            damages.push((format!("cut at {place}"), Some(whole[..place].to_vec())));
            damages.push((format!("flipped at {place}"), Some(flipped)));
            damages.push((format!("zeroed around {place}"), Some(zeroed)));
        }
        for (how, bytes) in damages {
            println!("{} {how}", name.display());
            trials += 1;
            refusals += u32::from(sample.is_refused(name, bytes).await);
        }
    }
    println!("{refusals} of {trials} damaged stores were refused, and the others were whole");
    assert!(refusals > 0);

    // A crash while sled opens leaves this behind, and it is no damage.
    let stump = Path::new("sled/snap.7FFFFFFFFFFFFFFF.generating");
    assert_eq!(sample.starts_at(stump, Some(vec![0; 100])).await, Some(1));
}

#[tokio::test]
async fn a_store_that_has_lost_only_its_last_commit_is_refused() {
    let (mut server, mut rng) = (Server::sled(), seeded());
    let client = server.client();
    client.create_network("a", plane()).await.unwrap();
    let earlier = read_files(server.data_dir()).remove(Path::new("sled/db"));
    client.join_devices(batch("a", 1, &mut rng)).await.unwrap();
    server.kill();
    fs::write(server.data_dir().join("sled/db"), earlier.unwrap()).unwrap();
    let said = server.try_restart().unwrap_err().fails();
    assert!(said.contains("acknowledged 3 commits, and holds only 2"), "{said}");
}

#[test]
fn a_store_of_a_newer_format_is_refused_untouched() {
    let mut server = Server::sled();
    server.kill();
    let mut mark = b"\x04whatever format 4 keeps here".to_vec();
    mark.extend(crc32fast::hash(&mark).to_le_bytes());
    fs::write(server.data_dir().join("mark"), mark).unwrap();
    let before = read_files(server.data_dir());
    let said = server.try_restart().unwrap_err().fails();
    assert!(said.contains("format 4") && said.contains("newer release"), "{said}");
    assert!(read_files(server.data_dir()) == before);
}
