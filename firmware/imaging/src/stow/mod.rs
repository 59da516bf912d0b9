//! STOW-RS metadata (PS3.18 10.5) and its bulk data, made into a Part 10 file.

mod json;
mod xml;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use base64::Engine;
use dicom_core::header::Header as _;
use dicom_core::{PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use dicom_object::mem::InMemElement;
use fundusgate_codecs::jpeg::{self, Process};
use fundusgate_codecs::{Photometric, Raster, picture_file};
use image::ImageFormat;

pub use self::json::from_json;
pub use self::xml::from_xml;
use crate::build::element;
use crate::rewrite::{self, Edit, Plan};
use crate::transcode::{describe, describe_depth, write_frames};
use crate::writer::Writer;
use crate::{Charset, DecodeError, HeaderError, Limits, colours, dataset, syntax};

/// The longest metadata part that is read. It takes many times its size in memory.
pub const MAX_METADATA_BYTES: usize = 4 << 20;
/// Each takes hundreds of bytes in memory, and as few as two in the text. An instance has some hundreds.
const MAX_VALUES: usize = 100_000;

/// One instance's attributes.
#[derive(Debug)]
pub struct Metadata {
    object: InMemDicomObject,
    /// Pixel Data or Encapsulated Document, and the URI of the part that holds it.
    bulk: Option<(Tag, String)>,
}

impl Metadata {
    /// The SOP Class UID, or empty.
    pub fn sop_class_uid(&self) -> String {
        self.text(tags::SOP_CLASS_UID)
    }

    /// The SOP Instance UID, or empty.
    pub fn sop_instance_uid(&self) -> String {
        self.text(tags::SOP_INSTANCE_UID)
    }

    /// The Study Instance UID, or empty.
    pub fn study_instance_uid(&self) -> String {
        self.text(tags::STUDY_INSTANCE_UID)
    }

    /// The Content-Location of the part that holds the picture or document. It is never fetched.
    pub fn bulk_data_uri(&self) -> Option<&str> {
        self.bulk.as_ref().map(|(_, uri)| uri.as_str())
    }

    /// Writes the Part 10 file, in UTF-8. The same input gives the same bytes.
    ///
    /// `bulk` is known by its content. A JPEG is kept as it is, other pictures become upright lossless
    /// JPEG, and both supply the Image Pixel module. Anything else is taken as a document or as raw pixels.
    pub fn write(
        &self,
        bulk: Option<&Path>,
        destination: impl AsRef<Path>,
        limits: &Limits,
    ) -> Result<(), DecodeError> {
        let (class, instance) = (self.sop_class_uid(), self.sop_instance_uid());
        if class.is_empty() || instance.is_empty() {
            return Err(
                HeaderError::malformed("its metadata lacks the SOP Class UID or SOP Instance UID").into()
            );
        }
        let bulk_tag = self.bulk.as_ref().map_or(tags::PIXEL_DATA, |&(tag, _)| tag);
        let mut plan = Plan::default();
        let transfer_syntax = match bulk {
            Some(path) => {
                self.add_bulk(File::open(path).map_err(HeaderError::Io)?, bulk_tag, &mut plan, limits)?
            }
            None if self.bulk.is_some() => {
                return Err(HeaderError::malformed("its bulk data was not sent").into());
            }
            None => syntax::EXPLICIT_LE,
        };
        let mut object = self.object.clone();
        for (tag, edit) in plan.edits {
            match edit {
                Edit::Supply(_) if object.get(tag).is_some() => {}
                Edit::Set(element) | Edit::Supply(element) => _ = object.put(element),
                Edit::Remove => _ = object.remove_element(tag),
            }
        }
        rewrite::write_file(destination.as_ref(), [&class, &instance, transfer_syntax], |out| {
            let (head, tail): (Vec<_>, Vec<_>) =
                object.into_iter().partition(|element| element.tag() < bulk_tag);
            out.bytes(&dataset::write(
                &InMemDicomObject::from_element_iter(head),
                transfer_syntax,
                &Charset::utf8(),
            )?)?;
            plan.pixels.map_or(Ok(()), |write| write(out))?;
            let tail = tail.iter().filter(|element| bulk.is_none() || element.tag() != bulk_tag);
            Ok(out.bytes(&dataset::encode(tail, out.encoding, &Charset::utf8())?)?)
        })
    }

    fn add_bulk(
        &self,
        mut file: File,
        tag: Tag,
        plan: &mut Plan<'_>,
        limits: &Limits,
    ) -> Result<&'static str, DecodeError> {
        let (len, mut start) = (file.metadata()?.len(), Vec::new());
        file.by_ref().take(16).read_to_end(&mut start)?;
        file.rewind()?;
        let number =
            |tag, default| self.object.get(tag).and_then(|e| e.to_int::<u32>().ok()).unwrap_or(default);
        let factors = [
            (tags::ROWS, 0),
            (tags::COLUMNS, 0),
            (tags::SAMPLES_PER_PIXEL, 1),
            (tags::NUMBER_OF_FRAMES, 1),
            (tags::BITS_ALLOCATED, 8),
        ];
        let raw_len = factors
            .iter()
            .fold(1u64, |bits, &(tag, default)| bits.saturating_mul(number(tag, default).into()))
            / 8;
        let raw = tag != tags::PIXEL_DATA
            || (raw_len > 0 && len.next_multiple_of(2) == raw_len.next_multiple_of(2));
        match image::guess_format(&start) {
            Ok(ImageFormat::Jpeg) if tag == tags::PIXEL_DATA => add_jpeg(file, plan, limits),
            Ok(format) if tag == tags::PIXEL_DATA && (format == ImageFormat::Png || !raw) => {
                // The others may have been through lossy compression.
                if matches!(format, ImageFormat::Png | ImageFormat::Bmp) {
                    plan.supply(tags::LOSSY_IMAGE_COMPRESSION, VR::CS, "00");
                }
                add_decoded(file, plan, limits)
            }
            _ if raw => {
                let vr = if tag == tags::PIXEL_DATA && number(tags::BITS_ALLOCATED, 8) > 8 {
                    VR::OW
                } else {
                    VR::OB
                };
                plan.pixels = Some(Box::new(move |out: &mut Writer| {
                    out.start_value(tag, vr, len)?;
                    rewrite::copy_bytes(&mut file, 1, out)?;
                    Ok(out.end_value(vr, len)?)
                }));
                Ok(syntax::EXPLICIT_LE)
            }
            _ => Err(DecodeError::unsupported(
                "bulk data that is not JPEG, PNG or raw pixels of the stated size",
            )),
        }
    }

    fn text(&self, tag: Tag) -> String {
        let text = self.object.get(tag).and_then(|element| element.to_str().ok());
        syntax::unpadded(&text.unwrap_or_default()).to_owned()
    }

    /// Notes a reference to bulk data. Only one attribute, at the top level, may have one.
    fn refer(bulk: &mut Option<(Tag, String)>, tag: Tag, uri: &str, depth: u32) -> Result<(), HeaderError> {
        let supported = depth == 0 && matches!(tag, tags::PIXEL_DATA | tags::ENCAPSULATED_DOCUMENT);
        if !supported || bulk.replace((tag, uri.to_owned())).is_some() {
            return Err(HeaderError::malformed(format!("{tag} must be sent inline, not as bulk data")));
        }
        Ok(())
    }
}

