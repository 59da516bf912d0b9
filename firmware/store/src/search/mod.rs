//! Finding studies, for the page and for workstations.

pub(crate) mod catalogue;
pub(crate) mod listings;
