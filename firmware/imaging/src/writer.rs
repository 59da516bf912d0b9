//! Writes a data set to a file as its values stream past, with dicom-encoding's element headers.
//!
//! Sequences and items get delimiters, so nothing is held in memory.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use dicom_core::{DataElementHeader, Length, Tag, VR};
use dicom_encoding::encode::{self, EncodeTo};

use crate::parser::{UNDEFINED, dictionary_vr, has_short_length, word_size};
use crate::syntax::Encoding;

pub struct Writer {
    out: BufWriter<File>,
    encoder: Box<dyn EncodeTo<Vec<u8>>>,
    pub encoding: Encoding,
}

impl Writer {
    pub fn new(out: BufWriter<File>, encoding: Encoding) -> Self {
        Self { out, encoder: encoding.encoder(), encoding }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// Writes a whole value, padded to an even length.
    pub fn element(&mut self, tag: Tag, vr: VR, value: &[u8]) -> io::Result<()> {
        self.start_value(tag, vr, value.len() as u64)?;
        self.bytes(value)?;
        self.end_value(vr, value.len() as u64)
    }

    /// To be followed by `len` bytes and [`Self::end_value`].
    pub fn start_value(&mut self, tag: Tag, vr: VR, len: u64) -> io::Result<()> {
        let header =
            DataElementHeader::new(tag, written_vr(tag, vr, len, self.encoding)?, Length(even(len)?));
        self.header(|encoder, bytes| encoder.encode_element_header(bytes, header))
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.out.write_all(bytes)
    }

    pub fn end_value(&mut self, vr: VR, len: u64) -> io::Result<()> {
        if len.is_multiple_of(2) { Ok(()) } else { self.bytes(&[padding(vr)]) }
    }

    /// Opens a sequence (SQ) or encapsulated pixel data (OB).
    pub fn open(&mut self, tag: Tag, vr: VR) -> io::Result<()> {
        let header = DataElementHeader::new(tag, vr, Length::UNDEFINED);
        self.header(|encoder, bytes| encoder.encode_element_header(bytes, header))
    }

    pub fn close(&mut self) -> io::Result<()> {
        self.header(|encoder, bytes| encoder.encode_sequence_delimiter(bytes))
    }

    pub fn open_item(&mut self) -> io::Result<()> {
        self.header(|encoder, bytes| encoder.encode_item_header(bytes, UNDEFINED))
    }

    pub fn close_item(&mut self) -> io::Result<()> {
        self.header(|encoder, bytes| encoder.encode_item_delimiter(bytes))
    }

    pub fn fragment(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.start_fragment(bytes.len() as u64)?;
        self.bytes(bytes)?;
        self.end_value(VR::OB, bytes.len() as u64)
    }

    /// To be followed by `len` bytes and [`Self::end_value`].
    pub fn start_fragment(&mut self, len: u64) -> io::Result<()> {
        let len = even(len)?;
        self.header(|encoder, bytes| encoder.encode_item_header(bytes, len))
    }

    /// Encodes in memory first, so that a failing disk gives its own error and not the library's.
    fn header<T>(
        &mut self,
        encode: impl FnOnce(&dyn EncodeTo<Vec<u8>>, &mut Vec<u8>) -> encode::Result<T>,
    ) -> io::Result<()> {
        let mut bytes = Vec::new();
        encode(&*self.encoder, &mut bytes).map_err(|error| invalid(error.to_string()))?;
        self.bytes(&bytes)
    }
}

/// The VR under which a value is written: UN if it is too long for its own VR's 16-bit length (PS3.5 6.2.2).
pub fn written_vr(tag: Tag, vr: VR, len: u64, encoding: Encoding) -> io::Result<VR> {
    // Without its VR, a reader would go by the dictionary and lose its way in the value.
    if encoding == Encoding::Implicit && len > 0 && dictionary_vr(tag, false) == VR::SQ {
        return Err(invalid(format!("{tag} should be a sequence, and is {vr}")));
    }
    Ok(if has_short_length(vr) && len > 0xFFFE { VR::UN } else { vr })
}

/// The byte that fills a value to an even length.
pub fn padding(vr: VR) -> u8 {
    if matches!(vr, VR::UI | VR::OB | VR::UN) || word_size(vr) > 1 { 0 } else { b' ' }
}

fn even(len: u64) -> io::Result<u32> {
    u32::try_from(len.next_multiple_of(2))
        .map_err(|_| invalid("a value is over DICOM's limit of 4 GiB".into()))
}

fn invalid(why: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, why)
}
