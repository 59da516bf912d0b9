//! What is owed to archives, cameras and the broker.

pub(crate) mod archive_commitments;
pub(crate) mod camera_commitments;
pub(crate) mod deliveries;
pub(crate) mod messages;
pub(crate) mod proofs;
mod turns;
