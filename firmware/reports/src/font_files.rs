//! The font files in the system's folders, and which letters each has.

use std::cell::OnceCell;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use rustybuzz::ttf_parser::{RawFace, Tag, cmap};

/// Deeper than any distribution nests its fonts, and an end to links that loop.
const DEEPEST: usize = 4;
/// Holds the list of tables of a file's first face.
const HEAD_BYTES: u64 = 4096;

pub struct FontFile {
    pub path: PathBuf,
    /// In lower case, without its ending.
    pub name: String,
    pub bytes: u64,
    /// Its `cmap` table, which is a small part of it.
    letters: OnceCell<Option<Vec<u8>>>,
}

/// Adds the TrueType and OpenType files under `folder`, and opens none.
pub fn list(folder: &Path, depth: usize, files: &mut Vec<FontFile>) {
    for path in folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
        let Ok(metadata) = path.metadata() else { continue };
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        match name.rsplit_once('.') {
            _ if metadata.is_dir() && depth < DEEPEST => list(&path, depth + 1, files),
            Some((name, "ttf" | "otf" | "ttc" | "otc")) if metadata.is_file() => {
                files.push(FontFile {
                    path,
                    name: name.into(),
                    bytes: metadata.len(),
                    letters: OnceCell::new(),
                });
            }
            _ => {}
        }
    }
}

impl FontFile {
    pub fn has(&self, letter: char) -> bool {
        let letters = self.letters.get_or_init(|| self.read_letters());
        let subtables =
            letters.as_deref().and_then(cmap::Table::parse).into_iter().flat_map(|table| table.subtables);
        let mut glyphs =
            subtables.filter(cmap::Subtable::is_unicode).filter_map(|each| each.glyph_index(letter.into()));
        glyphs.any(|glyph| glyph.0 != 0)
    }

    /// A damaged font has none, and nor has one of bitmaps, which cannot be drawn.
    fn read_letters(&self) -> Option<Vec<u8>> {
        let mut file = File::open(&self.path).ok()?;
        let mut read = |start: u64, length: u64| {
            let mut bytes = Vec::with_capacity(length.min(self.bytes) as usize);
            file.seek(SeekFrom::Start(start)).ok()?;
            file.by_ref().take(length).read_to_end(&mut bytes).ok().map(|_| bytes)
        };
        let head = read(0, HEAD_BYTES)?;
        let tables = RawFace::parse(&head, 0).ok()?.table_records;
        let table = |name| tables.into_iter().find(|table| table.tag == Tag::from_bytes(name));
        let is_whole =
            tables.into_iter().all(|table| u64::from(table.offset) + u64::from(table.length) <= self.bytes);
        table(b"glyf").or(table(b"CFF ")).filter(|_| is_whole)?;
        table(b"cmap").and_then(|table| read(table.offset.into(), table.length.into()))
    }
}
