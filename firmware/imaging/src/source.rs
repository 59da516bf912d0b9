//! A DICOM file that is about to be decoded or copied.

use std::path::Path;

use crate::layout::Layout;
use crate::parser::{Parser, Token};
use crate::pixels::Frames;
use crate::values::Values;
use crate::{DecodeError, Limits, part10};

/// An object, read as far as its pixel data.
pub struct Source<'a> {
    pub path: &'a Path,
    pub transfer_syntax: String,
    pub values: Values,
    pub layout: Layout,
    parser: Parser<'static>,
    pixels: Option<Token>,
    pub limits: &'a Limits,
}

impl<'a> Source<'a> {
    pub fn open(path: &'a Path, limits: &'a Limits) -> Result<Self, DecodeError> {
        let (meta, mut parser) = part10::open(path, limits)?;
        let mut values = Values::default();
        let pixels = values.read_to_pixels(&mut parser)?;
        Ok(Self {
            path,
            transfer_syntax: meta.transfer_syntax,
            layout: Layout::of(&values),
            values,
            parser,
            pixels,
            limits,
        })
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.pixels, Some(Token::Fragments(_)))
    }

    pub fn into_frames(self) -> Result<Frames, DecodeError> {
        Frames::new(
            self.parser,
            self.pixels.ok_or(DecodeError::NoPixels)?,
            self.layout,
            self.transfer_syntax,
            self.limits,
        )
    }
}
