//! The journal: the latest commits, which sled may not have synced yet.
//!
//! A sync of sled passes through its pool of threads, and often makes the file system record new
//! blocks. The journal is a small file that is overwritten in place, so its sync is a single write.
//!
//! It holds *frames*, from its start on. A frame is a length of four bytes and then an envelope,
//! with a salt, the number of a commit, and that commit's [`Changes`]. Each frame starts on a new
//! block, so that a torn write cannot harm the one before.

use std::{
    fs::File,
    io::{self, Read},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use uuid::Uuid;

use super::{
    change::Changes,
    files::{sync, unusable},
};
use crate::store::{StoreError, format};

const NAME: &str = "journal";
const WHAT: &str = "the file `journal`";

const JOURNAL_BYTES: usize = 1 << 20;
const BLOCK_BYTES: usize = 4096;

/// More than a frame takes beside its changes.
const FRAMING_BYTES: usize = 64;

/// Random, and new whenever the journal starts over. It tells the frames that follow the first
/// from what is left of older ones, in which a caller's data could imitate a frame.
type Salt = [u8; 16];

pub(super) struct Journal {
    dir: PathBuf,
    /// Opened for the first frame.
    file: Option<File>,
    /// Where the next frame goes.
    end: usize,
    salt: Salt,
}

impl Journal {
    pub(super) fn new(dir: &Path) -> Self {
        Self { dir: dir.into(), file: None, end: 0, salt: Salt::default() }
    }

    /// Whether an empty journal has room for `changes`.
    pub(super) fn can_hold(changes: &Changes) -> bool {
        FRAMING_BYTES + changes.most_bytes() <= JOURNAL_BYTES
    }

    pub(super) fn has_room_for(&self, changes: &Changes) -> bool {
        self.end + FRAMING_BYTES + changes.most_bytes() <= JOURNAL_BYTES
    }

    /// Writes a commit for which there is room, and syncs it.
    pub(super) fn append(&mut self, commit: u64, changes: &Changes) -> io::Result<()> {
        if self.end == 0 {
            self.salt = Uuid::new_v4().into_bytes();
        }
        let mut envelope = format::begin(format::THIRD);
        envelope.reserve(FRAMING_BYTES + changes.most_bytes());
        format::write(&mut envelope, &(self.salt, commit));
        changes.write(&mut envelope);
        let envelope = format::seal(envelope);
        let frame = [&(envelope.len() as u32).to_le_bytes()[..], &envelope].concat();

        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(create(&self.dir)?),
        };
        file.write_all_at(&frame, self.end as u64)?;
        self.end += frame.len().next_multiple_of(BLOCK_BYTES);
        file.sync_data()
    }

    /// Lets new frames overwrite the old ones, all of which sled must have synced.
    pub(super) fn rewind(&mut self) {
        self.end = 0;
    }
}

/// Fills the file with zeros, so that no later write changes its size or its blocks.
fn create(dir: &Path) -> io::Result<File> {
    let file = File::create(dir.join(NAME))?;
    // Block by block, or the kernel may cache the file in larger pieces, and write those whole.
    for offset in (0..JOURNAL_BYTES).step_by(BLOCK_BYTES) {
        file.write_all_at(&[0; BLOCK_BYTES], offset as u64)?;
    }
    file.sync_all()?;
    sync(dir).map(|()| file)
}

/// The commits with their numbers, up to the first frame that is not sound. That is the end of the
/// journal, or a write that a crash cut short, or damage. The mark tells which.
pub(super) fn read(dir: &Path) -> Result<Vec<(u64, Changes)>, StoreError> {
    let (path, mut bytes) = (dir.join(NAME), Vec::new());
    match File::open(&path).and_then(|file| file.take(JOURNAL_BYTES as u64).read_to_end(&mut bytes))
    {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(unusable(&path, &error)),
        _ => {
            let (mut rest, mut salt) = (&bytes[..], None);
            Ok(std::iter::from_fn(|| take_frame(&mut rest, &mut salt)).collect())
        }
    }
}

fn take_frame(rest: &mut &[u8], first_salt: &mut Option<Salt>) -> Option<(u64, Changes)> {
    let (length, tail) = rest.split_first_chunk::<4>()?;
    let envelope = tail.get(..u32::from_le_bytes(*length) as usize)?;
    let mut body = format::unseal(envelope, WHAT).ok()?;
    let (salt, commit) = format::read(&mut body, WHAT).ok()?;
    let changes = Changes::read(&mut body, WHAT).ok()?;
    let size = (length.len() + envelope.len()).next_multiple_of(BLOCK_BYTES);
    *rest = rest.get(size..).unwrap_or_default();
    (salt == *first_salt.get_or_insert(salt)).then_some((commit, changes))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changes(bytes: usize) -> Changes {
        let mut changes = Changes::default();
        changes.insert_ahead(b"r".into(), vec![7; bytes].into());
        changes.insert(b"n1".into(), "".into());
        changes.remove(b"n2".into());
        changes
    }

    #[test]
    fn frames_of_every_size_around_a_block_come_back_until_the_journal_starts_over() {
        let dir = tempfile::tempdir().unwrap();
        let mut journal = Journal::new(dir.path());
        let written: Vec<_> = (1..).zip((BLOCK_BYTES - 60..BLOCK_BYTES).map(changes)).collect();
        for (commit, changes) in &written {
            journal.append(*commit, changes).unwrap();
        }
        assert_eq!(read(dir.path()).unwrap(), written);

        journal.rewind();
        journal.append(61, &changes(1)).unwrap();
        assert_eq!(read(dir.path()).unwrap(), [(61, changes(1))]);
    }

    #[test]
    fn the_largest_commit_that_it_takes_comes_back() {
        let dir = tempfile::tempdir().unwrap();
        let mut journal = Journal::new(dir.path());
        let largest = (0..JOURNAL_BYTES).rev().map(changes).find(Journal::can_hold).unwrap();
        assert!(journal.has_room_for(&largest));
        journal.append(u64::MAX, &largest).unwrap();
        assert!(!journal.has_room_for(&changes(1)));
        assert_eq!(read(dir.path()).unwrap(), [(u64::MAX, largest)]);
    }
}
