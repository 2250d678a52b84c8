//! mimalloc, since calls allocate on one thread and free on another, at which the C library is slow.

use libmimalloc_sys::{mi_option_set_default, mi_option_t};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay`, for which the bindings have no name.
const PURGE_DELAY: mi_option_t = 15;

/// mimalloc returns free memory only while it is in use. With its own delay of a second, an idle
/// server would keep all that the last second of an import had freed.
const PURGE_DELAY_MS: std::ffi::c_long = 10;

/// To be called while there is one thread. `MIMALLOC_PURGE_DELAY` still overrides it.
#[allow(unsafe_code)]
pub(crate) fn tune() {
    // SAFETY: this stores a number, which no other thread reads meanwhile.
    unsafe { mi_option_set_default(PURGE_DELAY, PURGE_DELAY_MS) }
}

#[cfg(test)]
mod tests {
    /// No other option of mimalloc has this default.
    #[test]
    #[allow(unsafe_code)]
    fn the_option_is_the_delay_of_a_second() {
        let expected = std::env::var("MIMALLOC_PURGE_DELAY").map_or(1000, |it| it.parse().unwrap());
        // SAFETY: no test sets an option.
        assert_eq!(unsafe { libmimalloc_sys::mi_option_get(super::PURGE_DELAY) }, expected);
    }
}
