//! The same object in another transfer syntax, without loss.

use std::path::Path;

use dicom_core::VR;
use dicom_dictionary_std::tags;
use fundusgate_codecs::{Photometric, Raster, jpeg};

use crate::pixels::Frames;
use crate::rewrite::{self, Plan};
use crate::source::Source;
use crate::syntax::{self, EXPLICIT_LE, IMPLICIT_LE, JPEG_BASELINE, JPEG_LOSSLESS, unpadded};
use crate::writer::Writer;
use crate::{DecodeError, Limits};

/// The syntaxes that [`transcode`] can make from this one, best first. Empty for video and unknown ones.
pub fn transcode_targets(transfer_syntax: &str) -> &'static [&'static str] {
    let transfer_syntax = unpadded(transfer_syntax);
    match transfer_syntax {
        IMPLICIT_LE => &[EXPLICIT_LE, JPEG_LOSSLESS],
        EXPLICIT_LE => &[IMPLICIT_LE, JPEG_LOSSLESS],
        JPEG_LOSSLESS => &[EXPLICIT_LE, IMPLICIT_LE],
        // Documents come under baseline too, and have no business being called lossless JPEG.
        syntax::EXPLICIT_BE | syntax::DEFLATED | JPEG_BASELINE => &[EXPLICIT_LE, IMPLICIT_LE, JPEG_LOSSLESS],
        // What came compressed stays so if it can, for the sake of the link.
        _ if syntax::has_codec(transfer_syntax) => &[JPEG_LOSSLESS, EXPLICIT_LE, IMPLICIT_LE],
        _ => &[],
    }
}

/// Writes `source` as a Part 10 file in one of its [`transcode_targets`], under the same UIDs.
///
/// Private attributes and text keep their bytes. Memory is one decoded frame where pixels are
/// compressed or decompressed, and otherwise a small buffer. A failure leaves no file.
pub fn transcode(
    source: impl AsRef<Path>,
    destination: impl AsRef<Path>,
    target: &str,
    limits: &Limits,
) -> Result<(), DecodeError> {
    let (source, target) = (Source::open(source.as_ref(), limits)?, unpadded(target));
    if ![EXPLICIT_LE, IMPLICIT_LE, JPEG_LOSSLESS].contains(&target) {
        return Err(DecodeError::unsupported("a target that is neither little endian nor lossless JPEG"));
    }
    let (path, uid) = (source.path, |tag| source.values.text(tag));
    let (class, instance) = (uid(tags::SOP_CLASS_UID), uid(tags::SOP_INSTANCE_UID));
    let mut plan = Plan::default();
    source.convert_pixels(target, &mut plan)?;
    rewrite::write_file(destination.as_ref(), [&class, &instance, target], |out| {
        rewrite::copy(path, plan, out, limits)
    })
}

/// The steps by which transcoding, mending and de-identifying plan a copy's pixel data.
impl<'a> Source<'a> {
    /// How many frames there are. If the tag says fewer, `plan` corrects it.
    pub fn count_frames(&self, plan: &mut Plan<'_>) -> Result<usize, DecodeError> {
        let count = Self::open(self.path, self.limits)?.into_frames()?.count()?;
        if count > self.layout.frames {
            plan.set(tags::NUMBER_OF_FRAMES, VR::IS, count.to_string());
        }
        Ok(count)
    }

    /// Makes `plan` write each compressed frame as one fragment, after `change`.
    pub fn copy_frames(
        self,
        plan: &mut Plan<'a>,
        change: impl Fn(Vec<u8>) -> Result<Vec<u8>, DecodeError> + 'a,
    ) -> Result<(), DecodeError> {
        self.count_frames(plan)?;
        forget_offsets(plan);
        let mut frames = self.into_frames()?;
        plan.pixels = Some(Box::new(move |out| {
            out.open(tags::PIXEL_DATA, VR::OB)?;
            out.fragment(&[])?;
            while !frames.finished()? {
                out.fragment(&change(frames.next_compressed()?)?)?;
            }
            Ok(out.close()?)
        }));
        Ok(())
    }

    /// Makes a decoded copy say that it has been through lossy compression, if it has.
    pub fn note_loss(&self, plan: &mut Plan<'_>) {
        if self.is_compressed() && syntax::is_lossy_jpeg(&self.transfer_syntax) {
            plan.set(tags::LOSSY_IMAGE_COMPRESSION, VR::CS, "01");
            plan.supply(tags::LOSSY_IMAGE_COMPRESSION_METHOD, VR::CS, "ISO_10918_1");
        }
    }

