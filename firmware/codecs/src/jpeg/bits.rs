//! The entropy-coded part of a JPEG scan: its bits and its Huffman codes.

use super::markers::{END, HUFFMAN_TABLES, SCAN, coded_length};
use crate::Error;

const LOOKUP_BITS: u32 = 11;

/// Reads zeros past the scan's end, and remembers that it did.
#[derive(Clone)]
pub struct BitReader<'a> {
    data: &'a [u8],
    rest: &'a [u8],
    /// The next bit is the highest.
    buffer: u64,
    count: u32,
    invented: u32,
    /// JPEG-LS stuffs a bit after 0xFF where JPEG stuffs a byte.
    bit_stuffed: bool,
}

impl<'a> BitReader<'a> {
    pub fn new(data: &'a [u8], bit_stuffed: bool) -> Self {
        Self { data, rest: data, buffer: 0, count: 0, invented: 0, bit_stuffed }
    }

    /// Makes at least 32 bits ready.
    #[inline(always)]
    pub fn refill(&mut self) {
        if self.count >= 32 {
            return;
        }
        if let Some((word, rest)) = self.rest.split_first_chunk() {
            let word = u32::from_be_bytes(*word);
            let has_ff = (!word).wrapping_sub(0x0101_0101) & word & 0x8080_8080 != 0;
            if !has_ff {
                self.rest = rest;
                return self.push(word, 32);
            }
        }
        while self.count < 32 {
            match self.rest {
                [0xFF, next @ 0..=0x7F, rest @ ..] if self.bit_stuffed => {
                    self.rest = rest;
                    self.push(0xFF << 7 | u32::from(*next), 15);
                }
                [0xFF, 0, rest @ ..] => {
                    self.rest = rest;
                    self.push(0xFF, 8);
                }
                [0xFF, ..] | [] => {
                    self.invented = self.invented.saturating_add(8);
                    self.push(0, 8);
                }
                [byte, rest @ ..] => {
                    self.rest = rest;
                    self.push((*byte).into(), 8);
                }
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, bits: u32, count: u32) {
        self.count += count;
        self.buffer |= u64::from(bits) << (64 - self.count);
    }

    #[inline(always)]
    fn peek(&self, count: u32) -> u32 {
        (self.buffer >> 1 >> (63 - count)) as u32
    }

    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        let bits = self.peek(count);
        self.buffer <<= count;
        self.count -= count;
        bits
    }

    /// How many of the next 16 bits are zeros before the first one.
    #[inline(always)]
    pub fn leading_zeros(&self) -> u32 {
        self.buffer.leading_zeros().min(16)
    }

    /// A signed value of the given size category (T.81 F.2.2.1).
    #[inline(always)]
    pub fn signed(&mut self, size: u32) -> i32 {
        let negative = !(self.buffer as i64 >> 63) as i32;
        (self.take(size) as i32).wrapping_sub(negative & ((1 << size) - 1))
    }

    /// Leaves at least 16 bits ready.
    #[inline(always)]
    pub fn symbol(&mut self, table: &HuffmanTable) -> Result<u8, Error> {
        self.refill();
        let (mut len, mut symbol) = table.short[self.peek(LOOKUP_BITS) as usize];
        if len == 0 {
            (len, symbol) = table.long(self.peek(16))?;
        }
        self.take(len.into());
        Ok(symbol)
    }

    pub fn check(&self) -> Result<(), Error> {
        if self.invented > self.count {
            Err(Error::corrupt("its JPEG data breaks off early"))
        } else {
            Ok(())
        }
    }

    /// Ends a run of coded data, which must have been used exactly, and returns what follows it.
    pub fn finish(&self) -> Result<&'a [u8], Error> {
        self.check()?;
        let (unused, rest) = self.rest.split_at(coded_length(self.rest, self.bit_stuffed));
        let (buffered, odd_bits) = ((self.count - self.invented) as usize / 8, self.count % 8);
        // Encoders may pad with a byte or two, or with zeros.
        if buffered + unused.len() <= 2 {
            return Ok(rest);
        }
        let mut read = &self.data[..self.data.len() - self.rest.len()];
        // A stream that was cut short and filled up with one value can decode without a fault.
        if read.last_chunk::<40>().is_some_and(|last| last.iter().all(|&byte| byte == last[0])) {
            return Err(Error::corrupt("its JPEG data breaks off early"));
        }
        if self.buffer << odd_bits == 0 && unused.iter().all(|&byte| byte == 0) {
            return Ok(rest);
        }
        // More is a trailer in place of the end marker, if the last byte was filled with ones as it
        // should be and the stream does not go on. Otherwise decoding has lost its way.
        let goes_on = matches!(after_fill(rest), [END, ..] | [HUFFMAN_TABLES | SCAN, 0..=2, ..]);
        if goes_on || self.bit_stuffed || self.peek(odd_bits) != (1 << odd_bits) - 1 {
            return Err(Error::corrupt("its JPEG data does not match its size"));
        }
        for _ in 0..buffered {
            read = read.strip_suffix(&[0xFF, 0]).unwrap_or(&read[..read.len() - 1]);
        }
        Ok(&self.data[read.len()..])
    }

    /// Passes the marker that ends restart interval `index`.
    pub fn restart(&mut self, index: usize) -> Result<(), Error> {
        let rest = self.finish()?;
        match after_fill(rest) {
            [marker, next @ ..] if rest[0] == 0xFF && usize::from(*marker) == 0xD0 + index % 8 => {
                *self = Self::new(next, self.bit_stuffed)
            }
            _ => return Err(Error::corrupt("a part of its JPEG data is missing")),
        }
        Ok(())
    }
}

/// A marker may have any number of 0xFF before it.
fn after_fill(data: &[u8]) -> &[u8] {
    &data[data.iter().take_while(|&&byte| byte == 0xFF).count()..]
}

pub struct HuffmanTable {
    /// Length and symbol for each value of the next bits. Length 0 stands for a longer code.
    short: [(u8, u8); 1 << LOOKUP_BITS],
    /// The code, its length and its symbol.
    long: Vec<(u32, u8, u8)>,
}

impl HuffmanTable {
    /// `counts` says how many of `symbols` have codes of 1 to 16 bits.
    pub fn new(counts: &[u8], symbols: &[u8]) -> Result<Box<Self>, Error> {
        let mut table = Box::new(Self { short: [(0, 0); _], long: Vec::new() });
        for ((code, len), &symbol) in codes(counts).zip(symbols) {
            if code >> len != 0 {
                return Err(Error::corrupt("a JPEG code table is impossible"));
            }
            match LOOKUP_BITS.checked_sub(len.into()) {
                Some(free) => table.short[(code << free) as usize..][..1 << free].fill((len, symbol)),
                None => table.long.push((code << (16 - len), len, symbol)),
            }
        }
        Ok(table)
    }

    #[cold]
    fn long(&self, bits: u32) -> Result<(u8, u8), Error> {
        match self.long[..self.long.partition_point(|&(code, ..)| code <= bits)].last() {
            Some(&(code, len, symbol)) if (code ^ bits) >> (16 - len) == 0 => Ok((len, symbol)),
            _ => Err(Error::corrupt("its JPEG data holds an unknown code")),
        }
    }
}

/// The canonical codes and their lengths, in the order of the table's symbols (T.81 C.2).
pub fn codes(counts: &[u8]) -> impl Iterator<Item = (u32, u8)> {
    let mut next = 0;
    counts.iter().zip(1..=16).flat_map(move |(&count, len)| {
        let codes = next..next + u32::from(count);
        next = codes.end << 1;
        codes.map(move |code| (code, len))
    })
}
