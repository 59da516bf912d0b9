//! The screening rules and the messages that carry their results. No I/O and no clock.

mod eligibility;
mod fingerprint;
mod image;
mod message;
mod study;
mod uid;
mod vocabulary;

pub use eligibility::{Circumstances, ImageFacts, Laterality};
pub use fingerprint::{Fingerprint, same_picture};
pub use image::{Findings, Grades, ImageResult, ModelInfo, Scores};
pub use message::{CameraImage, Message, SCHEMA, StudyResult};
pub use study::{Assessment, EyeReport, Eyes, StudyImage, StudyNotes, assess};
pub use uid::{MalformedUid, Uid};
pub use vocabulary::{
    Contraindication, Dme, DrGrade, Eye, EyeState, Field, OtherFinding, Outcome, Reason, Status, Warning,
};
