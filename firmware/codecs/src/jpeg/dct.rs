//! Sequential DCT JPEG at a half, a quarter or an eighth of its size, or only checked.
//!
//! A reduced block is the sum of one small pattern for each coefficient that is not zero, and most
//! are zero. The patterns are the cosines averaged over each output pixel, so the result is that of
//! a full decode followed by a box filter.

use std::f32::consts::{FRAC_1_SQRT_2, PI};

use super::bits::{BitReader, HuffmanTable};
use super::markers::{self, Frame, Scan, Stream};
use crate::Error;
use crate::raster::{Photometric, Raster};

/// One component at the output's resolution, padded to whole blocks.
#[derive(Default)]
struct Plane {
    samples: Vec<u8>,
    stride: usize,
    /// The width and height that a block comes out with; zero when only checking.
    block: (usize, usize),
}

/// One component's state within a scan.
struct Coder<'a> {
    index: usize,
    /// Its blocks across and down in one unit of the scan.
    blocks: (usize, usize),
    dc: &'a HuffmanTable,
    ac: &'a HuffmanTable,
    dc_step: i32,
    previous_dc: i32,
    /// For each coefficient in zigzag order, what one step of it adds to the block.
    patterns: Vec<f32>,
}

pub fn can_reduce(frame: &Frame, factor: usize) -> bool {
    let (across, down) = most_blocks(frame);
    let halves = |most: usize, own: usize| most == own || most == 2 * own;
    factor > 1
        && frame.process != markers::PROGRESSIVE
        && matches!(frame.components.len(), 1 | 3)
        && frame
            .components
            .iter()
            .all(|component| halves(across, component.across) && halves(down, component.down))
}

/// Walks every block without computing any, and returns what follows the last.
pub fn check(mut stream: Stream<'_>, scan: Scan) -> Result<&[u8], Error> {
    let mut planes: Vec<Plane> = stream.frame.components.iter().map(|_| Plane::default()).collect();
    stream.each_scan(scan, |stream, scan| decode_scan(stream, scan, &mut planes))?;
    Ok(stream.rest)
}

pub fn decode_reduced(
    mut stream: Stream<'_>,
    scan: Scan,
    photometric: Photometric,
    factor: usize,
) -> Result<Raster, Error> {
    let frame = stream.frame.clone();
    let (across, down) = most_blocks(&frame);
    let (stride, rows) =
        (frame.width.next_multiple_of(8 * across) / factor, frame.height.next_multiple_of(8 * down) / factor);
    let plane = |component: &markers::Component| Plane {
        samples: vec![0; stride * rows],
        stride,
        block: (8 * across / component.across / factor, 8 * down / component.down / factor),
    };
    let mut planes: Vec<Plane> = frame.components.iter().map(plane).collect();
    stream.each_scan(scan, |stream, scan| decode_scan(stream, scan, &mut planes))?;

    let (width, height) = (frame.width / factor, frame.height / factor);
    let mut raster = Raster::new(width, height, planes.len(), 8, Some(photometric))?;
    raster.full_size = (frame.width, frame.height);
    for (y, out) in raster.data.chunks_exact_mut(width * planes.len()).enumerate() {
        let mut rows = planes.iter().map(|plane| &plane.samples[y * stride..][..width]);
        match (rows.next(), rows.next(), rows.next()) {
            (Some(first), Some(second), Some(third)) => interleave([first, second, third], out),
            (grey, ..) => out.copy_from_slice(grey.unwrap_or_default()),
        }
    }
    Ok(raster)
}

fn interleave([first, second, third]: [&[u8]; 3], out: &mut [u8]) {
    for (((out, first), second), third) in out.as_chunks_mut().0.iter_mut().zip(first).zip(second).zip(third)
    {
        *out = [*first, *second, *third];
    }
}

/// The most blocks across and down that any component has in an interleaved unit.
fn most_blocks(frame: &Frame) -> (usize, usize) {
    frame.components.iter().fold((1, 1), |(across, down), c| (across.max(c.across), down.max(c.down)))
}

/// A component's blocks across and down in each unit of a scan.
pub fn unit_blocks(component: &markers::Component, scan: &Scan) -> (usize, usize) {
    if scan.components.len() == 1 { (1, 1) } else { (component.across, component.down) }
}

/// How many units a scan has, across and down.
pub fn scan_shape(frame: &Frame, scan: &Scan) -> (usize, usize) {
    let (across, down) = most_blocks(frame);
    let (own_across, own_down) = match scan.components[..] {
        [(index, _)] => (frame.components[index].across, frame.components[index].down),
        _ => (1, 1),
    };
    ((frame.width * own_across).div_ceil(8 * across), (frame.height * own_down).div_ceil(8 * down))
}

