//! The screening rules and the messages that carry their results. No I/O and no clock.

mod dates;
mod eligibility;
mod eye;
mod fingerprint;
mod follow_up;
mod image;
mod message;
mod person;
mod proofs;
mod review;
mod study;
mod uid;
mod visit;
mod vocabulary;

pub use dates::{age_on, is_possible_day, is_same_visit, parse_date};
pub use eligibility::{Circumstances, ImageFacts, Laterality};
pub use eye::EyeReport;
pub use fingerprint::{Fingerprint, same_picture};
pub use follow_up::{Intervals, ReferralChange, months_after};
pub use image::{Findings, Grades, ImageResult, ModelInfo, Scores};
pub use message::{CameraImage, Message, SCHEMA, StudyResult};
pub use person::Person;
pub use proofs::{may_be_absent, was_read};
pub use review::{EyeGrade, EyeGrades, assess_reviewed};
pub use study::{Assessment, Eyes, assess, assess_visit};
pub use uid::{MalformedUid, Uid};
pub use visit::{StudyImage, StudyNotes, Visit, VisitImage};
pub use vocabulary::{
    Contraindication, DecidedBy, Dme, DrGrade, Eye, EyeState, Field, OtherFinding, Outcome, Reason,
    ReferralState, Status, Warning,
};
