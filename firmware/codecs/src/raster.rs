//! One frame's samples, as every decoder delivers them.

use image::metadata::Orientation;

use crate::Error;
use crate::limits::check_memory;

/// What a pixel's samples stand for: DICOM's Photometric Interpretation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Photometric {
    /// MONOCHROME2, in which zero is black.
    Grey,
    /// MONOCHROME1, in which zero is white.
    InvertedGrey,
    /// An index into a table of colours.
    Palette,
    /// Red, green and blue.
    Rgb,
    /// Luminance and two colour differences, at full range and not subsampled.
    YCbCr,
}

impl Photometric {
    /// The defined term for (0028,0004).
    pub fn term(self) -> &'static str {
        match self {
            Self::Grey => "MONOCHROME2",
            Self::InvertedGrey => "MONOCHROME1",
            Self::Palette => "PALETTE COLOR",
            Self::Rgb => "RGB",
            Self::YCbCr => "YBR_FULL",
        }
    }

    /// What `tagged` says if that fits the real number of channels, and otherwise grey or RGB.
    pub fn for_channels(channels: usize, tagged: Option<Self>) -> Self {
        match (channels, tagged) {
            (1, Some(photometric @ (Self::InvertedGrey | Self::Palette)))
            | (3, Some(photometric @ Self::YCbCr)) => photometric,
            (1, _) => Self::Grey,
            _ => Self::Rgb,
        }
    }
}

/// One decoded frame.
pub struct Raster {
    /// Columns.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// Width and height before any reduction.
    pub full_size: (usize, usize),
    /// Samples in a pixel: one or three.
    pub channels: usize,
    /// Bytes in a sample: one, or two in little-endian order.
    pub sample_bytes: usize,
    /// How many of a sample's bits are used.
    pub bits: u32,
    /// What the samples stand for.
    pub photometric: Photometric,
    /// The samples, pixel by pixel and row by row.
    pub data: Vec<u8>,
    /// The turn that would make it upright.
    pub orientation: Orientation,
    /// Whether it came from lossy JPEG, whose samples are in order and whose markers chose `photometric`.
    pub from_dct: bool,
}

impl Raster {
    /// A black frame. The caller has checked its size against the limits.
    pub fn new(
        width: usize,
        height: usize,
        channels: usize,
        bits: u32,
        tagged: Option<Photometric>,
    ) -> Result<Self, Error> {
        if !matches!(channels, 1 | 3) || !(1..=16).contains(&bits) {
            return Err(Error::unsupported(format!("{channels} samples of {bits} bits a pixel")));
        }
        let bytes = width * height * channels * bits.div_ceil(8) as usize;
        check_memory(bytes)?;
        Ok(Self::from_samples(
            width,
            height,
            Photometric::for_channels(channels, tagged),
            bits,
            vec![0; bytes],
        ))
    }

    /// Wraps samples that are laid out as [`Self::data`] is.
    pub fn from_samples(
        width: usize,
        height: usize,
        photometric: Photometric,
        bits: u32,
        data: Vec<u8>,
    ) -> Self {
        Self {
            width,
            height,
            full_size: (width, height),
            channels: if matches!(photometric, Photometric::Rgb | Photometric::YCbCr) { 3 } else { 1 },
            sample_bytes: bits.div_ceil(8) as usize,
            bits,
            photometric,
            data,
            orientation: Orientation::NoTransforms,
            from_dct: false,
        }
    }

    /// Takes over an image's samples.
    pub fn from_rgb(image: image::RgbImage) -> Self {
        Self::from_samples(
            image.width() as usize,
            image.height() as usize,
            Photometric::Rgb,
            8,
            image.into_raw(),
        )
    }

    /// Replaces each sample by its colour. The palette's length is a power of two.
    pub fn apply_palette(&mut self, palette: &[[u8; 3]]) {
        let colour = |index| palette[usize::from(self.sample(index)) & (palette.len() - 1)];
        self.data = (0..self.width * self.height).flat_map(colour).collect();
        (self.channels, self.sample_bytes, self.bits, self.photometric) = (3, 1, 8, Photometric::Rgb);
    }

    /// Converts 8-bit YCbCr to RGB, and leaves anything else as it is.
    pub fn convert_to_rgb(&mut self) {
        if (self.photometric, self.sample_bytes) != (Photometric::YCbCr, 1) {
            return;
        }
        // With the channels apart, the compiler can use vector instructions.
        let mut planes = [[0; 256]; 3];
        for pixels in self.data.as_chunks_mut::<3>().0.chunks_mut(256) {
            let [first, second, third] = &mut planes;
            for (index, pixel) in pixels.iter().enumerate().take(256) {
                [first[index], second[index], third[index]] = *pixel;
            }
            for ((first, second), third) in first.iter_mut().zip(second.iter_mut()).zip(third.iter_mut()) {
                [*first, *second, *third] = ycbcr_to_rgb([*first, *second, *third]);
            }
            for (index, pixel) in pixels.iter_mut().enumerate().take(256) {
                *pixel = [first[index], second[index], third[index]];
            }
        }
        self.photometric = Photometric::Rgb;
    }

