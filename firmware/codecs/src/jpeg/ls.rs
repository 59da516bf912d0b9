//! JPEG-LS (T.87), lossless and near-lossless, in all three interleave modes. Names follow the standard.

use super::bits::BitReader;
use super::markers::{Scan, Stream};
use crate::Error;
use crate::raster::Raster;

/// The bits that code a run's remainder, as runs get longer (A.7.1).
const RUN_ORDER: [u32; 32] =
    [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 9, 10, 11, 12, 13, 14, 15];

#[derive(Clone, Copy)]
struct Context {
    /// The sum of error magnitudes.
    a: i64,
    /// The bias. In the two run contexts, the count of negative errors.
    b: i64,
    correction: i32,
    n: i64,
}

struct Decoder<'a> {
    bits: BitReader<'a>,
    max: i32,
    near: i32,
    range: i32,
    limit: u32,
    escape_bits: u32,
    reset: i64,
    /// The class, -4 to 4, of each gradient from `-max` to `max`.
    gradients: Vec<i8>,
    regular: [Context; 365],
    run: [Context; 2],
}

/// Two rows of the components that are coded together, with a pixel of margin at each end.
struct Lines {
    channels: Vec<usize>,
    above: Vec<u16>,
    row: Vec<u16>,
    run_index: usize,
}

fn impossible() -> Error {
    Error::corrupt("its JPEG-LS data holds an impossible value")
}

pub fn decode_scan<'a>(stream: &Stream<'a>, scan: &Scan, raster: &mut Raster) -> Result<&'a [u8], Error> {
    let [near, interleave, shift] = scan.parameters;
    if shift != 0 || stream.restart_interval != 0 {
        return Err(Error::unsupported("JPEG-LS restart intervals or a point transform"));
    }
    let channels: Vec<usize> = scan.components.iter().map(|&(index, _)| index).collect();
    let lines = |channels: &[usize]| {
        let row = vec![0; (raster.width + 2) * channels.len()];
        Lines { channels: channels.to_vec(), above: row.clone(), row, run_index: 0 }
    };
    let mut groups: Vec<Lines> =
        channels.chunks(if interleave == 2 { channels.len() } else { 1 }).map(lines).collect();
    let mut decoder = Decoder::new(stream, near.into())?;
    for y in 0..raster.height {
        for lines in &mut groups {
            let step = lines.channels.len();
            decoder.line(lines)?;
            raster.put_row(y, &lines.channels, &lines.row[step..lines.row.len() - step], 0);
            std::mem::swap(&mut lines.above, &mut lines.row);
        }
        decoder.bits.check()?;
    }
    decoder.bits.finish()
}

impl<'a> Decoder<'a> {
    fn new(stream: &Stream<'a>, near: i32) -> Result<Self, Error> {
        let preset = |index: usize, default: i32| {
            Some(stream.presets[index].into()).filter(|&value| value != 0).unwrap_or(default)
        };
        let max = preset(0, (1 << stream.frame.precision) - 1);
        if near > max / 2 {
            return Err(impossible());
        }
        // C.2.4.1.1.
        let threshold = |basic: i32, least: i32, slack: i32, floor: i32| {
            let value = match max {
                128.. => (max.min(4095) + 128) / 256 * (basic - least) + least + slack * near,
                _ => least.max(basic / (256 / (max + 1)) + slack * near),
            };
            if (floor..=max).contains(&value) { value } else { floor }
        };
        let t1 = preset(1, threshold(3, 2, 3, near + 1));
        let t2 = preset(2, threshold(7, 3, 5, t1));
        let t3 = preset(3, threshold(21, 4, 7, t2));
        let class = |d: i32| {
            d.signum() as i8 * [near + 1, t1, t2, t3].iter().filter(|&&t| d.abs() >= t).count() as i8
        };
        let range = (max + 2 * near) / (2 * near + 1) + 1;
        let bits_for = |values: i32| (values as u32).next_power_of_two().ilog2();
        let depth = bits_for(max + 1).max(2);
        let context = Context { a: ((range + 32) / 64).max(2).into(), b: 0, correction: 0, n: 1 };
        Ok(Self {
            bits: BitReader::new(stream.rest, true),
            max,
            near,
            range,
            limit: 2 * (depth + depth.max(8)),
            escape_bits: bits_for(range),
            reset: preset(4, 64).into(),
            gradients: (-max..=max).map(class).collect(),
            regular: [context; _],
            run: [context; _],
        })
    }

