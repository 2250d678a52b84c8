//! Makes sled's `flush` durable on Linux.
//!
//! sled 0.34 ends a write with `sync_file_range`, which flushes neither the disk's cache nor the
//! metadata that says where the data is. After a power cut such a store comes back empty.
//! Defining the symbol here makes the linker bind sled's call to this function rather than to the
//! C library's. An extra sync after each flush would protect new data too, but would not stop sled
//! from reusing a segment whose replacement is not yet durable.

use std::sync::atomic::{AtomicBool, Ordering};

use libc::{c_int, c_uint};

/// sled fills its file in segments of this size.
const SEGMENT_BYTES: i64 = 512 << 10;

static BOUND: AtomicBool = AtomicBool::new(false);

/// Whether sled has called the function below, as any flush of new data must have made it do.
pub(super) fn is_bound() -> bool {
    BOUND.load(Ordering::Relaxed)
}

// SAFETY: the signature is that of the C library's function, and `fdatasync` does all that it
// promises and more.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C" fn sync_file_range(descriptor: c_int, offset: i64, _length: i64, _: c_uint) -> c_int {
    BOUND.store(true, Ordering::Relaxed);
    // SAFETY: none of these calls touches memory, and all report a bad descriptor as an error.
    unsafe {
        if offset % SEGMENT_BYTES == 0 {
            // A sync is quicker if the file has not grown. Should this fail, it only takes longer.
            libc::fallocate64(descriptor, 0, offset, SEGMENT_BYTES);
        }
        let outcome = libc::fdatasync(descriptor);
        if outcome != 0 {
            // Linux keeps pages that it could not write, and calls them clean. The next start
            // must read the disk instead, or it would build on data that is not there. This call
            // leaves `errno` alone.
            libc::posix_fadvise(descriptor, 0, 0, libc::POSIX_FADV_DONTNEED);
        }
        outcome
    }
}
