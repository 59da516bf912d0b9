//! Passwords, tokens and keys, from files as any editor saves them.

use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

const LARGEST_MIB: u64 = 4;

/// The text of a password or token file, without byte order mark or trailing line ends.
pub fn read_secret(path: &Path) -> Result<String> {
    let text = decode_text(&read_small_file(path)?)
        .ok_or_else(|| Error::new(format!("{} is not text: save it as UTF-8", path.display())))?;
    match text.trim_end_matches(['\r', '\n', '\x1a']) {
        "" => Err(Error::new(format!("{} is empty", path.display()))),
        secret => Ok(secret.to_owned()),
    }
}

pub(crate) fn read_small_file(path: &Path) -> Result<Vec<u8>> {
    read_file(path, LARGEST_MIB)
}

pub(crate) fn read_file(path: &Path, largest_mib: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take((largest_mib << 20) + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::new(format!("cannot read {}: {error}", path.display())))?;
    if bytes.len() as u64 > largest_mib << 20 {
        let path = path.display();
        return Err(Error::new(format!("{path} is over {largest_mib} MiB: check that it is the right file")));
    }
    Ok(bytes)
}

pub(crate) fn decode_text(bytes: &[u8]) -> Option<String> {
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