    fn line(&mut self, Lines { channels, above, row, run_index }: &mut Lines) -> Result<(), Error> {
        let step = channels.len();
        let end = row.len() - step;
        above.copy_within(end - step..end, end);
        row[..step].copy_from_slice(&above[step..2 * step]);
        let mut x = step;
        while x < end {
            let around = |row: &[u16], i: usize| {
                [row[i - step], above[i], above[i - step], above[i + step]].map(i32::from)
            };
            let mut contexts = [0; 3];
            for (i, context) in contexts.iter_mut().enumerate().take(step) {
                let [a, b, c, d] = around(row, x + i);
                let class = |gradient: i32| i32::from(self.gradients[(gradient + self.max) as usize]);
                *context = (class(d - b) * 9 + class(b - c)) * 9 + class(c - a);
            }
            if contexts != [0; 3] {
                for i in 0..step {
                    let [a, b, c, _] = around(row, x + i);
                    row[x + i] = self.regular_sample(contexts[i], (a + b - c).clamp(a.min(b), a.max(b)))?;
                }
                x += step;
                continue;
            }
            for _ in 0..self.run_length((end - x) / step, run_index)? * step {
                row[x] = row[x - step];
                x += 1;
            }
            if x < end {
                for i in x..x + step {
                    row[i] =
                        self.interruption(row[i - step].into(), above[i].into(), step == 1, *run_index)?;
                }
                *run_index = run_index.saturating_sub(1);
                x += step;
            }
        }
        Ok(())
    }

    fn regular_sample(&mut self, signed_context: i32, predicted: i32) -> Result<u16, Error> {
        let (index, sign) = (signed_context.unsigned_abs() as usize, if signed_context < 0 { -1 } else { 1 });
        let Context { mut a, mut b, mut correction, mut n } = self.regular[index];
        let predicted = (predicted + sign * correction).clamp(0, self.max);
        let k = golomb_order(n, a);
        let mapped = self.golomb(k, self.limit)?;
        let mut error = (mapped >> 1) ^ -(mapped & 1);
        if k == 0 && self.near == 0 && 2 * b <= -n {
            error = !error;
        }
        a += i64::from(error.abs());
        b += i64::from(error * (2 * self.near + 1));
        if n == self.reset {
            (a, b, n) = (a >> 1, b >> 1, n >> 1);
        }
        n += 1;
        if b <= -n {
            (b, correction) = ((b + n).max(1 - n), (correction - 1).max(-128));
        } else if b > 0 {
            (b, correction) = ((b - n).min(0), (correction + 1).min(127));
        }
        self.regular[index] = Context { a, b, correction, n };
        Ok(self.reconstruct(predicted, sign * error))
    }

    fn run_length(&mut self, pixels_left: usize, index: &mut usize) -> Result<usize, Error> {
        let mut run = 0;
        while run < pixels_left {
            self.bits.refill();
            if self.bits.take(1) == 0 {
                run += self.bits.take(RUN_ORDER[*index]) as usize;
                return if run <= pixels_left { Ok(run) } else { Err(impossible()) };
            }
            run += 1 << RUN_ORDER[*index];
            if run <= pixels_left {
                *index = (*index + 1).min(31);
            }
        }
        Ok(pixels_left)
    }

    /// The sample that ends a run (A.7.2).
    fn interruption(&mut self, left: i32, above: i32, alone: bool, run_index: usize) -> Result<u16, Error> {
        let flat = alone && (left - above).abs() <= self.near;
        let Context { mut a, b: mut negatives, correction, mut n } = self.run[usize::from(flat)];
        let k = golomb_order(n, a + i64::from(flat) * (n >> 1));
        let mapped = self.golomb(k, self.limit - RUN_ORDER[run_index] - 1)?;
        let doubled = mapped + i32::from(flat);
        let negative = (k != 0 || 2 * negatives >= n) == (doubled & 1 == 1);
        let error = (doubled + 1) / 2 * if negative { -1 } else { 1 };
        negatives += i64::from(error < 0);
        a += i64::from((mapped + 1 - i32::from(flat)) >> 1);
        if n == self.reset {
            (a, negatives, n) = (a >> 1, negatives >> 1, n >> 1);
        }
        self.run[usize::from(flat)] = Context { a, b: negatives, correction, n: n + 1 };
        Ok(if flat {
            self.reconstruct(left, error)
        } else {
            self.reconstruct(above, if above < left { -error } else { error })
        })
    }

    fn golomb(&mut self, k: u32, limit: u32) -> Result<i32, Error> {
        let escape = limit.saturating_sub(self.escape_bits + 1);
        let mut high = 0;
        loop {
            self.bits.refill();
            let zeros = self.bits.leading_zeros();
            high += zeros;
            self.bits.take((zeros + 1).min(16));
            if high > escape {
                return Err(impossible());
            }
            if zeros < 16 {
                break;
            }
        }
        let value =
            if high == escape { self.bits.take(self.escape_bits) + 1 } else { high << k | self.bits.take(k) };
        if value > 2 * self.range as u32 { Err(impossible()) } else { Ok(value as i32) }
    }

    fn reconstruct(&self, predicted: i32, error: i32) -> u16 {
        let step = 2 * self.near + 1;
        let value = match predicted + error * step {
            value if value < -self.near => value + self.range * step,
            value if value > self.max + self.near => value - self.range * step,
            value => value,
        };
        value.clamp(0, self.max) as u16
    }
}

fn golomb_order(count: i64, magnitudes: i64) -> u32 {
    (0..16).find(|k| count << k >= magnitudes).unwrap_or(16)
}
