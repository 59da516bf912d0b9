//! The Store Instances Response Module (PS3.18 Annex I), as JSON or XML.

use std::fmt::Display;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use fundusgate_pipeline::Refusal;
use maud::{Markup, html};
use serde_json::{Map, Value, json};

use super::upload::MOST_PARTS;

const CANNOT_UNDERSTAND: u16 = 0xC000;

/// What became of one instance. The UIDs are empty for a failure that is no one instance's.
pub struct Outcome {
    pub class_uid: String,
    pub instance_uid: String,
    /// `None` if it was stored.
    pub failure: Option<InstanceError>,
}

/// Why an instance was not stored.
pub struct InstanceError {
    /// The request's status, if nothing in it was stored and all failed alike.
    status: StatusCode,
    reason: u16,
    cause: String,
}

impl InstanceError {
    /// A failure with this HTTP status, and the reason "cannot understand".
    pub fn new(status: StatusCode, cause: impl Display) -> Self {
        Self { status, reason: CANNOT_UNDERSTAND, cause: cause.to_string() }
    }

    /// The request is malformed.
    pub fn syntax(cause: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    /// The request has too many parts or instances.
    pub fn too_many() -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, format!("it has over {MOST_PARTS} parts or instances"))
    }

    /// Safe in a header and in a log line.
    pub fn cause(&self) -> String {
        self.cause.chars().filter(|c| matches!(c, ' '..='~') && !matches!(c, '"' | '\\')).take(300).collect()
    }
}

impl From<Refusal> for InstanceError {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            // The fault is the box's, so the sender should keep the image and try again.
            Refusal::DiskFull | Refusal::Store(_) => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::CONFLICT,
        };
        Self { reason: refusal.status(), ..Self::new(status, refusal) }
    }
}

impl From<InstanceError> for Outcome {
    fn from(failure: InstanceError) -> Self {
        Self { class_uid: String::new(), instance_uid: String::new(), failure: Some(failure) }
    }
}

/// The notation of a response.
#[derive(Clone, Copy)]
pub enum Format {
    Json,
    Xml,
}

impl Format {
    /// The first that Accept names, or else that of the request's metadata, or else JSON.
    pub fn wanted(accept: &str, request_type: &str) -> Self {
        let preferences = format!("{accept},{request_type}").to_ascii_lowercase();
        match (preferences.find("xml"), preferences.find("json")) {
            (Some(xml), json) if json.is_none_or(|json| xml < json) => Self::Xml,
            _ => Self::Json,
        }
    }
}

/// A tag, its keyword and its value.
struct Attribute(&'static str, &'static str, Content);

enum Content {
    /// The box offers no WADO-RS.
    EmptyUrl,
    Uid(String),
    Number(u16),
    Items(Vec<Vec<Attribute>>),
}

/// The response to an upload: 200 if all was stored, 202 if some was, and otherwise an error.
pub fn respond(outcomes: &[Outcome], format: Format) -> Response {
    let failures: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.failure.as_ref()).collect();
    let status = match failures.as_slice() {
        [] => StatusCode::OK,
        _ if failures.len() < outcomes.len() => StatusCode::ACCEPTED,
        [first, others @ ..] if others.iter().all(|other| other.status == first.status) => first.status,
        _ => StatusCode::CONFLICT,
    };
    let module = module(outcomes);
    let (media_type, body) = match format {
        Format::Json => ("application/dicom+json", to_json(&module).to_string()),
        Format::Xml => {
            let model = html! {
                NativeDicomModel xmlns="http://dicom.nema.org/PS3.19/models/NativeDICOM" { (to_xml(&module)) }
            };
            ("application/dicom+xml", format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}", model.0))
        }
    };
    let mut response = (status, [(header::CONTENT_TYPE, media_type)], body).into_response();
    // The module has no place for words.
    let warning = failures.first().map(|failure| format!("299 fundusgate \"{}\"", failure.cause()));
    if let Some(Ok(warning)) = warning.map(HeaderValue::try_from) {
        response.headers_mut().insert(header::WARNING, warning);
    }
    response
}

fn module(outcomes: &[Outcome]) -> Vec<Attribute> {
    let retrieve_url = || Attribute("00081190", "RetrieveURL", Content::EmptyUrl);
    let uid = |text: &str| Content::Uid(text.chars().filter(char::is_ascii_graphic).collect());
    let (mut failed, mut stored, mut other) = (Vec::new(), Vec::new(), Vec::new());
    for Outcome { class_uid, instance_uid, failure } in outcomes {
        let class = Attribute("00081150", "ReferencedSOPClassUID", uid(class_uid));
        let instance = Attribute("00081155", "ReferencedSOPInstanceUID", uid(instance_uid));
        match failure
            .as_ref()
            .map(|each| Attribute("00081197", "FailureReason", Content::Number(each.reason)))
        {
            None => stored.push(vec![class, instance, retrieve_url()]),
            Some(reason) if instance_uid.is_empty() => other.push(vec![reason]),
            Some(reason) => failed.push(vec![class, instance, reason]),
        }
    }
    let sequences = [
        ("00081198", "FailedSOPSequence", failed),
        ("00081199", "ReferencedSOPSequence", stored),
        ("0008119A", "OtherFailuresSequence", other),
    ];
    let present = sequences.into_iter().filter(|(_, _, items)| !items.is_empty());
    let sequences = present.map(|(tag, keyword, items)| Attribute(tag, keyword, Content::Items(items)));
    [retrieve_url()].into_iter().chain(sequences).collect()
}

impl Content {
    fn vr(&self) -> &'static str {
        match self {
            Self::EmptyUrl => "UR",
            Self::Uid(_) => "UI",
            Self::Number(_) => "US",
            Self::Items(_) => "SQ",
        }
    }
}

fn to_json(attributes: &[Attribute]) -> Value {
    let entry = |Attribute(tag, _, content): &Attribute| {
        let values = match content {
            Content::EmptyUrl => return (tag.to_string(), json!({ "vr": content.vr() })),
            Content::Uid(uid) => json!([uid]),
            Content::Number(number) => json!([number]),
            Content::Items(items) => items.iter().map(|item| to_json(item)).collect(),
        };
        (tag.to_string(), json!({ "vr": content.vr(), "Value": values }))
    };
    attributes.iter().map(entry).collect::<Map<_, _>>().into()
}

fn to_xml(attributes: &[Attribute]) -> Markup {
    html! {
        @for Attribute(tag, keyword, content) in attributes {
            DicomAttribute tag=(tag) vr=(content.vr()) keyword=(keyword) {
                @match content {
                    Content::EmptyUrl => {}
                    Content::Uid(uid) => { Value number="1" { (uid) } }
                    Content::Number(number) => { Value number="1" { (number) } }
                    Content::Items(items) => {
                        @for (index, item) in items.iter().enumerate() { Item number=(index + 1) { (to_xml(item)) } }
                    }
                }
            }
        }
    }
}
