//! The bounds that the configuration sets on reading.

use serde::{Deserialize, Serialize};

use crate::DecodeError;

/// What one object may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// Pixels in one decoded frame.
    pub max_pixels: u64,
    /// Sequences inside one another.
    pub max_nesting: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_pixels: 100_000_000, max_nesting: 32 }
    }
}

impl Limits {
    pub(crate) fn check_size(&self, width: usize, height: usize) -> Result<(), DecodeError> {
        Ok(fundusgate_codecs::check_size(width, height, self.max_pixels)?)
    }
}
