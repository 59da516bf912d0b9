//! What a box and the fleet's tools say to each other, and the formats that both write. It opens no file
//! or socket, and has no clock. Results are in `fundusgate-screening`.

mod checksum;
mod command;
pub mod csv;
mod health;
pub mod metrics;
mod reply;
mod signature;
pub mod topic;

pub use checksum::sha256;
pub use command::{Action, Command, Download, Refusal};
pub use health::{
    Camera, Clock, Condition, Counts, DestinationQueue, Disk, EARLIEST_TRUE_TIME, Health, Queue, Restarts,
    Status,
};
pub use reply::{Reply, State};
pub use signature::{Address, FleetKey};
