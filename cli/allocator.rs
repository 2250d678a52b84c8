//! mimalloc for calls, and the system's allocator for the arrays of large networks.
//!
//! Calls allocate on one thread and free on another, at which the C library is slow. But mimalloc
//! grows an array by copying it, and keeps the old copy until it is next busy. The C library has
//! the kernel move the pages, and returns them at once.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

/// More than the buffers of a batch take, which are better used again.
const LARGE_BYTES: usize = 2 << 20;

pub(crate) struct BySize;

impl BySize {
    /// glibc would otherwise raise its own threshold whenever it frees a large block.
    pub(crate) fn prepare() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: this sets a number, and any is valid.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE_BYTES as libc::c_int);
        }
    }
}

fn is_large(size: usize) -> bool {
    size >= LARGE_BYTES
}

// SAFETY: a block's size alone decides its allocator, so each gets back only its own blocks. The
// callers' promises are passed on unchanged.
unsafe impl GlobalAlloc for BySize {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match is_large(layout.size()) {
            true => unsafe { System.alloc(layout) },
            false => unsafe { MiMalloc.alloc(layout) },
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        match is_large(layout.size()) {
            true => unsafe { System.alloc_zeroed(layout) },
            false => unsafe { MiMalloc.alloc_zeroed(layout) },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match is_large(layout.size()) {
            true => unsafe { System.dealloc(block, layout) },
            false => unsafe { MiMalloc.dealloc(block, layout) },
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match (is_large(layout.size()), is_large(size)) {
            (true, true) => unsafe { System.realloc(block, layout, size) },
            (false, false) => unsafe { MiMalloc.realloc(block, layout, size) },
            // SAFETY: the caller promises that `size` makes a layout with the old alignment.
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                    self.dealloc(block, layout);
                }
                moved
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::LARGE_BYTES;

    #[test]
    fn a_block_keeps_its_bytes_as_it_changes_allocator() {
        let mut block: Vec<u8> = (0..=255).collect();
        for size in [LARGE_BYTES - 1, LARGE_BYTES, 3 * LARGE_BYTES, LARGE_BYTES - 1, 256] {
            block.reserve_exact(size.saturating_sub(block.len()));
            block.extend((block.len()..size).map(|index| index as u8));
            block.truncate(size);
            block.shrink_to_fit();
            assert!(block.iter().copied().eq((0..size).map(|index| index as u8)));
        }
        assert!(vec![0u8; LARGE_BYTES].iter().all(|&byte| byte == 0));
    }
}
