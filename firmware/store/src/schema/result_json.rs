//! Results as JSON that the firmware of format 1 can still read, should the box fall back to it.
//!
//! That firmware fails on a word it does not know, but passes over a field it does not know. So such
//! words are left out, and the whole result is added under one more field.

use chrono::DateTime;
use fundusgate_database::sql::json;
use fundusgate_messages::{Action, Command};
use fundusgate_screening::{ImageResult, Reason, Warning};
use rusqlite::Row;
use rusqlite::types::Type;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Result;

const WHOLE: &str = "v2";

pub(crate) fn write(value: &impl Serialize) -> Result<String> {
    write_as(value, value)
}

/// An image in doubt is shown to format 1 as from a model that is not validated, so it clears no eye.
pub(crate) fn write_image(result: &ImageResult) -> Result<String> {
    let mut older = result.clone();
    if !result.other_findings.is_empty() || result.warnings.iter().any(|each| is_new_doubt(*each)) {
        older.model.iter_mut().for_each(|model| model.validated = false);
    }
    write_as(result, &older)
}

/// Format 1 knows no `review`, and one command that it cannot read would stop all the others. It is
/// shown a ping that has expired.
pub(crate) fn write_command(command: &Command) -> Result<String> {
    let expired = Command { expires: Some(DateTime::UNIX_EPOCH), action: Action::Ping, ..command.clone() };
    write_as(command, if matches!(command.action, Action::Review { .. }) { &expired } else { command })
}

/// A column that `write` or format 1 wrote. NULL reads as JSON's null.
pub(crate) fn read<T: DeserializeOwned>(row: &Row, column: &str) -> rusqlite::Result<T> {
    let mut value: Value = json(row, column)?;
    let whole = value.get_mut(WHOLE).map(Value::take).unwrap_or(value);
    serde_json::from_value(whole)
        .map_err(|cause| rusqlite::Error::FromSqlConversionFailure(0, Type::Text, cause.into()))
}

fn write_as(whole: &impl Serialize, older: &impl Serialize) -> Result<String> {
    let (whole, mut older) = (serde_json::to_value(whole)?, serde_json::to_value(older)?);
    remove_new_words(&mut older);
    if older != whole {
        older[WHOLE] = whole;
    }
    Ok(older.to_string())
}

fn remove_new_words(value: &mut Value) {
    for (field, value) in value.as_object_mut().into_iter().flatten() {
        let is_known = |word: &Value| match (field.as_str(), word.as_str()) {
            ("reasons", Some(word)) => {
                Reason::from_word(word).is_some_and(|each| each <= Reason::GraderError)
            }
            ("warnings", Some(word)) => Warning::from_word(word).is_some_and(|each| !is_new(each)),
            _ => true,
        };
        match value {
            Value::Array(words) => words.retain(is_known),
            _ => remove_new_words(value),
        }
    }
}

fn is_new(warning: Warning) -> bool {
    warning > Warning::UidConflict
}

fn is_new_doubt(warning: Warning) -> bool {
    is_new(warning) && warning.casts_doubt()
}