    /// Adds to `plan` whatever makes the pixel data fit `target`.
    pub fn convert_pixels(self, target: &str, plan: &mut Plan<'a>) -> Result<(), DecodeError> {
        let compress = target == JPEG_LOSSLESS;
        if self.values.has_compressed_icon {
            plan.remove(tags::ICON_IMAGE_SEQUENCE);
        }
        if !self.values.has_pixels || !(compress || self.is_compressed()) {
            return Ok(());
        }
        self.note_loss(plan);
        let (layout, count) = (self.layout.clone(), self.count_frames(plan)?);
        let mut frames = self.into_frames()?;
        let mut first = next_frame(&mut frames)?;
        // A stream may hold 8 bits where the tags allocate 16.
        let widened = first.sample_bytes == 1 && layout.bits_allocated == 16;
        if widened {
            first.widen();
        }
        describe(&first, plan);
        if first.sample_bytes as u32 * 8 != layout.bits_allocated {
            describe_depth(first.bits, plan);
        }
        let next = move |done: Raster| {
            let shape = |raster: &Raster| {
                (raster.width, raster.height, raster.channels, raster.sample_bytes, raster.photometric)
            };
            let wanted = shape(&done);
            drop(done);
            if frames.finished()? {
                return Ok(None);
            }
            let mut raster = next_frame(&mut frames)?;
            if widened {
                raster.widen();
            }
            if shape(&raster) == wanted {
                Ok(Some(raster))
            } else {
                Err(DecodeError::corrupt("its frames differ in size"))
            }
        };
        plan.pixels = Some(Box::new(move |out| write_frames(first, next, count, compress, out)));
        Ok(())
    }
}

/// Decodes a frame as the tags and markers describe it. A copy for an archive takes no guess from the pixels.
fn next_frame(frames: &mut Frames) -> Result<Raster, DecodeError> {
    let mut raster = frames.next_raster(None)?;
    if raster.from_dct {
        raster.convert_to_rgb();
    }
    Ok(raster)
}

/// Makes the Image Pixel module true of decoded frames.
pub(crate) fn describe(raster: &Raster, plan: &mut Plan<'_>) {
    plan.set(tags::ROWS, VR::US, raster.height as u16);
    plan.set(tags::COLUMNS, VR::US, raster.width as u16);
    plan.set(tags::SAMPLES_PER_PIXEL, VR::US, raster.channels as u16);
    plan.set(tags::PHOTOMETRIC_INTERPRETATION, VR::CS, raster.photometric.term());
    match raster.photometric {
        Photometric::Rgb | Photometric::YCbCr => plan.set(tags::PLANAR_CONFIGURATION, VR::US, 0u16),
        _ => plan.remove(tags::PLANAR_CONFIGURATION),
    }
    forget_offsets(plan);
}

pub(crate) fn describe_depth(bits: u32, plan: &mut Plan<'_>) {
    plan.set(tags::BITS_ALLOCATED, VR::US, bits.next_multiple_of(8) as u16);
    plan.set(tags::BITS_STORED, VR::US, bits as u16);
    plan.set(tags::HIGH_BIT, VR::US, bits as u16 - 1);
}

/// The attributes that locate frames within encapsulated pixel data.
fn forget_offsets(plan: &mut Plan<'_>) {
    (1..=3).for_each(|element| plan.remove(dicom_core::Tag(0x7FE0, element)));
}

/// `next` is handed each frame when it has been written, so that two are never held.
pub(crate) fn write_frames(
    first: Raster,
    mut next: impl FnMut(Raster) -> Result<Option<Raster>, DecodeError>,
    count: usize,
    compress: bool,
    out: &mut Writer,
) -> Result<(), DecodeError> {
    if first.width.max(first.height) > usize::from(u16::MAX) {
        return Err(DecodeError::unsupported("a side of over 65,535 pixels"));
    }
    let len = (first.data.len() as u64).saturating_mul(count as u64);
    // Compressed too: a few bytes can stand for a whole frame, so a small file could fill the disk.
    if len >= u32::MAX.into() {
        return Err(DecodeError::unsupported("frames of over 4 GiB in all"));
    }
    let vr = if first.sample_bytes == 1 { VR::OB } else { VR::OW };
    if compress {
        out.open(tags::PIXEL_DATA, VR::OB)?;
        out.fragment(&[])?;
    } else {
        out.start_value(tags::PIXEL_DATA, vr, len)?;
    }
    let mut frame = Some(first);
    while let Some(raster) = frame {
        if compress {
            out.fragment(&jpeg::encode_lossless(&raster))?
        } else {
            out.bytes(&raster.data)?
        }
        frame = next(raster)?;
    }
    Ok(if compress { out.close() } else { out.end_value(VR::OB, len) }?)
}
