//! What a person changes in a study, each change with a new revision.

pub(crate) mod closing;
pub(crate) mod exclusions;
pub(crate) mod notes;
pub(crate) mod reviews;
