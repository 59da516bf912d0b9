//! Pruning files, rebuilding the index and regrading.

pub(crate) mod pruning;
pub(crate) mod rebuilding;
pub(crate) mod regrading;
