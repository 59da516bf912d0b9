//! DICOM files: the preamble and meta group, and data sets saved without them.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use dicom_core::VR;
use dicom_dictionary_std::tags;
use dicom_object::FileMetaTableBuilder;

use crate::parser::{Parser, Token};
use crate::syntax::{self, unpadded};
use crate::{HeaderError, Limits};

/// The same as in our associations.
const IMPLEMENTATION_CLASS_UID: &str = "2.25.143267871209443867240918557302148813621";
const IMPLEMENTATION_VERSION: &str = concat!("FUNDUSGATE_", env!("CARGO_PKG_VERSION_MAJOR"));

const PREAMBLE: usize = 128;
const MAGIC: &[u8] = b"DICM";
const MAX_META_ELEMENTS: usize = 64;
/// Far above the 64 characters that a UID may have, and within what its length field can say.
const MAX_UID_LENGTH: usize = 0xFFFE;

#[derive(Default)]
pub(crate) struct Meta {
    pub transfer_syntax: String,
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
}

/// Whether a file starts as a Part 10 file does, or as a data set saved without the preamble.
pub fn is_dicom(path: impl AsRef<Path>) -> bool {
    File::open(path).and_then(|mut file| first_element(&mut file)).is_ok_and(|offset| offset.is_some())
}

/// The preamble and meta group to put before a data set. What is not ASCII in a UID becomes `?`.
pub fn file_header(sop_class: &str, sop_instance: &str, transfer_syntax: &str) -> Vec<u8> {
    let ascii = |uid| -> String {
        let letters = unpadded(uid).chars().take(MAX_UID_LENGTH);
        letters.map(|letter| if letter.is_ascii() { letter } else { '?' }).collect()
    };
    let mut header = [&[0; PREAMBLE], MAGIC].concat();
    FileMetaTableBuilder::new()
        .media_storage_sop_class_uid(ascii(sop_class))
        .media_storage_sop_instance_uid(ascii(sop_instance))
        .transfer_syntax(ascii(transfer_syntax))
        .implementation_class_uid(IMPLEMENTATION_CLASS_UID)
        .implementation_version_name(IMPLEMENTATION_VERSION)
        .build()
        .and_then(|meta| meta.write(&mut header))
        .expect("ASCII of bounded length can always be written to memory");
    header
}

/// Where the data set starts in a file: the bytes from there on are what a C-STORE carries.
pub fn dataset_offset(path: impl AsRef<Path>) -> Result<u64, HeaderError> {
    Ok(read_meta(&mut BufReader::new(File::open(path).map_err(HeaderError::Io)?))?.1)
}

/// Returns a parser at the start of the data set.
pub(crate) fn open(path: &Path, limits: &Limits) -> Result<(Meta, Parser<'static>), HeaderError> {
    let mut file = BufReader::with_capacity(32 << 10, File::open(path).map_err(HeaderError::Io)?);
    let (mut meta, offset) = read_meta(&mut file)?;
    if meta.transfer_syntax.is_empty() {
        meta.transfer_syntax = guess_syntax(&bytes_at(&mut file, offset, 6)?).to_owned();
    }
    file.seek(SeekFrom::Start(offset))?;
    let parser = Parser::new(file, &meta.transfer_syntax, limits);
    Ok((meta, parser))
}

fn read_meta(file: &mut BufReader<File>) -> Result<(Meta, u64), HeaderError> {
    let mut offset =
        first_element(file)?.ok_or_else(|| HeaderError::malformed("it does not start as DICOM does"))?;
    let (mut meta, mut declared_end) = (Meta::default(), None);
    for _ in 0..MAX_META_ELEMENTS {
        // The group's length is often wrong, so it is trusted only where the tags cannot tell:
        // deflated data may start with any bytes.
        let ended = declared_end == Some(offset) && syntax::is_deflated(&meta.transfer_syntax);
        if ended || bytes_at(file, offset, 2)? != [2, 0] {
            return Ok((meta, offset));
        }
        file.seek_relative(-2)?;
        let mut parser = Parser::new(&mut *file, syntax::EXPLICIT_LE, &Limits::default());
        let Some(Token::Element(element)) = parser.next()? else { break };
        let value = parser.value_start(&element, 256)?;
        // Or a false length would put the data set past the file's end.
        io::copy(&mut parser, &mut io::sink())?;
        offset += parser.value_end();
        let text = unpadded(&String::from_utf8_lossy(&value)).to_owned();
        match element.tag {
            tags::FILE_META_INFORMATION_GROUP_LENGTH if declared_end.is_none() => {
                declared_end = value.first_chunk().map(|len| offset + u64::from(u32::from_le_bytes(*len)));
            }
            // A sender may leave its own meta group in the data set, after ours. The first counts.
            tags::TRANSFER_SYNTAX_UID if meta.transfer_syntax.is_empty() => meta.transfer_syntax = text,
            tags::MEDIA_STORAGE_SOP_CLASS_UID if meta.sop_class_uid.is_empty() => meta.sop_class_uid = text,
            tags::MEDIA_STORAGE_SOP_INSTANCE_UID if meta.sop_instance_uid.is_empty() => {
                meta.sop_instance_uid = text
            }
            _ => {}
        }
    }
    Err(HeaderError::malformed("its file meta group cannot be read"))
}

fn first_element(file: &mut (impl Read + Seek)) -> io::Result<Option<u64>> {
    let start = bytes_at(file, 0, PREAMBLE + MAGIC.len())?;
    Ok(match start[..] {
        _ if start.get(PREAMBLE..) == Some(MAGIC) => Some(start.len() as u64),
        [b'D', b'I', b'C', b'M', 2, 0, ..] => Some(MAGIC.len() as u64),
        // Every stored object has a SOP Instance UID (0008,0018), so its first tag is no higher.
        [2 | 8, 0, 0..=0x18, 0, _, _, _, _, ..] | [0, 8, 0, 0..=0x18, b'A'..=b'Z', b'A'..=b'Z', _, _, ..] => {
            Some(0)
        }
        _ => None,
    })
}

fn guess_syntax(first_element: &[u8]) -> &'static str {
    match *first_element {
        [0, 8, ..] => syntax::EXPLICIT_BE,
        [_, _, _, _, a, b] if VR::from_binary([a, b]).is_some() => syntax::EXPLICIT_LE,
        _ => syntax::IMPLICIT_LE,
    }
}

fn bytes_at(file: &mut (impl Read + Seek), offset: u64, count: usize) -> io::Result<Vec<u8>> {
    let position = file.stream_position()?;
    file.seek_relative(offset as i64 - position as i64)?;
    let mut bytes = Vec::with_capacity(count);
    file.take(count as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
