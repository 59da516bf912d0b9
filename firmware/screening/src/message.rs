//! Results as they leave the box. Nothing here can hold a patient's name, ID or birth date.

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Assessment, ImageResult};

/// The version of the result messages. It is raised only by a change that an existing reader would
/// misread, and not by added fields.
pub const SCHEMA: u32 = 1;

/// The envelope of every result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Message<T> {
    pub schema: u32,
    /// The same each time this result is sent, so that a reader can drop repeats.
    pub id: String,
    pub time: DateTime<Utc>,
    /// Always false: this is a screening aid that no regulator has cleared.
    pub regulator_cleared: bool,
    #[serde(flatten)]
    pub result: T,
}

impl<T> Message<T> {
    /// Wraps a result in the current schema.
    pub fn new(id: String, time: DateTime<Utc>, result: T) -> Self {
        Self { schema: SCHEMA, id, time, regulator_cleared: false, result }
    }
}

/// An image's result, with its sender.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CameraImage {
    /// The sender's AE title, or the name of another way in.
    pub camera: String,
    #[serde(flatten)]
    pub image: ImageResult,
}

/// One revision of a study's outcome.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct StudyResult {
    pub study_instance_uid: String,
    /// Counts from 1. The highest replaces the others.
    pub revision: u32,
    /// A keyed pseudonym, stable on one box.
    pub patient: String,
    #[serde(flatten)]
    pub assessment: Assessment,
}