    /// Applies [`Self::orientation`], and says whether that turned or mirrored the frame.
    pub fn turn_upright(&mut self) -> bool {
        let (transposed, from_right, from_bottom) =
            match std::mem::replace(&mut self.orientation, Orientation::NoTransforms) {
                Orientation::NoTransforms => return false,
                Orientation::FlipHorizontal => (false, true, false),
                Orientation::FlipVertical => (false, false, true),
                Orientation::Rotate180 => (false, true, true),
                Orientation::Rotate90FlipH => (true, false, false),
                Orientation::Rotate90 => (true, false, true),
                Orientation::Rotate270 => (true, true, false),
                Orientation::Rotate270FlipH => (true, true, true),
            };
        let (width, height, size) = (self.width, self.height, self.channels * self.sample_bytes);
        if transposed {
            (self.width, self.height, self.full_size) = (height, width, (self.full_size.1, self.full_size.0));
        }
        let mut turned = Vec::with_capacity(self.data.len());
        for row in 0..self.height {
            for column in 0..self.width {
                let (x, y) = if transposed { (row, column) } else { (column, row) };
                let (x, y) = (
                    if from_right { width - 1 - x } else { x },
                    if from_bottom { height - 1 - y } else { y },
                );
                turned.extend_from_slice(&self.data[(y * width + x) * size..][..size]);
            }
        }
        self.data = turned;
        true
    }

    /// Gives each sample two bytes, with the same value.
    pub fn widen(&mut self) {
        if self.sample_bytes == 1 {
            self.data = self.data.iter().flat_map(|&byte| [byte, 0]).collect();
            (self.sample_bytes, self.bits) = (2, 16);
        }
    }

    /// The length of one row of [`Self::data`].
    pub fn row_bytes(&self) -> usize {
        self.width * self.channels * self.sample_bytes
    }

    /// Stores a row in which the given channels alternate, shifted left by `shift`.
    pub fn put_row(&mut self, y: usize, channels: &[usize], samples: &[u16], shift: u32) {
        let (size, row_bytes) = (self.sample_bytes, self.row_bytes());
        let row = &mut self.data[y * row_bytes..][..row_bytes];
        if size == 1 && channels.iter().copied().eq(0..self.channels) {
            return row.iter_mut().zip(samples).for_each(|(out, sample)| *out = (sample << shift) as u8);
        }
        for (pixel, samples) in
            row.chunks_exact_mut(self.channels * size).zip(samples.chunks_exact(channels.len()))
        {
            for (channel, sample) in channels.iter().zip(samples) {
                match (sample << shift).to_le_bytes() {
                    [low, _] if size == 1 => pixel[*channel] = low,
                    bytes => pixel[channel * 2..][..2].copy_from_slice(&bytes),
                }
            }
        }
    }

    /// Averages squares of 8-bit pixels in place, dropping the incomplete ones at the edges.
    pub fn shrink(&mut self, factor: usize) {
        #[inline(always)]
        fn average<const CHANNELS: usize, const FACTOR: usize>(sums: &[u16], out: &mut [u8]) {
            let squares = sums.as_chunks::<CHANNELS>().0.as_chunks::<FACTOR>().0;
            for (pixel, columns) in out.as_chunks_mut::<CHANNELS>().0.iter_mut().zip(squares) {
                // Halves round to even, so that the picture's brightness stays the same.
                let area = (FACTOR * FACTOR) as u16;
                let mean = |sum: u16| (sum.wrapping_add(area / 2 - 1 + ((sum / area) & 1)) / area) as u8;
                *pixel = std::array::from_fn(|i| {
                    mean(columns.iter().fold(0, |sum: u16, column| sum.wrapping_add(column[i])))
                });
            }
        }
        let average = match (self.channels, factor) {
            (1, 2) => average::<1, 2>,
            (1, 4) => average::<1, 4>,
            (1, 8) => average::<1, 8>,
            (3, 2) => average::<3, 2>,
            (3, 4) => average::<3, 4>,
            (3, 8) => average::<3, 8>,
            _ => return,
        };
        let source_row = self.row_bytes();
        (self.width, self.height) = (self.width / factor, self.height / factor);
        let (row, mut sums) = (self.row_bytes(), vec![0u16; source_row]);
        for y in 0..self.height {
            sums.fill(0);
            for line in self.data[y * factor * source_row..].chunks_exact(source_row).take(factor) {
                sums.iter_mut().zip(line).for_each(|(sum, &level)| *sum = sum.wrapping_add(level.into()));
            }
            average(&sums, &mut self.data[y * row..][..row]);
        }
        self.data.truncate(self.height * row);
    }

    /// The sample at `index`, counted in samples from the frame's start.
    #[inline]
    pub fn sample(&self, index: usize) -> u16 {
        match self.sample_bytes {
            1 => self.data[index].into(),
            _ => u16::from_le_bytes([self.data[2 * index], self.data[2 * index + 1]]),
        }
    }
}

/// The largest of 1, 2, 4 and 8 by which a picture can shrink and keep `min_side`.
pub fn reduction(width: usize, height: usize, min_side: Option<u32>) -> usize {
    let fits =
        |factor: &usize| min_side.is_some_and(|side| width.min(height) / factor >= side.max(1) as usize);
    [8, 4, 2].into_iter().find(fits).unwrap_or(1)
}

/// Full-range BT.601, as JPEG and YBR_FULL use it.
#[inline(always)]
fn ycbcr_to_rgb([y, cb, cr]: [u8; 3]) -> [u8; 3] {
    // In 16-bit lanes, in sixty-fourths of a level, so that the compiler can do eight at once.
    let times =
        |chroma: u8, factor: i32| ((i32::from(i16::from((chroma ^ 0x80) as i8) << 8) * factor) >> 16) as i16;
    let y = (i16::from(y) << 6) + 32;
    let rgb = [
        y.wrapping_add(times(cr, 22_970)),
        y.wrapping_sub(times(cb, 5_638)).wrapping_sub(times(cr, 11_700)),
        y.wrapping_add(times(cb, 29_032)),
    ];
    rgb.map(|level| (level >> 6).clamp(0, 255) as u8)
}