fn decode_scan<'a>(stream: &Stream<'a>, scan: &Scan, planes: &mut [Plane]) -> Result<&'a [u8], Error> {
    let frame = &stream.frame;
    let (columns, rows) = scan_shape(frame, scan);
    let mut coders = Vec::new();
    for &(index, tables) in &scan.components {
        let component = frame.components[index];
        let steps = stream.quantisation[component.quantisation]
            .ok_or_else(|| Error::corrupt("a JPEG table is missing"))?;
        let blocks = unit_blocks(&component, scan);
        let (dc, ac) = (stream.huffman(0, tables >> 4)?, stream.huffman(1, tables & 15)?);
        let patterns = patterns(&steps, planes[index].block);
        coders.push(Coder {
            index,
            blocks,
            dc,
            ac,
            dc_step: steps[0].max(1).into(),
            previous_dc: 0,
            patterns,
        });
    }
    let mut bits = BitReader::new(stream.rest, false);
    let interval = if stream.restart_interval == 0 { usize::MAX } else { stream.restart_interval };
    let (mut units, mut restarts) = (0, 0);
    for row in 0..rows {
        for column in 0..columns {
            if units == interval {
                bits.restart(restarts)?;
                coders.iter_mut().for_each(|coder| coder.previous_dc = 0);
                (units, restarts) = (0, restarts + 1);
            }
            units += 1;
            for coder in &mut coders {
                coder.unit(&mut bits, &mut planes[coder.index], column, row)?;
            }
        }
        bits.check()?;
    }
    bits.finish()
}

impl Coder<'_> {
    #[inline(always)]
    fn unit(
        &mut self,
        bits: &mut BitReader<'_>,
        plane: &mut Plane,
        column: usize,
        row: usize,
    ) -> Result<(), Error> {
        let (across, down) = self.blocks;
        for y in row * down..(row + 1) * down {
            for x in column * across..(column + 1) * across {
                macro_rules! sizes {
                    ($(($width:literal, $height:literal))*) => {
                        match plane.block {
                            $(($width, $height) => plane.put::<$width, { $width * $height }>(x, y, self.block(bits)?),)*
                            _ => _ = self.block::<0>(bits)?,
                        }
                    };
                }
                sizes!((4, 4)(8, 4)(4, 8)(8, 8)(2, 2)(4, 2)(2, 4)(1, 1)(2, 1)(1, 2));
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn block<const N: usize>(&mut self, bits: &mut BitReader<'_>) -> Result<[f32; N], Error> {
        let impossible = || Error::corrupt("its JPEG data holds an impossible value");
        let size = bits.symbol(self.dc)?;
        self.previous_dc += bits.signed((size & 15).into());
        // Eight times the block's mean, which lies within 128 of grey.
        let level = self.previous_dc.saturating_mul(self.dc_step);
        if size > 11 || level.unsigned_abs() > 2048 {
            return Err(impossible());
        }
        let mut block = [128.0 + level as f32 / 8.0; N];
        let mut k = 1;
        while k < 64 {
            let symbol = bits.symbol(self.ac)?;
            let (zeros, size) = (usize::from(symbol >> 4), u32::from(symbol & 15));
            if size == 0 && zeros != 15 {
                break;
            }
            k += zeros;
            if k > 63 {
                return Err(impossible());
            }
            let value = bits.signed(size) as f32;
            block
                .iter_mut()
                .zip(&self.patterns[k * N..][..N])
                .for_each(|(sample, pattern)| *sample += value * pattern);
            k += 1;
        }
        Ok(block)
    }
}

impl Plane {
    #[inline(always)]
    fn put<const WIDTH: usize, const N: usize>(&mut self, x: usize, y: usize, block: [f32; N]) {
        // Adding 2^23 rounds to a whole number in the low bits, far faster than a cast.
        let bytes = block.map(|sample| (sample.clamp(0.0, 255.0) + 8_388_608.0).to_bits() as u8);
        for (line, bytes) in bytes.as_chunks::<WIDTH>().0.iter().enumerate() {
            self.samples[(y * (N / WIDTH) + line) * self.stride + x * WIDTH..][..WIDTH]
                .copy_from_slice(bytes);
        }
    }
}

fn patterns(steps: &[u16; 64], (width, height): (usize, usize)) -> Vec<f32> {
    let mean_cosine = |frequency: usize, pixel: usize, pixels: usize| {
        let span = 8 / pixels;
        let cosine = |x: usize| (((2 * x + 1) * frequency) as f32 * PI / 16.0).cos();
        let scale = if frequency == 0 { FRAC_1_SQRT_2 } else { 1.0 } / 2.0;
        scale * (pixel * span..(pixel + 1) * span).map(cosine).sum::<f32>() / span as f32
    };
    let mut zigzag: Vec<(usize, usize)> = (0..64).map(|i| (i % 8, i / 8)).collect();
    zigzag.sort_by_key(|&(u, v)| (u + v, if (u + v) % 2 == 0 { u } else { v }));
    let mut patterns = Vec::with_capacity(64 * width * height);
    for ((u, v), &step) in zigzag.into_iter().zip(steps) {
        for y in 0..height {
            patterns.extend(
                (0..width).map(|x| f32::from(step) * mean_cosine(u, x, width) * mean_cosine(v, y, height)),
            );
        }
    }
    patterns
}
