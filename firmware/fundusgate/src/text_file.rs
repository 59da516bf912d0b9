//! Text files as Notepad, spreadsheets and other editors save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const LARGEST_MIB: u64 = 64;

/// Reads UTF-8, UTF-16 or Windows-1252, and gives every line a plain `\n`.
pub fn read(path: &Path) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take((LARGEST_MIB << 20) + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes.len() as u64 <= LARGEST_MIB << 20,
        "{} is over the limit of {LARGEST_MIB} MiB",
        path.display()
    );
    Ok(decode(&bytes))
}

fn decode(bytes: &[u8]) -> String {
    // A byte-order mark overrides the guess, and is removed.
    let (text, _, _) = guess_encoding(bytes).decode(bytes);
    text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=u8::MAX, 0, ..] => UTF_16LE,
        [0, 1..=u8::MAX, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_reads_alike() {
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for saved in [
            "id = é\nx".as_bytes().to_vec(),
            "\u{feff}id = é\r\nx".as_bytes().to_vec(),
            b"id = \xe9\rx\x1a".to_vec(),
            utf16("\u{feff}id = é\r\nx", u16::to_le_bytes),
            utf16("\u{feff}id = é\r\nx", u16::to_be_bytes),
            utf16("id = é\r\nx", u16::to_le_bytes),
            utf16("id = é\r\nx", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&saved), "id = é\nx", "{saved:?}");
        }
    }
}
