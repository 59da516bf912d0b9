//! Has glibc hand freed memory back to the kernel. Left alone, it keeps as much as was ever in use.

// No safe crate offers these two calls. Neither takes a pointer, and both may be made at any time.
#![allow(unsafe_code)]

/// For a process that needs large blocks only now and then.
pub fn return_large_blocks_when_freed() {
    #[cfg(target_env = "gnu")]
    for setting in [libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
        unsafe { libc::mallopt(setting, 2 << 20) };
    }
}

pub fn return_all_that_is_free() {
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0)
    };
}
