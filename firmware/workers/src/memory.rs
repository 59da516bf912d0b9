//! Tells glibc when to hand freed memory back to the kernel.

// No safe crate offers these two calls. Neither takes a pointer, and both may be made at any time.
#![allow(unsafe_code)]

/// For a process that needs large blocks only now and then. Left alone, it would keep them.
pub fn return_large_blocks_when_freed() {
    #[cfg(target_env = "gnu")]
    for setting in [libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
        unsafe { libc::mallopt(setting, 2 << 20) };
    }
}

/// For grading, which would spend a tenth of its time faulting each layer's memory in again.
/// Only the first arena can be emptied on request, so there is no other.
pub fn reuse_large_blocks() {
    #[cfg(target_env = "gnu")]
    for (setting, value) in
        [(libc::M_ARENA_MAX, 1), (libc::M_MMAP_THRESHOLD, 32 << 20), (libc::M_TRIM_THRESHOLD, 128 << 20)]
    {
        unsafe { libc::mallopt(setting, value) };
    }
}

/// Hands back now whatever has been freed.
pub fn return_all_that_is_free() {
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0)
    };
}
