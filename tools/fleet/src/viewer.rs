//! Links to a study in the programme's own viewer.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

/// All but what is unreserved in every part of a URL.
const ENCODED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// An address with `{study_instance_uid}`, and perhaps `{box}` and `{patient}`, in place of a study's own.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct ViewerUrl(String);

/// Why a template cannot be used.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadTemplate {
    #[error("review.viewer_url may have only {{study_instance_uid}}, {{box}} and {{patient}} in braces")]
    UnknownPlaceholder,
    #[error("review.viewer_url must be an http:// or https:// address")]
    NotHttp,
    #[error("review.viewer_url needs {{study_instance_uid}}, or every link would open the same thing")]
    NoStudy,
}

impl ViewerUrl {
    /// The address of one study.
    pub fn of(&self, device: &str, uid: &str, patient: &str) -> String {
        // An encoded value has no braces, so it cannot be taken for a later placeholder.
        [("{box}", device), ("{study_instance_uid}", uid), ("{patient}", patient)]
            .into_iter()
            .fold(self.0.clone(), |url, (name, value)| {
                url.replace(name, &utf8_percent_encode(value, ENCODED).to_string())
            })
    }
}

impl TryFrom<String> for ViewerUrl {
    type Error = BadTemplate;

    fn try_from(text: String) -> Result<Self, BadTemplate> {
        let template = Self(text.trim().to_owned());
        let example = template.of("a", "b", "c");
        let has_scheme =
            ["http://", "https://"].iter().any(|start| example.to_lowercase().starts_with(start));
        if example.contains(['{', '}']) {
            Err(BadTemplate::UnknownPlaceholder)
        } else if !has_scheme || url::Url::parse(&example).is_err() {
            Err(BadTemplate::NotHttp)
        } else if example == template.of("a", "other", "c") {
            Err(BadTemplate::NoStudy)
        } else {
            Ok(template)
        }
    }
}
