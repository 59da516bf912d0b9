//! Passwords, tokens and keys, from files as any editor saves them.

use std::path::Path;

use crate::file::{Error, Result, read_limited};

const LARGEST_MIB: u64 = 4;

/// The text of a password or token file, without byte order mark or trailing line ends.
pub fn read_secret(path: &Path) -> Result<String> {
    let text = decode_unicode(&read_key_file(path)?).ok_or_else(|| Error::NotText(path.into()))?;
    match text.trim_end_matches(['\r', '\n', '\x1a']) {
        "" => Err(Error::Empty(path.into())),
        secret => Ok(secret.to_owned()),
    }
}

/// The bytes of a key or certificate file, which may be text or binary.
pub fn read_key_file(path: &Path) -> Result<Vec<u8>> {
    read_limited(path, LARGEST_MIB)
}

/// The text, if the bytes are valid UTF-8, or UTF-16 with a byte order mark.
pub fn decode_unicode(bytes: &[u8]) -> Option<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, []) = bytes.as_chunks::<2>() else { return None };
        char::decode_utf16(pairs.iter().copied().map(unit)).map(|c| c.ok()).collect()
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8(rest.to_vec()).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_editors_save() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let read = |bytes: &[u8]| {
            std::fs::write(&file, bytes).unwrap();
            read_secret(file.path())
        };
        let units = || "\u{feff}pä ss \r\n".encode_utf16();
        for bytes in [
            "pä ss ".as_bytes().to_vec(),
            "\u{feff}pä ss \r\n\r\n\x1a".as_bytes().to_vec(),
            units().flat_map(u16::to_le_bytes).collect(),
            units().flat_map(u16::to_be_bytes).collect(),
        ] {
            assert_eq!(read(&bytes).unwrap(), "pä ss ");
        }
        assert!(read(b"\n").unwrap_err().to_string().ends_with("is empty"));
        assert!(read(b"p\xe4ss").unwrap_err().to_string().contains("UTF-8"));
    }
}
