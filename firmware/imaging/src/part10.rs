//! DICOM files: the preamble and meta group, and data sets saved without them.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use dicom_core::VR;
use dicom_dictionary_std::tags;

use crate::parser::{Parser, Token};
use crate::syntax::{self, Encoding, unpadded};
use crate::writer::Writer;
use crate::{HeaderError, Limits};

/// The same as in our associations.
const IMPLEMENTATION_CLASS_UID: &str = "2.25.143267871209443867240918557302148813621";
const IMPLEMENTATION_VERSION: &str = concat!("FUNDUSGATE_", env!("CARGO_PKG_VERSION_MAJOR"));

const PREAMBLE: usize = 128;
const MAGIC: &[u8] = b"DICM";
const MAX_META_ELEMENTS: usize = 64;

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

/// The preamble and meta group to put before a data set.
pub fn file_header(sop_class: &str, sop_instance: &str, transfer_syntax: &str) -> Vec<u8> {
    let write = || -> io::Result<Vec<u8>> {
        let mut group = Writer::new(Vec::new(), Encoding::Explicit);
        group.element(tags::FILE_META_INFORMATION_VERSION, VR::OB, &[0, 1])?;
        for (tag, uid) in [
            (tags::MEDIA_STORAGE_SOP_CLASS_UID, sop_class),
            (tags::MEDIA_STORAGE_SOP_INSTANCE_UID, sop_instance),
            (tags::TRANSFER_SYNTAX_UID, transfer_syntax),
            (tags::IMPLEMENTATION_CLASS_UID, IMPLEMENTATION_CLASS_UID),
        ] {
            group.element(tag, VR::UI, unpadded(uid).as_bytes())?;
        }
        group.element(tags::IMPLEMENTATION_VERSION_NAME, VR::SH, IMPLEMENTATION_VERSION.as_bytes())?;
        let group = group.into_inner();
        let mut file = Writer::new([&[0; PREAMBLE], MAGIC].concat(), Encoding::Explicit);
        file.element(tags::FILE_META_INFORMATION_GROUP_LENGTH, VR::UL, &(group.len() as u32).to_le_bytes())?;
        file.bytes(&group)?;
        Ok(file.into_inner())
    };
    write().expect("writing UIDs to memory cannot fail")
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
