//! Files and SQLite: the only hand-over between the daemon's stages.
//!
//! Each stage takes its work from here, and records its result and the work that follows from it in
//! one transaction. Methods block; async code calls them through [`Store::run`].

mod accounts;
mod archive_commitments;
mod audit;
mod camera_commitments;
mod catalogue;
mod commands;
mod conditions;
mod database;
mod deliveries;
mod durable;
mod error;
mod files;
mod grading;
mod listings;
mod messages;
mod objects;
mod proofs;
mod read_only;
mod records;
mod recovery;
mod redoing;
mod reports;
mod retention;
mod running_time;
mod schema;
mod secret;
mod signatures;
mod signs;
mod stand_ins;
mod steps;
mod studies;
mod summary;
mod walk_ins;
mod worklist;

pub use accounts::{Account, Role};
pub use archive_commitments::{Instance, Uncommitted};
pub use audit::{AuditEntry, AuditRecord};
pub use camera_commitments::{CameraCommitment, Custody};
pub use catalogue::{CatalogueInstance, CatalogueStudy, Column, Filter};
pub use commands::CommandRecord;
pub use conditions::Caller;
pub use database::{Changes, Claim, Store};
pub use deliveries::{Delivery, Parked, Readiness, Skipped};
pub use durable::write_durably;
pub use error::{Error, Result};
pub use files::{Evidence, Incoming, sha256};
pub use fundusgate_messages::Condition;
pub use grading::{GradingJob, GradingStep, Pregnancy};
pub use listings::{DeliveryCount, ListedStudy, StudySearch};
pub use messages::QueuedMessage;
pub use objects::{Added, NewObject, Object, ObjectId, Origin};
pub use proofs::{Review, Warned};
pub use records::RecordsDamage;
pub use redoing::Activity;
pub use reports::ReportJob;
pub use retention::{DiskSpace, Pruned};
pub use schema::FORMAT;
pub use steps::{QueuedStep, StepFacts, StepMessage, StepRefusal};
pub use studies::{Revision, Study, StudyDetails, StudyId, UnsettledStudy};
pub use summary::{QueueSummary, Summary};
pub use walk_ins::{InvalidWalkIn, NewWalkIn, WalkIn};
pub use worklist::{MOST_WORKLIST_ITEMS, WorklistItem};
