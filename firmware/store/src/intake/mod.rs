//! An object's way from its arrival to its result.

pub(crate) mod adding;
pub(crate) mod grading;
pub(crate) mod placing;
pub(crate) mod resending;
