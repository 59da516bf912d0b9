//! How the box is doing: faults, counts and early signs.

pub(crate) mod conditions;
pub(crate) mod early_signs;
pub(crate) mod summary;
