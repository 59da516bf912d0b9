//! AE titles as logs and messages may show them. One that no engineer has listed is a sender's own text,
//! and may be a person's name.

use fundusgate_config::Config;
use fundusgate_store::Store;
use serde_json::Value;

const LONGEST: usize = 16;

/// The title itself if it is listed or reads as a device's, and otherwise a stand-in.
pub fn public_title(config: &Config, store: &Store, title: &str) -> String {
    let is_listed = config.peers.iter().any(|peer| peer.ae_title.as_str() == title)
        || config.dicom.ae_title.as_str() == title;
    if is_listed || !may_be_a_name(title) { title.into() } else { store.sender_stand_in(title) }
}

/// A message as it may leave. Its `camera` may be a title that older firmware stored as it came.
pub fn with_public_camera(config: &Config, store: &Store, payload: String) -> String {
    let Ok(mut message) = serde_json::from_str::<Value>(&payload) else { return payload };
    let Some(Value::String(camera)) = message.get_mut("camera") else { return payload };
    let public = public_title(config, store, camera);
    if public == *camera {
        return payload;
    }
    *camera = public;
    message.to_string()
}

/// `?` is what an accented letter has become. A single plain word cannot be told from a device's name.
fn may_be_a_name(title: &str) -> bool {
    let is_words = title.contains(' ') && !title.contains(|each: char| each.is_ascii_digit());
    is_words || title.contains(['^', ',', '=', '?', '@']) || title.len() > LONGEST
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_told_from_devices() {
        for device in ["CAMERA", "TRC-NW400", "CANON_CR2", "CR-2 AF", "Optos.1"] {
            assert!(!may_be_a_name(device), "{device}");
        }
        for name in ["DOE^JANE", "Jane Doe", "Doe,J 1958", "P?REZ", "jane@example", "JaneDoeOfLimaPeru"] {
            assert!(may_be_a_name(name), "{name}");
        }
    }
}
