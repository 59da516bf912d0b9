//! The other names by which patients and objects are known outside the box.

pub(crate) mod pseudonyms;
pub(crate) mod signatures;
pub(crate) mod stand_ins;
