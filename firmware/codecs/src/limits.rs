//! Checks of a picture's claimed size, made before anything is allocated for it.

use crate::Error;

/// An error if a picture has no pixels, or more than `max_pixels`.
pub fn check_size(width: usize, height: usize, max_pixels: u64) -> Result<(), Error> {
    let (width, height) = (width as u64, height as u64);
    match width.saturating_mul(height) {
        0 => Err(Error::corrupt("it has no rows or no columns")),
        pixels if pixels > max_pixels => Err(Error::TooLarge { width, height, limit: max_pixels }),
        _ => Ok(()),
    }
}

/// An error if this many bytes cannot be allocated.
///
/// A failed allocation ends the process, so a large one is tried first. Memory costs nothing until it is
/// written to, which keeps a false claim cheap.
pub fn check_memory(bytes: usize) -> Result<(), Error> {
    const ALWAYS_THERE: usize = 64 << 20;
    let mut trial = Vec::<u8>::new();
    if bytes > ALWAYS_THERE && std::hint::black_box(&mut trial).try_reserve_exact(bytes).is_err() {
        return Err(Error::TooMuchMemory(bytes as u64));
    }
    Ok(())
}
