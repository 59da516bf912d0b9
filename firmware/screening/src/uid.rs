//! UIDs that are known to be UIDs. A sender can put any text in a UID's place, a patient's name too.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const LONGEST: usize = 64;

/// Numbers joined by dots, in at most 64 characters. Leading zeros and unregistered roots are allowed,
/// as real cameras write them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Uid(String);

/// Text that is no UID. It is not quoted, as it may name a patient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MalformedUid;

impl Uid {
    /// The UID under the 2.25 root of a UUID made from these bits.
    pub fn from_bits(bits: u128) -> Self {
        let free = !(0xF << 76 | 0b11 << 62);
        Self(format!("2.25.{}", bits & free | 8 << 76 | 0b10 << 62))
    }

    /// A sender's UID for a log or an error: itself, or words that say that it is malformed.
    pub fn shown(text: &str) -> String {
        text.parse().map_or_else(|_| "(malformed UID)".into(), |uid: Self| uid.0)
    }

    /// The UID, without padding.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Uid {
    type Err = MalformedUid;

    fn from_str(text: &str) -> Result<Self, MalformedUid> {
        let uid = text.trim_matches([' ', '\0']);
        let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        // One number alone is more likely a patient's ID.
        let is_uid =
            uid.len() <= LONGEST && uid.contains('.') && uid.split('.').all(is_number) && !is_date(uid);
        if is_uid { Ok(Self(uid.into())) } else { Err(MalformedUid) }
    }
}

/// Such as a birth date, typed as 23.02.1958 or 1958.02.23.
fn is_date(uid: &str) -> bool {
    let Ok(parts) = uid.split('.').map(str::parse).collect::<Result<Vec<u32>, _>>() else { return false };
    matches!(parts[..], [1..=31, 1..=31, 1900..=2099] | [1900..=2099, 1..=12, 1..=31])
        && !uid.starts_with("2.25.")
}

impl TryFrom<String> for Uid {
    type Error = MalformedUid;

    fn try_from(text: String) -> Result<Self, MalformedUid> {
        text.parse()
    }
}

impl From<Uid> for String {
    fn from(uid: Uid) -> Self {
        uid.0
    }
}

impl fmt::Display for Uid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl fmt::Display for MalformedUid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a UID is numbers joined by dots, in at most {LONGEST} characters")
    }
}

impl std::error::Error for MalformedUid {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_numbers_joined_by_dots_are_uids() {
        let longest = format!("1.{}", "2".repeat(62));
        for uid in ["1.2", "1.2.392.200036.9125.0199.00", "999.999.2.19941105", "2.25.2001", &longest] {
            assert_eq!(Uid::shown(&format!(" {uid}\0")), uid);
        }
        let too_long = longest + "2";
        let names = ["Doe^Jane", "1.2.Doe", "1.2\\1.3", "1. 2", "١.٢", "4711", "23.02.1958", "1958.2.23"];
        for text in names.into_iter().chain(["", ".", "1..2", "1.2.", &too_long]) {
            assert_eq!(text.parse::<Uid>(), Err(MalformedUid), "{text}");
        }
    }

    #[test]
    fn any_bits_make_a_uid() {
        for uid in [0, u128::MAX].map(Uid::from_bits) {
            assert_eq!(uid.as_str().parse(), Ok(uid.clone()));
        }
    }
}
