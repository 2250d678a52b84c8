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
    os::unix::fs::{FileExt, OpenOptionsExt},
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

/// Writes past the kernel's cache are a little quicker, where the file system has them.
#[cfg(target_os = "linux")]
const DIRECT: i32 = libc::O_DIRECT;
#[cfg(not(target_os = "linux"))]
const DIRECT: i32 = 0;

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
        let length = (envelope.len() as u32).to_le_bytes();

        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(create(&self.dir)?),
        };
        self.end += write_blocks(file, self.end, &[&length, &envelope])?;
        file.sync_data()
    }

    /// Lets new frames overwrite the old ones, all of which sled must have synced.
    pub(super) fn rewind(&mut self) {
        self.end = 0;
    }
}

/// Fills the file with zeros, so that no later write changes its size or its blocks.
fn create(dir: &Path) -> io::Result<File> {
    let fill = |flags| {
        let mut options = File::options();
        let file = options.write(true).create(true).custom_flags(flags).open(dir.join(NAME))?;
        write_blocks(&file, 0, &[&vec![0; JOURNAL_BYTES]])?;
        // Some file systems take direct writes only in larger blocks.
        write_blocks(&file, BLOCK_BYTES, &[&[0]]).map(|_| file)
    };
    let file = match fill(DIRECT) {
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => fill(0)?,
        filled => filled?,
    };
    file.sync_all()?;
    sync(dir).map(|()| file)
}

/// Writes whole blocks from the start of one in memory, as [`DIRECT`] needs. Returns their bytes.
fn write_blocks(file: &File, offset: usize, pieces: &[&[u8]]) -> io::Result<usize> {
    let size = pieces.iter().map(|piece| piece.len()).sum::<usize>().next_multiple_of(BLOCK_BYTES);
    let mut buffer = Vec::<u8>::with_capacity(BLOCK_BYTES + size);
    let start = buffer.as_ptr().addr().wrapping_neg() % BLOCK_BYTES;
    buffer.resize(start, 0);
    pieces.iter().for_each(|piece| buffer.extend_from_slice(piece));
    buffer.resize(start + size, 0);
    file.write_all_at(&buffer[start..], offset as u64).map(|()| size)
}

/// The commits of the sound frames, with their numbers. If the last is missing, a crash cut it short
/// or it is damaged, and the mark tells which. Any other can only be damaged.
pub(super) fn read(dir: &Path) -> Result<Vec<(u64, Changes)>, StoreError> {
    let (path, mut bytes) = (dir.join(NAME), Vec::new());
    let read = |file: File| file.take(JOURNAL_BYTES as u64).read_to_end(&mut bytes);
    if let Err(error) = File::open(&path).and_then(read)
        && error.kind() != io::ErrorKind::NotFound
    {
        return Err(unusable(&path, &error));
    }
    let Some((salt, ..)) = frame(&bytes) else { return Ok(Vec::new()) };
    let frames = (0..bytes.len()).step_by(BLOCK_BYTES).filter_map(|start| frame(&bytes[start..]));
    Ok(frames.filter(|it| it.0 == salt).map(|(_, commit, changes)| (commit, changes)).collect())
}

/// The frame at the start of `bytes`, if there is a sound one.
fn frame(bytes: &[u8]) -> Option<(Salt, u64, Changes)> {
    let (length, rest) = bytes.split_first_chunk()?;
    let envelope = rest.get(..u32::from_le_bytes(*length) as usize)?;
    let mut body = format::unseal_any(envelope, WHAT).ok()?;
    let (salt, commit) = format::read(&mut body, WHAT).ok()?;
    Some((salt, commit, Changes::read(&mut body, WHAT).ok()?))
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
