//! The screening rules and the messages that carry their results. No I/O and no clock.
//!
//! ```
//! use fundusgate_screening::{Dme, DrGrade, Eye, Findings, Grades, ImageFacts, ImageResult};
//! use fundusgate_screening::{Outcome, StudyImage, StudyNotes, assess};
//!
//! let findings = Findings {
//!     grades: Grades::Standard { dr: Some(DrGrade::Severe), dme: Some(Dme::Absent) },
//!     reasons: Vec::new(),
//!     warnings: Vec::new(),
//!     seen_eye: Eye::Left,
//!     scores: None,
//!     model: None,
//! };
//! let result = ImageResult::from_findings(&ImageFacts::default(), findings);
//!
//! // One diseased eye is enough to refer. An all-clear would need both.
//! let study = assess(&[StudyImage { result, pixel_digest: None }], &StudyNotes::default());
//! assert_eq!((study.outcome, study.within_months), (Outcome::Refer, Some(3)));
//! ```

mod correction;
mod dates;
mod eligibility;
mod eye;
mod fingerprint;
mod follow_up;
mod image;
mod message;
mod person;
mod pregnancy;
mod proofs;
mod pruning;
mod referral;
mod review;
mod search;
mod study;
mod tags;
mod uid;
mod visit;
mod vocabulary;
mod walk_in;

pub use correction::{Detail, GradedPicture, has_same_pixels, is_same_instance};
pub use dates::{age_on, is_possible_day, is_same_visit, parse_date};
pub use eligibility::{Circumstances, ImageFacts, Laterality};
pub use eye::EyeReport;
pub use fingerprint::{Fingerprint, same_picture};
pub use follow_up::{Intervals, ReferralChange, months_after, visit_day};
pub use image::{Findings, Grades, ImageResult, ModelInfo, Scores};
pub use message::{CameraImage, Message, SCHEMA, StudyResult};
pub use person::Person;
pub use pregnancy::Pregnancy;
pub use proofs::{may_be_absent, was_read};
pub use pruning::{DeliveryProof, StoredFile, StudyFiles};
pub use referral::{ReferralFacts, ReferralGround};
pub use review::{EyeGrade, EyeGrades, ReviewPriority, assess_reviewed};
pub use search::StudySearch;
pub use study::{Assessment, Eyes, assess, assess_visit};
pub use tags::{LastArrival, ObjectTags, StudyDetails};
pub use uid::{MalformedUid, Uid};
pub use visit::{StudyImage, StudyNotes, Visit, VisitImage};
pub use vocabulary::{
    Contraindication, DecidedBy, Dme, DrGrade, Eye, EyeState, Field, OtherFinding, Outcome, Reason,
    ReferralState, Status, Warning,
};
pub use walk_in::{InvalidWalkIn, NewWalkIn, walk_in_numbers};
