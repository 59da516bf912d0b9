//! Lossless JPEG (T.81 annex H), with any predictor.

use super::bits::{BitReader, HuffmanTable};
use super::markers::{Scan, Stream};
use crate::Error;
use crate::raster::Raster;

pub fn decode_scan<'a>(stream: &Stream<'a>, scan: &Scan, raster: &mut Raster) -> Result<&'a [u8], Error> {
    let [predictor, _, shift] = scan.parameters;
    let (width, shift) = (raster.width, u32::from(shift & 15));
    if !(1..=7).contains(&predictor) || shift >= raster.bits || !stream.restart_interval.is_multiple_of(width)
    {
        return Err(Error::corrupt("its lossless JPEG parameters are impossible"));
    }
    let tables: Vec<&HuffmanTable> = scan
        .components
        .iter()
        .map(|&(_, tables)| stream.huffman(0, tables >> 4))
        .collect::<Result<_, _>>()?;
    let channels: Vec<usize> = scan.components.iter().map(|&(index, _)| index).collect();
    let step = channels.len();
    let interval = if stream.restart_interval == 0 { usize::MAX } else { stream.restart_interval / width };
    let (mut above, mut row) = (vec![0; width * step], vec![0; width * step]);
    let mut bits = BitReader::new(stream.rest, false);
    for y in 0..raster.height {
        let first = y % interval == 0;
        if first {
            above.fill(1 << (raster.bits - shift - 1));
            if y > 0 {
                bits.restart(y / interval - 1)?;
            }
        }
        read_differences(&mut bits, &tables, &mut row)?;
        bits.check()?;
        let predictor = if first { 1 } else { predictor };
        match step {
            1 => predict::<1>(predictor, &above, &mut row),
            2 => predict::<2>(predictor, &above, &mut row),
            _ => predict::<3>(predictor, &above, &mut row),
        }
        raster.put_row(y, &channels, &row, shift);
        std::mem::swap(&mut above, &mut row);
    }
    bits.finish()
}

fn read_differences(
    bits: &mut BitReader<'_>,
    tables: &[&HuffmanTable],
    row: &mut [u16],
) -> Result<(), Error> {
    // A copy of its own stays in registers.
    let mut local = bits.clone();
    for pixel in row.chunks_exact_mut(tables.len()) {
        for (difference, table) in pixel.iter_mut().zip(tables) {
            *difference = match local.symbol(table)? {
                size @ ..16 => local.signed(size.into()) as u16,
                16 => 0x8000,
                _ => return Err(Error::corrupt("its JPEG data holds an impossible value")),
            };
        }
    }
    *bits = local;
    Ok(())
}

/// Turns a row of differences into samples, from the neighbours left (a), above (b) and between (c).
fn predict<const STEP: usize>(predictor: u8, above: &[u16], row: &mut [u16]) {
    #[inline(always)]
    fn with<const STEP: usize>(above: &[u16], row: &mut [u16], guess: impl Fn(i32, i32, i32) -> i32) {
        let mut pixels = row.as_chunks_mut::<STEP>().0.iter_mut().zip(above.as_chunks::<STEP>().0);
        let Some((first, &(mut c))) = pixels.next() else { return };
        *first = std::array::from_fn(|i| first[i].wrapping_add(c[i]));
        let mut a = *first;
        for (pixel, b) in pixels {
            a = std::array::from_fn(|i| {
                pixel[i].wrapping_add(guess(a[i].into(), b[i].into(), c[i].into()) as u16)
            });
            (*pixel, c) = (a, *b);
        }
    }
    match predictor {
        1 => with::<STEP>(above, row, |a, _, _| a),
        2 => with::<STEP>(above, row, |_, b, _| b),
        3 => with::<STEP>(above, row, |_, _, c| c),
        4 => with::<STEP>(above, row, |a, b, c| a + b - c),
        5 => with::<STEP>(above, row, |a, b, c| a + ((b - c) >> 1)),
        6 => with::<STEP>(above, row, |a, b, c| b + ((a - c) >> 1)),
        _ => with::<STEP>(above, row, |a, b, _| (a + b) >> 1),
    }
}
