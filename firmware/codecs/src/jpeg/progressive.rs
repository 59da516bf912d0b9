//! Walks a progressive JPEG (T.81 annex G) to see that it is whole. Nothing is computed.

use super::bits::{BitReader, HuffmanTable};
use super::dct::{scan_shape, unit_blocks};
use super::markers::{Scan, Stream};
use crate::Error;

/// Each scan costs a pass over the picture however few bytes it has. Encoders write about ten.
const MAX_SCANS: usize = 100;

/// Returns what follows the last scan.
pub fn check(mut stream: Stream<'_>, mut scan: Scan) -> Result<&[u8], Error> {
    // For each block of each component, which of its coefficients are not zero so far.
    let mut known = vec![Vec::new(); stream.frame.components.len()];
    // For each component, which coefficients have all their bits.
    let mut finished = vec![0u64; known.len()];
    for _ in 0..MAX_SCANS {
        let [from, to, approximation] = scan.parameters;
        if from > to || to > 63 || (from == 0 && to > 0) || (from > 0 && scan.components.len() > 1) {
            return Err(Error::corrupt("its progressive JPEG parameters are impossible"));
        }
        let rest = walk(&stream, &scan, &mut known[scan.components[0].0])?;
        for &(index, _) in scan.components.iter().filter(|_| approximation & 15 == 0) {
            finished[index] |= band(from.into(), u32::from(to) + 1);
        }
        if finished.iter().all(|&coefficients| coefficients == u64::MAX) {
            return Ok(rest);
        }
        stream.rest = rest;
        scan = match stream.next_scan()? {
            Some(next) => next,
            None if finished[0] == u64::MAX => return Ok(rest),
            // The last scans carry the fine detail, in which early lesions lie.
            None => return Err(Error::corrupt("its JPEG data breaks off early")),
        };
    }
    Err(Error::unsupported("over 100 JPEG scans"))
}

fn walk<'a>(stream: &Stream<'a>, scan: &Scan, known: &mut Vec<u64>) -> Result<&'a [u8], Error> {
    let [from, to, approximation] = scan.parameters.map(u32::from);
    let (refining, (columns, rows)) = (approximation >> 4 != 0, scan_shape(&stream.frame, scan));
    let mut tables = Vec::new();
    for &(index, selectors) in &scan.components {
        let table = match from {
            0 if refining => None,
            0 => Some(stream.huffman(0, selectors >> 4)?),
            _ => Some(stream.huffman(1, selectors & 15)?),
        };
        let (across, down) = unit_blocks(&stream.frame.components[index], scan);
        tables.extend(std::iter::repeat_n(table, across * down));
    }
    if from > 0 {
        known.resize(columns * rows, 0);
    }
    let (mut bits, mut empty_blocks) = (BitReader::new(stream.rest, false), 0);
    let interval = if stream.restart_interval == 0 { usize::MAX } else { stream.restart_interval };
    for unit in 0..columns * rows {
        if unit > 0 && unit % interval == 0 {
            bits.restart(unit / interval - 1)?;
            empty_blocks = 0;
        }
        for table in &tables {
            match (table, known.get_mut(unit).filter(|_| from > 0)) {
                (None, _) => skip(&mut bits, 1),
                (Some(table), None) => {
                    let size = bits.symbol(table)?;
                    bits.take((size & 15).into());
                }
                (Some(table), Some(known)) => {
                    block(&mut bits, table, (from, to + 1), refining, known, &mut empty_blocks)?
                }
            }
        }
        bits.check()?;
    }
    bits.finish()
}

/// When refining, runs count only coefficients that are still zero, and each other one has a bit.
fn block(
    bits: &mut BitReader<'_>,
    table: &HuffmanTable,
    (mut k, end): (u32, u32),
    refining: bool,
    known: &mut u64,
    empty_blocks: &mut u32,
) -> Result<(), Error> {
    let corrected = if refining { *known } else { 0 };
    while k < end && *empty_blocks == 0 {
        let symbol = u32::from(bits.symbol(table)?);
        let (zeros, size) = (symbol >> 4, symbol & 15);
        if size == 0 && zeros < 15 {
            *empty_blocks = (1 << zeros) + bits.take(zeros);
            break;
        }
        bits.take(size);
        let free = (0..zeros).fold(band(k, end) & !corrected, |free, _| free & free.wrapping_sub(1));
        if free == 0 || (refining && size > 1) {
            return Err(Error::corrupt("its JPEG data holds an impossible value"));
        }
        let place = free.trailing_zeros();
        skip(bits, (band(k, place) & corrected).count_ones());
        *known |= u64::from(size > 0) << place;
        k = place + 1;
    }
    if *empty_blocks > 0 {
        skip(bits, (band(k, end) & corrected).count_ones());
        *empty_blocks -= 1;
    }
    Ok(())
}

/// The coefficients from `from` up to but not including `end`.
fn band(from: u32, end: u32) -> u64 {
    ((1u128 << end) - (1 << from)) as u64
}

fn skip(bits: &mut BitReader<'_>, count: u32) {
    for part in [count / 2, count.div_ceil(2)] {
        bits.refill();
        bits.take(part);
    }
}
