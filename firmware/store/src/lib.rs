//! Files and SQLite: the only hand-over between the daemon's stages.
//!
//! Each stage takes its work from here, and records its result and the work that follows from it in
//! one transaction. Methods block; async code calls them through [`Store::run`].

mod conditions;
mod database;
mod deliveries;
mod durable;
mod error;
mod files;
mod grading;
mod messages;
mod objects;
mod retention;
mod schema;
mod secret;
mod studies;
mod summary;

pub use conditions::{Caller, Condition};
pub use database::{Changes, Claim, Store};
pub use deliveries::{Delivery, Parked};
pub use durable::write_durably;
pub use error::{Error, Result};
pub use files::{Evidence, Incoming};
pub use grading::{GradingJob, GradingStep, Pregnancy};
pub use messages::QueuedMessage;
pub use objects::{Added, NewObject, Object, ObjectId, Origin};
pub use retention::{DiskSpace, Pruned};
pub use schema::FORMAT;
pub use studies::{Revision, Study, StudyDetails, StudyId, UnsettledStudy};
pub use summary::{QueueSummary, Summary};
