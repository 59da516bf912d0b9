//! Transfer syntaxes, and how each lays out its elements.

use std::io::Write;

use dicom_encoding::encode::EncoderFor;
use dicom_encoding::encode::explicit_be::ExplicitVRBigEndianEncoder;
use dicom_encoding::encode::explicit_le::ExplicitVRLittleEndianEncoder;
use dicom_encoding::encode::implicit_le::ImplicitVRLittleEndianEncoder;
use dicom_encoding::transfer_syntax::DynEncoder;

pub const IMPLICIT_LE: &str = "1.2.840.10008.1.2";
pub const EXPLICIT_LE: &str = "1.2.840.10008.1.2.1";
pub const DEFLATED: &str = "1.2.840.10008.1.2.1.99";
pub const EXPLICIT_BE: &str = "1.2.840.10008.1.2.2";
pub const JPEG_BASELINE: &str = "1.2.840.10008.1.2.4.50";
pub const JPEG_EXTENDED: &str = "1.2.840.10008.1.2.4.51";
pub const JPEG_LOSSLESS_ANY_PREDICTOR: &str = "1.2.840.10008.1.2.4.57";
pub const JPEG_LOSSLESS: &str = "1.2.840.10008.1.2.4.70";
pub const RLE: &str = "1.2.840.10008.1.2.5";
pub const ENCAPSULATED_UNCOMPRESSED: &str = "1.2.840.10008.1.2.1.98";

/// How elements are laid out: without their VR, with it, or with it and big endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Implicit,
    Explicit,
    BigEndian,
}

impl Encoding {
    /// Nearly every syntax is explicit little endian, so that is the guess for an unknown one.
    pub fn of(transfer_syntax: &str) -> Self {
        match unpadded(transfer_syntax) {
            IMPLICIT_LE => Self::Implicit,
            EXPLICIT_BE => Self::BigEndian,
            _ => Self::Explicit,
        }
    }

    pub fn encoder<'a, W: Write + 'a>(self) -> DynEncoder<'a, W> {
        match self {
            Self::Implicit => Box::new(EncoderFor::new(ImplicitVRLittleEndianEncoder::default())),
            Self::Explicit => Box::new(EncoderFor::new(ExplicitVRLittleEndianEncoder::default())),
            Self::BigEndian => Box::new(EncoderFor::new(ExplicitVRBigEndianEncoder::default())),
        }
    }
}

pub fn unpadded(uid: &str) -> &str {
    uid.trim_matches(['\0', ' '])
}

pub fn is_deflated(transfer_syntax: &str) -> bool {
    // The other two are JPIP's.
    matches!(unpadded(transfer_syntax), DEFLATED | "1.2.840.10008.1.2.4.95" | "1.2.840.10008.1.2.4.205")
}

/// Whether the standard says how the elements are encoded.
pub fn is_known(transfer_syntax: &str) -> bool {
    matches!(transfer_syntax, IMPLICIT_LE | EXPLICIT_LE | DEFLATED | EXPLICIT_BE | RLE)
        || transfer_syntax.starts_with("1.2.840.10008.1.2.4.")
}

/// Frames are encapsulated, one to a fragment, with no header of their own.
pub fn is_uncoded(transfer_syntax: &str) -> bool {
    matches!(transfer_syntax, RLE | ENCAPSULATED_UNCOMPRESSED)
}

pub fn is_lossy_jpeg(transfer_syntax: &str) -> bool {
    matches!(transfer_syntax, JPEG_BASELINE | JPEG_EXTENDED | "1.2.840.10008.1.2.4.55")
}

/// Whether we can decode its encapsulated frames.
pub fn has_codec(transfer_syntax: &str) -> bool {
    let jpeg_family = transfer_syntax.strip_prefix("1.2.840.10008.1.2.4.");
    is_uncoded(transfer_syntax)
        || is_lossy_jpeg(transfer_syntax)
        || matches!(jpeg_family, Some("57" | "70" | "80" | "81" | "90" | "91" | "201" | "202" | "203"))
}
