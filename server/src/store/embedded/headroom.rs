//! Disk blocks for what sled has been given, but has not written yet.
//!
//! While the journal is in use, sled keeps up to a segment in memory, and any read may make it
//! write that. Had the disk filled up meanwhile, the failure would stop all reads. So the blocks
//! after the end of sled's file are claimed in advance.

use std::{fs::File, io, path::Path};

/// The segment that sled is filling, and the one before, which it may still be writing.
#[cfg(target_os = "linux")]
const HEADROOM_BYTES: u64 = 1 << 20;

pub(super) struct Headroom {
    file: File,
    /// The size that the file had at the last claim.
    size: Option<u64>,
}

impl Headroom {
    pub(super) fn new(path: &Path) -> io::Result<Self> {
        Ok(Self { file: File::options().write(true).open(path)?, size: None })
    }

    /// Does nothing where the file system cannot, since it is only a precaution.
    pub(super) fn keep(&mut self) {
        let size = self.file.metadata().ok().map(|file| file.len());
        if std::mem::replace(&mut self.size, size) != size {
            #[cfg(target_os = "linux")]
            if let Some(size) = size {
                let flags = rustix::fs::FallocateFlags::KEEP_SIZE;
                let _ = rustix::fs::fallocate(&self.file, flags, size, HEADROOM_BYTES);
            }
        }
    }
}
