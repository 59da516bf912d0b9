//! What a JPEG stream says of itself before its first scan.

use super::markers::{self, Stream};
use crate::Error;
use crate::raster::Photometric;

/// How a stream is coded, as its frame marker says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Process {
    /// Sequential DCT with 8 bits.
    Baseline,
    /// Sequential DCT with 8 or 12 bits.
    Extended,
    /// Lossless, with any predictor.
    Lossless,
    /// JPEG-LS, lossless or near-lossless.
    JpegLs,
    /// Progressive, hierarchical or arithmetic-coded. DICOM has retired their transfer syntaxes.
    Other,
}

/// A stream's frame header, and what its colours mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// How the stream is coded.
    pub process: Process,
    /// Bits in a sample.
    pub precision: u32,
    /// Columns.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// Samples in a pixel.
    pub channels: usize,
    /// What the samples stand for, if the stream is lossy. Lossless encoders do not say reliably.
    pub photometric: Photometric,
}

impl Header {
    /// Reads up to the first scan. `tagged` is what Photometric Interpretation says, if there is one.
    pub fn read(data: &[u8], tagged: Option<Photometric>) -> Result<Self, Error> {
        let (stream, _) = Stream::open(data)?;
        let frame = &stream.frame;
        Ok(Self {
            process: match frame.process {
                markers::BASELINE => Process::Baseline,
                markers::EXTENDED => Process::Extended,
                markers::LOSSLESS => Process::Lossless,
                markers::JPEG_LS => Process::JpegLs,
                _ => Process::Other,
            },
            precision: frame.precision,
            width: frame.width,
            height: frame.height,
            channels: frame.components.len(),
            photometric: photometric(&stream, tagged),
        })
    }
}

/// Whether `data` starts a JPEG stream and ends before its first scan.
pub fn ends_in_header(mut data: &[u8]) -> bool {
    data.starts_with(&[0xFF, markers::START])
        && std::iter::from_fn(|| markers::next_segment(&mut data).ok())
            .all(|(marker, _)| marker != markers::SCAN)
}

/// What a lossy stream's samples stand for. Its markers outrank the tag, which Canon always sets to RGB.
pub fn photometric(stream: &Stream<'_>, tagged: Option<Photometric>) -> Photometric {
    let [first, second, third] = stream.frame.components[..] else {
        return Photometric::for_channels(stream.frame.components.len().min(3), tagged);
    };
    // Only luminance and chrominance are worth sampling or quantising differently.
    let differ = stream.frame.is_subsampled()
        || stream.quantisation[first.quantisation] != stream.quantisation[second.quantisation];
    let rgb = match stream.adobe_transform {
        _ if [first.id, second.id, third.id] == *b"RGB" => true,
        Some(transform) => transform == 0,
        None => !stream.jfif && !differ && tagged == Some(Photometric::Rgb),
    };
    if rgb { Photometric::Rgb } else { Photometric::YCbCr }
}
