//! Files and SQLite: the only hand-over between the daemon's stages.
//!
//! Each stage takes its work from here, and records its result and the work that follows from it in
//! one transaction. Methods block; async code calls them through [`Store::run`]. docs/store.md maps the modules.
//!
//! ```
//! use fundusgate_store::{NewObject, Readiness, Store};
//!
//! let folder = tempfile::tempdir()?;
//! let store = Store::open(folder.path())?;
//! store.set_destinations(&["pacs".into()])?;
//!
//! let mut incoming = store.begin_object(b"file header")?;
//! incoming.write(b"data set")?;
//! store.add_object(incoming, &NewObject { sop_instance_uid: "1.2.3".into(), ..NewObject::default() })?;
//!
//! // The object now survives a power cut, and so does the work that it brings.
//! assert!(store.has_grading_to_do()?);
//! let next = store.next_delivery("pacs", Readiness::Received, true)?;
//! assert_eq!(next.map(|delivery| delivery.object.sop_instance_uid).as_deref(), Some("1.2.3"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
mod aliases;
mod contacts;
mod corrections;
mod error;
mod files;
mod health;
mod intake;
mod lists;
mod objects;
mod outcomes;
mod queues;
mod refiling;
mod running_time;
mod schema;
mod search;
mod store;
mod studies;
mod upkeep;
mod worklist;

pub use access::accounts::{Account, Role};
pub use access::audit::{AuditEntry, AuditRecord};
pub use access::commands::CommandRecord;
pub use aliases::pseudonyms::{PseudonymRecord, Pseudonyms};
pub use contacts::Contact;
pub use corrections::reviews::SigningRefusal;
pub use error::{Error, Result};
pub use files::{Evidence, Incoming, sha256};
pub use fundusgate_database::{Changes, Claim, DiskSpace, RecordsDamage, write_durably};
pub use fundusgate_messages::Condition;
pub use fundusgate_screening::{Detail, InvalidWalkIn, NewWalkIn, Pregnancy, StudyDetails, StudySearch};
pub use health::conditions::Caller;
pub use health::summary::{Activity, QueueSummary, Summary};
pub use intake::adding::Added;
pub use intake::grading::{GradingJob, GradingStep};
pub use intake::resending::DetailChange;
pub use lists::{ListedPatient, PatientList};
pub use objects::{NewObject, Object, ObjectId, Origin};
pub use outcomes::assessing::{Exclusion, SetAside, SignedGrades};
pub use outcomes::following::FollowUp;
pub use outcomes::referrals::{Closing, Referral};
pub use outcomes::reports::ReportJob;
pub use outcomes::settling::UnsettledStudy;
pub use queues::archive_commitments::{Instance, Uncommitted};
pub use queues::camera_commitments::{CameraCommitment, Custody};
pub use queues::deliveries::{Delivery, Parked, Readiness, Skipped};
pub use queues::messages::QueuedMessage;
pub use queues::proofs::{Review, Warned};
pub use refiling::{Correction, Refiled, RefilingRefusal};
pub use schema::FORMAT;
pub use search::catalogue::{CatalogueInstance, CatalogueStudy, Column, Filter};
pub use search::listings::{DeliveryCount, ListedStudy};
pub use store::Store;
pub use studies::{Revision, Study, StudyId};
pub use upkeep::pruning::Pruned;
pub use worklist::items::{MOST_WORKLIST_ITEMS, WorklistItem};
pub use worklist::steps::{QueuedStep, StepFacts, StepMessage, StepRefusal};
pub use worklist::walk_ins::WalkIn;