/// Stores a picture as lossless JPEG. The file's EXIF is not kept, so the picture is turned now.
fn add_decoded(file: File, plan: &mut Plan<'_>, limits: &Limits) -> Result<&'static str, DecodeError> {
    let mut rasters = picture_file::rasters(file, limits.max_pixels, None)?;
    let mut raster = rasters.next().ok_or(DecodeError::NoPixels)??;
    if rasters.next().is_some() {
        return Err(DecodeError::unsupported("several frames in one part"));
    }
    if (raster.photometric, raster.sample_bytes) == (Photometric::YCbCr, 1) {
        colours::make_rgb(&mut raster)?;
    }
    raster.turn_upright();
    describe_picture(&raster, plan);
    plan.pixels = Some(Box::new(|out| write_frames(raster, |_| Ok(None), 1, true, out)));
    Ok(syntax::JPEG_LOSSLESS)
}

fn add_jpeg(file: File, plan: &mut Plan<'_>, limits: &Limits) -> Result<&'static str, DecodeError> {
    let data = picture_file::read(file.try_clone()?, limits.max_pixels)?;
    let frame = jpeg::Header::read(&data, None)?;
    limits.check_size(frame.width, frame.height)?;
    let (lossy, channels) = (frame.process != Process::Lossless, frame.channels);
    let transfer_syntax = match frame.process {
        Process::Baseline => syntax::JPEG_BASELINE,
        Process::Extended => syntax::JPEG_EXTENDED,
        Process::Lossless => syntax::JPEG_LOSSLESS_ANY_PREDICTOR,
        // Progressive JPEG's transfer syntaxes are retired, and archives refuse them.
        _ => syntax::JPEG_LOSSLESS,
    };
    let ratio = (frame.width * frame.height * channels) as f64 / data.len() as f64;
    if lossy {
        plan.set(tags::LOSSY_IMAGE_COMPRESSION, VR::CS, "01");
        plan.supply(tags::LOSSY_IMAGE_COMPRESSION_RATIO, VR::DS, format!("{ratio:.1}"));
        plan.supply(tags::LOSSY_IMAGE_COMPRESSION_METHOD, VR::CS, "ISO_10918_1");
    }
    if transfer_syntax == syntax::JPEG_LOSSLESS {
        drop(data);
        return add_decoded(file, plan, limits);
    }
    let photometric = lossy.then_some(frame.photometric);
    if lossy {
        jpeg::check_complete(&data, limits.max_pixels)?;
    }
    let shape = Raster {
        width: frame.width,
        height: frame.height,
        ..Raster::new(0, 0, channels, frame.precision, photometric)?
    };
    describe_picture(&shape, plan);
    if photometric == Some(Photometric::YCbCr) {
        plan.set(tags::PHOTOMETRIC_INTERPRETATION, VR::CS, "YBR_FULL_422");
    }
    plan.pixels = Some(Box::new(move |out| {
        out.open(tags::PIXEL_DATA, VR::OB)?;
        out.fragment(&[])?;
        out.fragment(&data)?;
        Ok(out.close()?)
    }));
    Ok(transfer_syntax)
}

fn describe_picture(raster: &Raster, plan: &mut Plan<'_>) {
    describe(raster, plan);
    describe_depth(raster.bits, plan);
    plan.set(tags::PIXEL_REPRESENTATION, VR::US, 0u16);
}

/// One of `marks` comes before each value, so they are counted before anything is built.
fn check_size<'a>(metadata: &'a [u8], marks: &[u8]) -> Result<&'a [u8], HeaderError> {
    if metadata.len() > MAX_METADATA_BYTES {
        return Err(HeaderError::malformed("its metadata is over the limit of 4 MiB"));
    }
    if metadata.iter().filter(|byte| marks.contains(byte)).count() > MAX_VALUES {
        return Err(HeaderError::malformed("its metadata is over the limit of 100,000 values"));
    }
    Ok(metadata.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(metadata))
}

