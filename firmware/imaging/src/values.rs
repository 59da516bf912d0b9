//! The descriptive top-level values of an object, kept in bounded memory as the parser passes them.

use std::collections::BTreeMap;

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use crate::parser::{Element, Parser, Token};
use crate::{Charset, HeaderError};

/// Identification, patient, acquisition, relationship, ophthalmology and image pixel.
const GROUPS: [u16; 6] = [0x0008, 0x0010, 0x0018, 0x0020, 0x0022, 0x0028];
const MAX_VALUES: usize = 4096;
const MAX_VALUE_BYTES: usize = 1024;
const MAX_PALETTE_BYTES: usize = 2 << 16;

#[derive(Default)]
pub struct Values {
    values: BTreeMap<Tag, Vec<u8>>,
    charset: Charset,
    pub has_pixels: bool,
    pub has_document: bool,
    pub has_compressed_icon: bool,
    /// An overlay lies in the pixel data's spare bits.
    pub has_embedded_overlay: bool,
}

impl Values {
    /// Reads on to the top-level pixel data, and returns the token that opens it.
    pub fn read_to_pixels(&mut self, parser: &mut Parser<'_>) -> Result<Option<Token>, HeaderError> {
        while let Some(token) = parser.next()? {
            match token {
                Token::Element(Element { tag: tags::ENCAPSULATED_DOCUMENT, .. }) => self.has_document = true,
                Token::Fragments(_) if parser.depth() > 0 => self.has_compressed_icon = true,
                _ if parser.depth() > 0 => {}
                Token::Element(Element { tag: tags::PIXEL_DATA, .. })
                | Token::Fragments(tags::PIXEL_DATA) => {
                    self.has_pixels = true;
                    return Ok(Some(token));
                }
                // Overlay Bits Allocated.
                Token::Element(element @ Element { tag: Tag(0x6000..=0x60FF, 0x0100), .. })
                    if element.tag.group().is_multiple_of(2) =>
                {
                    self.has_embedded_overlay |= matches!(parser.value_start(&element, 2)?[..], [2..=255, 0]);
                }
                Token::Element(element) => self.keep(&element, parser)?,
                _ => {}
            }
        }
        Ok(None)
    }

    pub fn read_all(&mut self, parser: &mut Parser<'_>) -> Result<(), HeaderError> {
        while self.read_to_pixels(parser)?.is_some() {}
        Ok(())
    }

    fn keep(&mut self, element: &Element, parser: &mut Parser<'_>) -> Result<(), HeaderError> {
        let tag = element.tag;
        if !GROUPS.contains(&tag.group()) || self.values.len() >= MAX_VALUES || self.values.contains_key(&tag)
        {
            return Ok(());
        }
        let palette = matches!(tag, Tag(0x0028, 0x1201..=0x1203));
        let value = parser.value_start(element, if palette { MAX_PALETTE_BYTES } else { MAX_VALUE_BYTES })?;
        if tag == tags::SPECIFIC_CHARACTER_SET {
            self.charset = Charset::parse(&String::from_utf8_lossy(&value));
        }
        self.values.insert(tag, value);
        Ok(())
    }

    /// Little endian, and empty when absent.
    pub fn bytes(&self, tag: Tag) -> &[u8] {
        self.values.get(&tag).map_or(&[], Vec::as_slice)
    }

    pub fn text(&self, tag: Tag) -> String {
        self.charset.decode(self.bytes(tag)).trim_matches([' ', '\0']).to_owned()
    }

    /// For comparing with defined terms, which devices write in any case.
    pub fn term(&self, tag: Tag) -> String {
        self.text(tag).to_ascii_uppercase()
    }

    /// Without the empty groups that some writers end a name with.
    pub fn name(&self, tag: Tag) -> String {
        self.text(tag).trim_end_matches('=').to_owned()
    }

    pub fn u16(&self, tag: Tag) -> Option<u16> {
        self.bytes(tag).first_chunk().copied().map(u16::from_le_bytes)
    }

    /// An FL value, also where a device wrote it as FD or as text.
    pub fn f32(&self, tag: Tag) -> Option<f32> {
        let bytes = self.bytes(tag);
        let number = self.text(tag).parse().ok().or_else(|| match bytes.try_into() {
            Ok(double) => Some(f64::from_le_bytes(double) as f32),
            Err(_) => bytes.first_chunk().copied().map(f32::from_le_bytes),
        });
        number.filter(|number| number.is_finite())
    }
}
