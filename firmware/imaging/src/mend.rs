//! Finds the faults of encoding that archives stumble over, and writes a copy without them.

use std::collections::BTreeSet;
use std::path::Path;

use dicom_dictionary_std::{tags, uids};
use fundusgate_codecs::jpeg::{self, Process};

use crate::parser::{Parser, Token};
use crate::rewrite::{self, Plan};
use crate::source::Source;
use crate::syntax::{self, DEFLATED, EXPLICIT_BE, EXPLICIT_LE, IMPLICIT_LE};
use crate::{DecodeError, Flaw, HeaderError, Limits, dataset_offset, fragments, part10};

/// Lists the flaws that [`mend`] would mend. An error if the object cannot be read to its end even so.
///
/// It decodes nothing. An object in an unknown transfer syntax has no flaws that can be told.
pub fn find_flaws(path: impl AsRef<Path>, limits: &Limits) -> Result<BTreeSet<Flaw>, HeaderError> {
    let path = path.as_ref();
    let (transfer_syntax, mut parser) = open(path, limits)?;
    if !syntax::is_known(&transfer_syntax)
        || (syntax::is_deflated(&transfer_syntax) && transfer_syntax != DEFLATED)
    {
        return Ok(BTreeSet::new());
    }
    let (mut flaws, mut after_odd_fragment) = (BTreeSet::new(), false);
    while let Some(token) = parser.next()? {
        let flaw = match token {
            _ if parser.depth() > 0 => None,
            Token::Fragments(tags::PIXEL_DATA) => is_native(&transfer_syntax).then_some(Flaw::WrongSyntax),
            Token::Element(element) if element.tag == tags::PIXEL_DATA => {
                syntax::has_codec(&transfer_syntax).then_some(Flaw::WrongSyntax)
            }
            Token::Fragment(len) => {
                std::mem::replace(&mut after_odd_fragment, len % 2 == 1).then_some(Flaw::OddDivision)
            }
            _ => None,
        };
        flaws.extend(flaw);
    }
    if data_set_length(path)? % 2 == 1 && transfer_syntax == DEFLATED {
        flaws.insert(Flaw::OddLength);
    }
    Ok(&flaws | &parser.flaws)
}

/// Writes a well-formed Part 10 copy with the same attributes and pixels. A failure leaves no file.
pub fn mend(
    source: impl AsRef<Path>,
    destination: impl AsRef<Path>,
    limits: &Limits,
) -> Result<(), DecodeError> {
    let (flaws, source) = (find_flaws(&source, limits)?, Source::open(source.as_ref(), limits)?);
    let target = match source.transfer_syntax.as_str() {
        _ if flaws.contains(&Flaw::WrongSyntax) => true_syntax(Source::open(source.path, limits)?)?,
        IMPLICIT_LE if flaws.contains(&Flaw::ExplicitVr) => EXPLICIT_LE,
        DEFLATED | EXPLICIT_BE => EXPLICIT_LE,
        same => same,
    }
    .to_owned();
    let [class, instance] = [tags::SOP_CLASS_UID, tags::SOP_INSTANCE_UID].map(|tag| source.values.text(tag));
    let (path, mut plan) = (source.path, Plan::default());
    // Padding would land inside the compressed data, and the offsets of later frames would be wrong.
    if flaws.contains(&Flaw::OddDivision) {
        source.copy_frames(&mut plan, Ok)?;
    }
    rewrite::write_file(destination.as_ref(), [&class, &instance, &target], |out| {
        rewrite::copy_from(open(path, limits)?.1, plan, out)
    })
}

/// Returns the transfer syntax, and a parser that takes pixel data to end where the file does.
fn open(path: &Path, limits: &Limits) -> Result<(String, Parser<'static>), HeaderError> {
    let (meta, mut parser) = part10::open(path, limits)?;
    if !syntax::is_deflated(&meta.transfer_syntax) {
        parser.length = Some(data_set_length(path)?);
    }
    Ok((meta.transfer_syntax, parser))
}

fn data_set_length(path: &Path) -> Result<u64, HeaderError> {
    Ok(path.metadata()?.len().saturating_sub(dataset_offset(path)?))
}

fn is_native(transfer_syntax: &str) -> bool {
    matches!(transfer_syntax, IMPLICIT_LE | EXPLICIT_LE | DEFLATED | EXPLICIT_BE)
}

/// The transfer syntax that the pixel data is really in.
fn true_syntax(source: Source<'_>) -> Result<&'static str, DecodeError> {
    let is_compressed = source.is_compressed();
    let mut frames = source.into_frames()?;
    if !is_compressed {
        return frames.next_raster(None).map(|_| EXPLICIT_LE);
    }
    let frame = frames.next_compressed()?;
    Ok(match frame[..] {
        [0xFF, 0xD8, ..] => match jpeg::Header::read(&frame, None)?.process {
            Process::Baseline => syntax::JPEG_BASELINE,
            Process::Extended => syntax::JPEG_EXTENDED,
            Process::Lossless => syntax::JPEG_LOSSLESS_ANY_PREDICTOR,
            Process::JpegLs => uids::JPEGLS_NEAR_LOSSLESS,
            Process::Other => {
                return Err(DecodeError::unsupported("a JPEG process that has no transfer syntax"));
            }
        },
        [0xFF, 0x4F, ..] => uids::JPEG2000,
        _ if fragments::starts_rle(&frame) => syntax::RLE,
        _ => return Err(DecodeError::unsupported("an unknown compression")),
    })
}
