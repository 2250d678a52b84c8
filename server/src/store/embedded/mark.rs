//! The high-water mark: how many commits the store must hold.
//!
//! A log that has lost its tail shows no gap, so this count is kept outside sled. It is written
//! after each commit and before its acknowledgement, and synced every second. So after a crash of
//! the process it is exact; after a power cut it may lag, but the store is never behind it.
//!
//! The file also carries the format version, which is read before sled can touch anything, and
//! the lock on the directory. The version is the newest of anything that was ever written to the
//! store, so an older release opens it only if it understands all of it.
//!
//! While the journal is in use the mark has format 3, and the last of the count's eight bytes keeps
//! the version to return to. The file's size never changes, so a crash leaves one form or the other.

use std::{
    fs::{File, TryLockError},
    io::{self, Read},
    mem,
    os::unix::fs::FileExt,
    path::Path,
    sync::mpsc::{self, RecvTimeoutError, Sender},
    time::Duration,
};

use super::files::unusable;
use crate::store::{StoreError, format};

const WHAT: &str = "the file `mark`";

const SYNC_INTERVAL: Duration = Duration::from_secs(1);

/// No mark is longer, and one that is overwritten stays within a disk sector.
const MARK_BYTES: u64 = 512;

pub(super) struct Mark {
    file: File,
    version: u8,
    commits: u64,
    has_journal: bool,
    /// Dropping this ends the thread that syncs the file.
    _syncing: Sender<()>,
}

impl Mark {
    /// Locks the mark at `path`, and returns its count, unless the file is new or empty.
    pub(super) fn lock(path: &Path) -> Result<(Self, Option<u64>), StoreError> {
        let failed = |error| unusable(path, &error);
        let options =
            File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = options.map_err(failed)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => unusable(path, &"another rangecast process is using it"),
            TryLockError::Error(error) => failed(error),
        })?;
        let mut bytes = Vec::new();
        (&file).take(MARK_BYTES).read_to_end(&mut bytes).map_err(failed)?;
        let decode = || format::read::<[u8; 8]>(&mut format::unseal_any(&bytes, WHAT)?, WHAT);
        let mut count = (!bytes.is_empty()).then(decode).transpose()?;
        let has_journal = format::version(&bytes) == format::THIRD;
        let version = match &mut count {
            Some([.., last]) if has_journal => mem::take(last),
            _ => format::version(&bytes),
        };
        let found = count.map(u64::from_le_bytes);

        // A descriptor of its own, because a duplicate would hold the lock.
        let synced = File::open(path).map_err(failed)?;
        let (syncing, stop) = mpsc::channel();
        let sync = move || {
            while stop.recv_timeout(SYNC_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Err(error) = synced.sync_data() {
                    tracing::warn!(%error, "cannot sync the high-water mark");
                }
            }
        };
        std::thread::Builder::new().name("store-mark".into()).spawn(sync).map_err(failed)?;
        let commits = found.unwrap_or(0);
        Ok((Self { file, version, commits, has_journal, _syncing: syncing }, found))
    }

    pub(super) fn set(&mut self, commits: u64) -> io::Result<()> {
        self.commits = commits;
        let (mut version, mut count) = (self.version, commits.to_le_bytes());
        if self.has_journal {
            count[7] = mem::replace(&mut version, format::THIRD);
        }
        self.file.write_all_at(&format::encode(version, &count), 0)
    }

    /// Whether the journal may hold commits that sled lacks.
    pub(super) fn has_journal(&self) -> bool {
        self.has_journal
    }

    /// Like [`Self::set`], and syncs.
    pub(super) fn set_durably(&mut self, commits: u64, has_journal: bool) -> io::Result<()> {
        self.has_journal = has_journal;
        self.set(commits)?;
        self.file.sync_data()
    }

    /// Shuts out the releases that cannot read `version`. It must precede a write in that format.
    pub(super) fn require(&mut self, version: u8) -> io::Result<()> {
        if version > self.version {
            self.version = version;
            self.set_durably(self.commits, self.has_journal)?;
            tracing::info!(
                format = version,
                "the store now has a format that older releases refuse"
            );
        }
        Ok(())
    }
}
