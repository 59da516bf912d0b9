//! What leaves the box in place of a sender's text that may name a patient. A stand-in is the same each
//! time on one box, and says nothing without its key.

use fundusgate_screening::Uid;
use serde_json::Value;

use crate::{Result, Store};

impl Store {
    /// A sender's UID as messages carry it: itself, or a stand-in if it is malformed.
    pub fn public_uid(&self, uid: &str) -> Uid {
        uid.parse().unwrap_or_else(|_| {
            Uid::from_bits(u128::from_str_radix(&self.secret().token(&["UID", uid]), 16).unwrap_or_default())
        })
    }

    /// The study UID that a message gave as `public`. One that stands in for none is returned as it is.
    pub fn study_uid_behind(&self, public: &str) -> Result<String> {
        let all = "SELECT DISTINCT study_uid FROM studies";
        let uids: Vec<String> = self.rows(all, [], |row| row.get(0))?;
        Ok(uids
            .into_iter()
            .find(|uid| self.public_uid(uid).as_str() == public)
            .unwrap_or_else(|| public.into()))
    }

    /// A name for a sender whose own may be a person's.
    pub fn sender_stand_in(&self, name: &str) -> String {
        format!("unlisted-{:.6}", self.secret().token(&["sender", name]))
    }

    /// Done as a message leaves, so that it covers every kind, and those that older firmware queued.
    pub(crate) fn with_public_uids(&self, payload: String) -> String {
        let Ok(mut message) = serde_json::from_str(&payload) else { return payload };
        if self.replace_uids(&mut message, false) { message.to_string() } else { payload }
    }

    /// Says whether it replaced any.
    fn replace_uids(&self, value: &mut Value, is_uid: bool) -> bool {
        match value {
            Value::String(text) if is_uid && !text.is_empty() && text.parse::<Uid>().is_err() => {
                *text = self.public_uid(text).into();
                true
            }
            Value::Array(items) => {
                items.iter_mut().map(|item| self.replace_uids(item, is_uid)).filter(|&done| done).count() > 0
            }
            Value::Object(fields) => {
                let replace = |(key, field): (&String, _)| {
                    self.replace_uids(field, key.ends_with("_uid") || key.ends_with("_uids"))
                };
                fields.iter_mut().map(replace).filter(|&done| done).count() > 0
            }
            _ => false,
        }
    }
}
