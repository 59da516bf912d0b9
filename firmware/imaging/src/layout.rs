//! What the tags say about an object's pixels.

use dicom_dictionary_std::tags;
use fundusgate_codecs::{Photometric, Raster};

use crate::values::Values;
use crate::{DecodeError, Limits};

/// The Image Pixel module.
#[derive(Clone)]
pub struct Layout {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub frames: usize,
    pub bits_allocated: u32,
    pub bits_stored: u32,
    pub high_bit: u32,
    pub signed: bool,
    pub planar: bool,
    pub photometric: Option<Photometric>,
    /// Two pixels share their chrominance, if the data is not compressed.
    pub paired: bool,
}

impl Layout {
    /// Reads the module, with usual values for what is absent or impossible.
    pub fn of(values: &Values) -> Self {
        let number = |tag, default: u32| values.u16(tag).map_or(default, u32::from);
        let photometric = values.term(tags::PHOTOMETRIC_INTERPRETATION).replace(' ', "_");
        let bits_allocated = number(tags::BITS_ALLOCATED, 8);
        let bits_stored =
            Some(number(tags::BITS_STORED, 0)).filter(|bits| (1..=bits_allocated).contains(bits));
        let bits_stored = bits_stored.unwrap_or(bits_allocated.max(1));
        let high_bit =
            Some(number(tags::HIGH_BIT, 0)).filter(|bit| (bits_stored..bits_allocated).contains(bit));
        Self {
            width: number(tags::COLUMNS, 0) as usize,
            height: number(tags::ROWS, 0) as usize,
            channels: number(tags::SAMPLES_PER_PIXEL, 1) as usize,
            frames: values.text(tags::NUMBER_OF_FRAMES).parse::<u32>().unwrap_or(1).max(1) as usize,
            bits_allocated,
            bits_stored,
            high_bit: high_bit.unwrap_or(bits_stored - 1),
            signed: number(tags::PIXEL_REPRESENTATION, 0) == 1,
            planar: number(tags::PLANAR_CONFIGURATION, 0) == 1,
            photometric: match photometric.as_str() {
                "MONOCHROME1" => Some(Photometric::InvertedGrey),
                "MONOCHROME2" => Some(Photometric::Grey),
                "PALETTE_COLOR" => Some(Photometric::Palette),
                // JPEG 2000 undoes its own two transforms.
                "RGB" | "YBR_RCT" | "YBR_ICT" => Some(Photometric::Rgb),
                ybr if ybr.starts_with("YBR") => Some(Photometric::YCbCr),
                _ => None,
            },
            paired: photometric.ends_with("_422"),
        }
    }

    /// The size of an uncompressed frame. It saturates, so that an absurd claim stays absurd.
    pub fn frame_bytes(&self) -> u64 {
        let sample_bytes = u64::from(self.bits_allocated.div_ceil(8));
        (self.width as u64 * self.height as u64).saturating_mul(self.channels as u64 * sample_bytes)
    }

    /// A black frame of this size and depth.
    pub fn raster(&self, limits: &Limits) -> Result<Raster, DecodeError> {
        limits.check_size(self.width, self.height)?;
        if !matches!(self.bits_allocated, 8 | 16) {
            return Err(DecodeError::unsupported(format!("{} bits a sample", self.bits_allocated)));
        }
        Ok(Raster::new(self.width, self.height, self.channels, self.bits_allocated, self.photometric)?)
    }
}
