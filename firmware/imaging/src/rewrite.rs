//! Copies an object element by element into another transfer syntax, changing what a plan says.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Read};
use std::path::Path;

use dicom_core::{PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::mem::InMemElement;

use crate::parser::{Element, Parser, Token, swap, word_size};
use crate::syntax::Encoding;
use crate::writer::Writer;
use crate::{Charset, DecodeError, HeaderError, Limits, dataset, part10};

/// A multiple of every word size.
const CHUNK: u64 = 64 << 10;
const MAX_MAPPED_BYTES: usize = 1 << 20;

/// A change to a top-level attribute. Its text must be ASCII, which every character set holds.
pub enum Edit {
    Set(InMemElement),
    /// Only where the copy would lack the attribute.
    Supply(InMemElement),
    Remove,
}

/// What becomes of an attribute, at any depth. A sequence that is kept is looked into.
pub enum Action<'a> {
    Keep,
    Remove,
    Replace(&'static [u8]),
    Map(&'a dyn Fn(&[u8]) -> Vec<u8>),
}

type WritePixels<'a> = Box<dyn FnOnce(&mut Writer) -> Result<(), DecodeError> + 'a>;

/// How a copy differs from its source.
#[derive(Default)]
pub struct Plan<'a> {
    pub edits: BTreeMap<Tag, Edit>,
    pub rule: Option<&'a dyn Fn(Tag, VR) -> Action<'a>>,
    /// Writes the top-level pixel data in place of the source's.
    pub pixels: Option<WritePixels<'a>>,
}

impl Plan<'_> {
    pub fn set(&mut self, tag: Tag, vr: VR, value: impl Into<PrimitiveValue>) {
        self.edits.insert(tag, Edit::Set(InMemElement::new(tag, vr, value.into())));
    }

    pub fn supply(&mut self, tag: Tag, vr: VR, value: impl Into<PrimitiveValue>) {
        self.edits.insert(tag, Edit::Supply(InMemElement::new(tag, vr, value.into())));
    }

    pub fn remove(&mut self, tag: Tag) {
        self.edits.insert(tag, Edit::Remove);
    }
}

/// Writes a Part 10 file for a SOP class, SOP instance and transfer syntax. It is not synced, and
/// after a failure it is not there.
pub fn write_file(
    path: &Path,
    [sop_class, sop_instance, transfer_syntax]: [&str; 3],
    write: impl FnOnce(&mut Writer) -> Result<(), DecodeError>,
) -> Result<(), DecodeError> {
    let file = File::create(path).map_err(HeaderError::Io)?;
    let mut out = Writer::new(BufWriter::with_capacity(CHUNK as usize, file), Encoding::of(transfer_syntax));
    let written = (|| {
        out.bytes(&part10::file_header(sop_class, sop_instance, transfer_syntax))?;
        write(&mut out)?;
        Ok(out.flush()?)
    })();
    if written.is_err() {
        _ = std::fs::remove_file(path);
    }
    written
}

/// Copies a file's data set, as `plan` changes it.
pub fn copy(source: &Path, plan: Plan<'_>, out: &mut Writer, limits: &Limits) -> Result<(), DecodeError> {
    copy_from(part10::open(source, limits)?.1, plan, out)
}

pub fn copy_from(mut parser: Parser<'_>, mut plan: Plan<'_>, out: &mut Writer) -> Result<(), DecodeError> {
    let edited: Vec<Tag> = plan.edits.keys().copied().collect();
    let replaces_pixels = plan.pixels.is_some();
    let mut depth = 0;
    while let Some(token) = parser.next()? {
        let (tag, vr) = match token {
            Token::Element(element) => (element.tag, element.vr),
            Token::Sequence(tag) => (tag, VR::SQ),
            Token::Fragments(tag) => (tag, VR::OB),
            _ => {
                copy_token(token, &mut parser, out)?;
                depth = parser.depth();
                continue;
            }
        };
        let mut action = plan.rule.map_or(Action::Keep, |rule| rule(tag, vr));
        // Group lengths would no longer be true, and the meta group is written anew.
        if tag.element() == 0 || tag.group() <= 2 {
            action = Action::Remove;
        }
        if depth == 0 {
            while let Some(entry) = plan.edits.first_entry().filter(|entry| *entry.key() < tag) {
                apply(entry.remove(), out)?;
            }
            if !matches!(action, Action::Remove) && matches!(plan.edits.get(&tag), Some(Edit::Supply(_))) {
                plan.edits.remove(&tag);
            } else if edited.contains(&tag) {
                action = Action::Remove;
            } else if tag == tags::PIXEL_DATA && replaces_pixels {
                plan.pixels.take().map_or(Ok(()), |write| write(out))?;
                action = Action::Remove;
            }
        }
        match (action, token) {
            (Action::Keep, _) => copy_token(token, &mut parser, out)?,
            (Action::Remove, Token::Element(_)) => {}
            (Action::Replace(value), Token::Element(_)) => out.element(tag, vr, value)?,
            (Action::Map(map), Token::Element(element)) => {
                out.element(tag, vr, &map(&parser.value(&element, MAX_MAPPED_BYTES)?))?
            }
            (Action::Remove, _) => parser.skip_nested()?,
            _ => {
                parser.skip_nested()?;
                out.element(tag, vr, &[])?;
            }
        }
        depth = parser.depth();
    }
    plan.edits.into_values().try_for_each(|edit| apply(edit, out))
}

fn apply(edit: Edit, out: &mut Writer) -> Result<(), DecodeError> {
    if let Edit::Set(element) | Edit::Supply(element) = edit {
        out.bytes(&dataset::encode([&element], out.encoding, &Charset::default())?)?;
    }
    Ok(())
}

fn copy_token(token: Token, parser: &mut Parser<'_>, out: &mut Writer) -> std::io::Result<()> {
    match token {
        Token::Element(Element { tag, vr, len, big_endian }) => {
            out.start_value(tag, vr, len.into())?;
            copy_bytes(parser, if big_endian { word_size(vr) } else { 1 }, out)?;
            out.end_value(vr, len.into())
        }
        Token::Fragment(len) => {
            out.start_fragment(len.into())?;
            copy_bytes(parser, 1, out)?;
            out.end_value(VR::OB, len.into())
        }
        Token::Sequence(tag) => out.open(tag, VR::SQ),
        Token::Fragments(tag) => out.open(tag, VR::OB),
        Token::Item => out.open_item(),
        Token::ItemEnd => out.close_item(),
        Token::SequenceEnd | Token::FragmentsEnd => out.close(),
    }
}

/// Copies all that is left of `from`, reversing each word.
pub fn copy_bytes(from: &mut impl Read, word_size: usize, out: &mut Writer) -> std::io::Result<()> {
    let mut chunk = Vec::new();
    while from.take(CHUNK).read_to_end(&mut chunk)? > 0 {
        swap(&mut chunk, word_size);
        out.bytes(&chunk)?;
        chunk.clear();
    }
    Ok(())
}
