//! A streaming encoder for data sets. Sequences and items get delimiters, so nothing is buffered.

use std::io::{self, Write};

use dicom_core::{Tag, VR};

use crate::parser::{
    ITEM, ITEM_END, SEQUENCE_END, UNDEFINED, dictionary_vr, has_short_length, swap, word_size,
};
use crate::syntax::Encoding;

pub struct Writer<W> {
    out: W,
    encoding: Encoding,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W, encoding: Encoding) -> Self {
        Self { out, encoding }
    }

    pub fn into_inner(self) -> W {
        self.out
    }

    /// Writes a little-endian value, padded to an even length.
    pub fn element(&mut self, tag: Tag, vr: VR, value: &[u8]) -> io::Result<()> {
        let len = value.len() as u64;
        self.start_value(tag, vr, len)?;
        if self.encoding == Encoding::BigEndian && !overflows(vr, len) {
            let mut value = value.to_vec();
            swap(&mut value, word_size(vr));
            self.bytes(&value)?;
        } else {
            self.bytes(value)?;
        }
        self.end_value(vr, len)
    }

    /// To be followed by `len` bytes and [`Self::end_value`].
    pub fn start_value(&mut self, tag: Tag, vr: VR, len: u64) -> io::Result<()> {
        // Without its VR, a reader would go by the dictionary and lose its way in the value.
        if self.encoding == Encoding::Implicit && len > 0 && dictionary_vr(tag, false) == VR::SQ {
            let why = format!("{tag} should be a sequence, and is {vr}");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, why));
        }
        self.head(tag, if overflows(vr, len) { VR::UN } else { vr }, even(len)?)
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.out.write_all(bytes)
    }

    pub fn end_value(&mut self, vr: VR, len: u64) -> io::Result<()> {
        match vr {
            _ if len.is_multiple_of(2) => Ok(()),
            VR::UI | VR::OB | VR::UN => self.bytes(&[0]),
            _ if word_size(vr) > 1 => self.bytes(&[0]),
            _ => self.bytes(b" "),
        }
    }

    /// Opens a sequence (SQ) or encapsulated pixel data (OB).
    pub fn open(&mut self, tag: Tag, vr: VR) -> io::Result<()> {
        self.head(tag, vr, UNDEFINED)
    }

    pub fn close(&mut self) -> io::Result<()> {
        self.untyped(SEQUENCE_END, 0)
    }

    pub fn open_item(&mut self) -> io::Result<()> {
        self.untyped(ITEM, UNDEFINED)
    }

    pub fn close_item(&mut self) -> io::Result<()> {
        self.untyped(ITEM_END, 0)
    }

    pub fn fragment(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.start_fragment(bytes.len() as u64)?;
        self.bytes(bytes)?;
        self.end_value(VR::OB, bytes.len() as u64)
    }

    /// To be followed by `len` bytes and [`Self::end_value`].
    pub fn start_fragment(&mut self, len: u64) -> io::Result<()> {
        self.untyped(ITEM, even(len)?)
    }

    fn head(&mut self, tag: Tag, vr: VR, len: u32) -> io::Result<()> {
        if self.encoding == Encoding::Implicit {
            return self.untyped(tag, len);
        }
        self.tag(tag)?;
        self.bytes(&vr.to_bytes())?;
        if has_short_length(vr) {
            return self.number((len as u16).to_le_bytes());
        }
        self.bytes(&[0, 0])?;
        self.number(len.to_le_bytes())
    }

    fn untyped(&mut self, tag: Tag, len: u32) -> io::Result<()> {
        self.tag(tag)?;
        self.number(len.to_le_bytes())
    }

    fn tag(&mut self, tag: Tag) -> io::Result<()> {
        self.number(tag.group().to_le_bytes())?;
        self.number(tag.element().to_le_bytes())
    }

    fn number<const N: usize>(&mut self, mut little_endian: [u8; N]) -> io::Result<()> {
        if self.encoding == Encoding::BigEndian {
            little_endian.reverse();
        }
        self.bytes(&little_endian)
    }
}

/// A value too long for its VR's 16-bit length is written as UN (PS3.5 6.2.2).
fn overflows(vr: VR, len: u64) -> bool {
    has_short_length(vr) && len > 0xFFFE
}

fn even(len: u64) -> io::Result<u32> {
    u32::try_from(len.next_multiple_of(2))
        .map_err(|_| io::Error::new(io::ErrorKind::InvalidInput, "a value is over DICOM's limit of 4 GiB"))
}
