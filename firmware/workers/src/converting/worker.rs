//! The converting process. It makes one copy.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use fundusgate_grader::Grader;
use fundusgate_imaging::{DecodeError, decode_frames, deidentify, find_flaws, mend, stow, transcode};
use fundusgate_screening::Circumstances;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};

use super::{Conversion, ConversionError, Converter, Job, text_objection};
use crate::child;

/// The converting process's `main`.
pub fn serve_converting() -> anyhow::Result<ExitCode> {
    child::answer(convert)
}

fn convert(Job { mut source, destination, conversion, settings }: Job) -> Result<(), ConversionError> {
    let limits = &settings.limits;
    match conversion {
        Conversion::Mend => mend(source, destination, limits)?,
        Conversion::Transcode { syntax } => transcode(source, destination, &syntax, limits)?,
        Conversion::Picture { frame } => {
            let missing = || ConversionError::Unreadable("it has no such frame".into());
            let pixels = decode_frames(&source, limits, None)?.nth(frame).ok_or_else(missing)??.pixels;
            let file = io::BufWriter::new(std::fs::File::create(destination)?);
            let encoder = PngEncoder::new_with_quality(file, CompressionType::Fast, FilterType::Sub);
            pixels.write_with_encoder(encoder).map_err(io::Error::other)?;
        }
        Conversion::FrameCount => {
            std::fs::write(destination, decode_frames(&source, limits, Some(1))?.count().to_string())?
        }
        Conversion::Wrap { metadata } => {
            for instance in stow::from_json(metadata.as_bytes(), limits).map_err(DecodeError::from)? {
                instance.write(Some(&source), &destination, limits)?;
            }
        }
        Conversion::Deidentify { profile, key } => {
            if !find_flaws(&source, limits).map_err(DecodeError::from)?.is_empty() {
                let mended = destination.with_file_name("mended.dcm");
                mend(&source, &mended, limits)?;
                source = mended;
            }
            inspect_frames(&source, &destination.with_file_name("frame.ppm"), &settings)?;
            deidentify(source, destination, &profile, &key, limits)?;
        }
    }
    Ok(())
}

/// An object's result speaks for one frame. So where there are more, each must pass as a photograph of its own.
fn inspect_frames(source: &Path, scratch: &Path, settings: &Converter) -> Result<(), ConversionError> {
    let frames = |min_side| decode_frames(source, &settings.limits, min_side);
    if frames(Some(1))?.nth(1).is_none() {
        return Ok(());
    }
    let grader =
        Grader::load(&settings.model).map_err(|cause| ConversionError::Unavailable(cause.to_string()))?;
    for (number, frame) in (1..).zip(frames(None)?) {
        let unfit = |why: &str| ConversionError::Unfit(format!("{why} (frame {number})"));
        let pixels = match frame {
            Err(error) if !error.is_io() => {
                return Err(unfit(&format!("it has not been checked for burned-in text, as {error}")));
            }
            frame => frame?.pixels,
        };
        let mut file = std::fs::File::create(scratch)?;
        writeln!(file, "P6 {} {} 255", pixels.width(), pixels.height())?;
        file.write_all(&pixels)?;
        drop(pixels);
        let result = grader.examine(scratch, &settings.limits, &Circumstances::default()).result;
        text_objection(&result).map_or(Ok(()), |why| Err(unfit(why)))?;
    }
    Ok(())
}
