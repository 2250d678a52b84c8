//! What the writer shares with its callers.

use std::path::PathBuf;

use parking_lot::{Mutex, RwLock};
use tokio::sync::watch;

use super::{catalogue::Catalogue, wait::Vigil};
use crate::store::{NetworkUid, StoreError};

/// The least that any write needs: sled fills segments of 512 KiB, and moves old pages as it goes.
const LEAST_ROOM_BYTES: u64 = 4 << 20;

/// sled writes a value several times over while its pages split.
const AMPLIFICATION: u64 = 8;

pub(super) struct Shared {
    pub(super) dir: PathBuf,
    pub(super) reserve_bytes: u64,
    /// Locked while the catalogue is ahead of it. Taken at close, which releases sled's lock.
    pub(super) db: RwLock<Option<sled::Db>>,
    /// Its networks are as they are durable.
    pub(super) catalogue: RwLock<Catalogue>,
    /// The stagings that have been dropped since the writer last looked.
    pub(super) abandoned: Mutex<Vec<NetworkUid>>,
    pub(super) vigil: Vigil,
    pub(super) failure: watch::Sender<Option<StoreError>>,
}

impl Shared {
    pub(super) fn health(&self) -> Result<(), StoreError> {
        self.failure.borrow().clone().map_or(Ok(()), Err)
    }

    /// Gives the store up: after a failed write or sync, nothing says what is on the disk.
    pub(super) fn fail(&self, cause: &str) -> StoreError {
        let error = StoreError::Unavailable(format!("writing to the store failed: {cause}"));
        self.failure.send_modify(|failure| {
            failure.get_or_insert_with(|| error.clone());
        });
        error
    }

    /// Fails unless sled can safely be given `bytes` more, if need be out of the reserve.
    pub(super) fn room_for(&self, bytes: u64) -> Result<(), StoreError> {
        self.room(AMPLIFICATION * bytes + LEAST_ROOM_BYTES)
    }

    /// Fails unless the reserve is whole.
    pub(super) fn check_reserve(&self) -> Result<(), StoreError> {
        self.room(self.reserve_bytes)
    }

    /// Fails unless the disk has `needed` bytes free.
    fn room(&self, needed: u64) -> Result<(), StoreError> {
        let needed = needed.max(LEAST_ROOM_BYTES);
        // If the file system does not say, the write itself will.
        let Ok(disk) = rustix::fs::statvfs(&self.dir) else { return Ok(()) };
        let free = disk.f_bavail.saturating_mul(disk.f_frsize);
        if free >= needed {
            return Ok(());
        }
        Err(StoreError::Full(format!(
            "the server's disk has {} MiB free, and a write needs {} (see --disk-reserve-mib); \
             writes resume once there is room",
            free >> 20,
            needed.div_ceil(1 << 20),
        )))
    }
}

pub(super) fn closed() -> StoreError {
    StoreError::Unavailable("the store is closed".into())
}
