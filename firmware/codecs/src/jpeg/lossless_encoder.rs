//! Lossless JPEG with the first predictor, as transfer syntax 1.2.840.10008.1.2.4.70 wants it.

use super::bits::codes;
use super::markers;
use crate::raster::{Photometric, Raster};

/// Differences fall into size categories 0 to 16.
const SIZES: usize = 17;

/// Compresses a frame as lossless JPEG with the first predictor. Its sides must fit 16 bits.
pub fn encode_lossless(raster: &Raster) -> Vec<u8> {
    // A sample of the rows is enough to fit the code.
    let mut frequencies = [0; SIZES];
    for y in (0..raster.height).step_by(7) {
        each_difference(raster, y, |difference| frequencies[size(difference) as usize] += 1);
    }
    let (counts, symbols) = code_table(frequencies);
    let mut code_of = [(0, 0); SIZES];
    codes(&counts).zip(&symbols).for_each(|(code, &symbol)| code_of[usize::from(symbol)] = code);

    let mut out = header(raster, &[&[0][..], &counts, &symbols].concat());
    let (mut pending, mut count) = (0u64, 0);
    let mut put = |bits: u32, len: u32| {
        (pending, count) = (pending << len | u64::from(bits), count + len);
        while count >= 8 {
            count -= 8;
            out.push((pending >> count) as u8);
            if (pending >> count) as u8 == 0xFF {
                out.push(0);
            }
        }
    };
    for y in 0..raster.height {
        each_difference(raster, y, |difference| {
            let (code, len) = code_of[size(difference) as usize];
            // Size 16 stands for one difference alone, and has no further bits.
            let size = size(difference) % 16;
            let extra = (i32::from(difference) - i32::from(difference < 0)) as u32 & ((1 << size) - 1);
            put(code << size | extra, u32::from(len) + size);
        });
    }
    put(0x7F, 7);
    out.extend([0xFF, markers::END]);
    out
}

fn size(difference: i16) -> u32 {
    16 - difference.unsigned_abs().leading_zeros()
}

#[inline(always)]
fn each_difference(raster: &Raster, y: usize, mut use_it: impl FnMut(i16)) {
    let (step, row) = (raster.channels, raster.width * raster.channels);
    for i in y * row..y * row + step {
        let above = if y == 0 { 1 << (raster.bits - 1) } else { raster.sample(i - row) };
        use_it(raster.sample(i).wrapping_sub(above) as i16);
    }
    for i in y * row + step..(y + 1) * row {
        use_it(raster.sample(i).wrapping_sub(raster.sample(i - step)) as i16);
    }
}

/// Huffman's code for every size: how many codes have each length, and the sizes in that order.
fn code_table(frequencies: [u64; SIZES]) -> ([u8; 16], Vec<u8>) {
    // The floor keeps codes within 16 bits. One more, rarest symbol takes the forbidden all-ones code.
    let floor = frequencies.iter().sum::<u64>() / 512 + 1;
    let weights = frequencies.map(|frequency| frequency + floor).into_iter().chain([0]);
    let mut trees: Vec<(u64, Vec<usize>)> =
        weights.enumerate().map(|(symbol, weight)| (weight, vec![symbol])).collect();
    let mut lengths = [0; SIZES + 1];
    loop {
        trees.sort_by_key(|&(weight, _)| std::cmp::Reverse(weight));
        let (Some(lightest), Some(next)) = (trees.pop(), trees.pop()) else { break };
        let leaves = [lightest.1, next.1].concat();
        leaves.iter().for_each(|&symbol| lengths[symbol] += 1);
        trees.push((lightest.0 + next.0, leaves));
    }
    let mut symbols: Vec<u8> = (0..SIZES as u8).collect();
    symbols.sort_by_key(|&symbol| lengths[usize::from(symbol)]);
    let count = |index: usize| lengths[..SIZES].iter().filter(|&&len| len == index + 1).count() as u8;
    (std::array::from_fn(count), symbols)
}

fn header(raster: &Raster, table: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(raster.data.len() / 2);
    out.extend([0xFF, markers::START]);
    // Without both signs, some decoders take three components for YCbCr and convert them.
    let rgb = raster.photometric == Photometric::Rgb;
    if rgb {
        markers::put_segment(&mut out, markers::ADOBE, b"Adobe\0\x64\0\0\0\0\0");
    }
    let ids = &if rgb { *b"RGB" } else { [1, 2, 3] }[..raster.channels];
    let mut frame = vec![raster.bits as u8];
    frame.extend([raster.height, raster.width].into_iter().flat_map(|side| (side as u16).to_be_bytes()));
    frame.push(ids.len() as u8);
    frame.extend(ids.iter().flat_map(|&id| [id, 0x11, 0]));
    markers::put_segment(&mut out, markers::LOSSLESS, &frame);
    markers::put_segment(&mut out, markers::HUFFMAN_TABLES, table);
    let scan = [ids.len() as u8].into_iter().chain(ids.iter().flat_map(|&id| [id, 0])).chain([1, 0, 0]);
    markers::put_segment(&mut out, markers::SCAN, &scan.collect::<Vec<_>>());
    out
}
