//! Application entity titles.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

const LONGEST: usize = 16;

/// The name of a DICOM application: 1 to 16 plain characters. Letter case counts; outer spaces do not.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct AeTitle(String);

/// Why a text is not an AE title.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidAeTitle {
    #[error("an AE title cannot be empty")]
    Empty,
    #[error("an AE title has at most 16 characters, and this one has {0}")]
    TooLong(usize),
    #[error("an AE title cannot contain {0:?}: use unaccented letters, digits, spaces, - and _")]
    Character(char),
}

impl AeTitle {
    /// The title, without padding.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// A title as a peer sent it. What is not allowed becomes `?`, so that a badly named camera can still
    /// send its images and be named in the log.
    pub(crate) fn from_peer(field: &[u8]) -> Self {
        // Some peers end the title with a null and leave rubbish after it.
        let title = field.split(|&byte| byte == 0).next().unwrap_or_default();
        crate::printable(title).replace('\\', "?").parse().unwrap_or_else(|_| Self("?".into()))
    }
}

impl FromStr for AeTitle {
    type Err = InvalidAeTitle;

    fn from_str(text: &str) -> Result<Self, InvalidAeTitle> {
        let title = text.trim_matches(' ');
        if let Some(bad) = title.chars().find(|&c| c == '\\' || !(' '..='~').contains(&c)) {
            return Err(InvalidAeTitle::Character(bad));
        }
        match title.len() {
            0 => Err(InvalidAeTitle::Empty),
            1..=LONGEST => Ok(Self(title.into())),
            length => Err(InvalidAeTitle::TooLong(length)),
        }
    }
}

impl TryFrom<String> for AeTitle {
    type Error = InvalidAeTitle;

    fn try_from(text: String) -> Result<Self, InvalidAeTitle> {
        text.parse()
    }
}

impl From<AeTitle> for String {
    fn from(title: AeTitle) -> Self {
        title.0
    }
}

impl fmt::Display for AeTitle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn configured_titles_are_validated() {
        let parse = |text: &str| text.parse::<AeTitle>().map(String::from);
        assert_eq!(parse(" CANON CF "), Ok("CANON CF".into()));
        assert_eq!(parse("SIXTEEN_LETTERS_"), Ok("SIXTEEN_LETTERS_".into()));
        assert_eq!(parse("SEVENTEEN_LETTERS"), Err(InvalidAeTitle::TooLong(17)));
        assert_eq!(parse("  "), Err(InvalidAeTitle::Empty));
        for bad in ['\\', '\n', 'É'] {
            assert_eq!(parse(&format!("A{bad}B")), Err(InvalidAeTitle::Character(bad)));
        }
    }

    #[test]
    fn a_peers_title_is_made_safe() {
        assert_eq!(AeTitle::from_peer(b"CAMERA\0rubbish").as_str(), "CAMERA");
        assert_eq!(AeTitle::from_peer(b" CAM\xc9RA\n\\  ").as_str(), "CAM?RA??");
        assert_eq!(AeTitle::from_peer(&[b' '; 16]).as_str(), "?");
    }
}
