//! Reads what a box sent. Only the fields that the monitor uses are checked, so that a newer box's
//! additions cost nothing.

use anyhow::{Context, bail, ensure};
use chrono::{DateTime, Utc};
use fundusgate_messages::{Health, Status, topic};
use fundusgate_screening::{self as screening, Outcome, SCHEMA};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::drift::Photograph;

/// Many times the largest that a box sends.
const LARGEST_MESSAGE: usize = 32 << 10;
const LONGEST_ID: usize = 256;

pub struct Received {
    pub device: String,
    pub leaf: String,
    /// The broker's stored copy, which may be old.
    pub retained: bool,
    /// `None` if it was too large to keep.
    payload: Option<Vec<u8>>,
}

pub enum Content<'a> {
    /// How a retained message is cleared.
    Empty,
    Status(Status),
    Health(Box<Health>, &'a str),
    /// It is kept even if the rest of it cannot be read.
    Result {
        id: String,
        text: &'a str,
        subject: anyhow::Result<Subject>,
    },
}

pub enum Subject {
    Study(Study),
    Photograph { uid: String, camera: String, photograph: Photograph },
    NotAPhotograph,
}

#[derive(Deserialize)]
struct Envelope {
    schema: u32,
    id: String,
}

#[derive(Deserialize)]
pub struct Study {
    pub time: DateTime<Utc>,
    pub study_instance_uid: String,
    pub patient: String,
    pub revision: u32,
    pub outcome: Outcome,
}

#[derive(Deserialize)]
struct Image {
    sop_instance_uid: String,
    #[serde(default)]
    camera: String,
    status: screening::Status,
    scores: Option<Scores>,
    model: Option<Model>,
}

#[derive(Deserialize)]
struct Scores {
    referable: Option<f64>,
    gradable: Option<f64>,
}

#[derive(Deserialize)]
struct Model {
    version: String,
    sha256: String,
}

impl Received {
    /// `None` for a topic that names no box.
    pub fn new(topic: &str, payload: &[u8], retained: bool) -> Option<Self> {
        let (device, leaf) = topic::split(topic)?;
        let payload = (payload.len() <= LARGEST_MESSAGE).then(|| payload.to_vec());
        Some(Self { device: device.to_owned(), leaf: crate::printable(leaf), retained, payload })
    }

    pub(super) fn read(&self) -> anyhow::Result<Content<'_>> {
        let payload = self.payload.as_ref().with_context(|| format!("it is over {LARGEST_MESSAGE} bytes"))?;
        let text = str::from_utf8(payload).ok().context("it is not UTF-8")?;
        Ok(match self.leaf.as_str() {
            _ if text.is_empty() => Content::Empty,
            "status" => Content::Status(parse(text)?),
            "health" => Content::Health(parse(text)?, text),
            leaf => {
                let Envelope { schema, id } = parse(text)?;
                ensure!((1..=LONGEST_ID).contains(&id.len()), "its id is empty or over {LONGEST_ID} bytes");
                Content::Result { id, text, subject: subject(leaf, schema, text) }
            }
        })
    }
}

fn subject(leaf: &str, schema: u32, text: &str) -> anyhow::Result<Subject> {
    ensure!(schema == SCHEMA, "it has schema {schema}: upgrade fundusgate-fleet");
    Ok(match leaf {
        "result/study" => Subject::Study(parse(text)?),
        "result/image" => {
            let Image { sop_instance_uid: uid, camera, status, scores, model } = parse(text)?;
            let photograph = Photograph {
                ungradable: status == screening::Status::Ungradable,
                referable_score: scores.as_ref().and_then(|scores| scores.referable),
                gradable_score: scores.and_then(|scores| scores.gradable),
                model: model.map(|model| crate::printable(&format!("{} {}", model.version, model.sha256))),
            };
            match status {
                screening::Status::NotGraded => Subject::NotAPhotograph,
                _ => Subject::Photograph { uid, camera: crate::printable(&camera), photograph },
            }
        }
        _ => bail!("this kind of result is unknown"),
    })
}

fn parse<T: DeserializeOwned>(text: &str) -> anyhow::Result<T> {
    // serde would take an array for a struct, too.
    ensure!(text.trim_start().starts_with('{'), "it is not a JSON object");
    Ok(serde_json::from_str(text)?)
}