/// A tag of eight hex digits and its VR, which the dictionary gives if the sender does not.
fn tag_and_vr(tag: &str, vr: Option<&str>) -> Result<(Tag, VR), HeaderError> {
    let tag = parse_tag(tag).filter(|tag| tag.group() != 0xFFFE);
    let tag = tag.ok_or_else(|| HeaderError::malformed("its metadata has a key that is not a tag"))?;
    Ok((tag, vr.and_then(|vr| vr.parse().ok()).unwrap_or_else(|| crate::parser::dictionary_vr(tag, false))))
}

fn parse_tag(text: &str) -> Option<Tag> {
    u32::from_str_radix(text, 16)
        .ok()
        .filter(|_| text.len() == 8)
        .map(|tag| Tag((tag >> 16) as u16, tag as u16))
}

/// An attribute from the text of its values.
fn parse_values(tag: Tag, vr: VR, values: Vec<String>) -> Result<InMemElement, HeaderError> {
    let wrong = || HeaderError::malformed(format!("{tag} holds something that is no {vr}"));
    let stated = values.iter().map(|value| value.trim()).filter(|value| !value.is_empty());
    macro_rules! numbers {
        ($variant:ident) => {
            PrimitiveValue::$variant(stated.map(str::parse).collect::<Result<_, _>>().map_err(|_| wrong())?)
        };
    }
    let value = match vr {
        _ if stated.clone().next().is_none() => PrimitiveValue::Empty,
        VR::US => numbers!(U16),
        VR::SS => numbers!(I16),
        VR::UL => numbers!(U32),
        VR::SL => numbers!(I32),
        VR::UV => numbers!(U64),
        VR::SV => numbers!(I64),
        VR::FL => numbers!(F32),
        VR::FD => numbers!(F64),
        VR::AT => PrimitiveValue::Tags(stated.map(parse_tag).collect::<Option<_>>().ok_or_else(wrong)?),
        VR::DS => PrimitiveValue::Strs(values.iter().map(|value| dataset::decimal(value)).collect()),
        _ => PrimitiveValue::Strs(values.into()),
    };
    Ok(element(tag, vr, value))
}

fn parse_binary(tag: Tag, vr: VR, text: &str) -> Result<InMemElement, HeaderError> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(text.replace(char::is_whitespace, ""));
    Ok(element(tag, vr, bytes.map_err(|_| HeaderError::malformed(format!("{tag} is not in Base64")))?))
}
