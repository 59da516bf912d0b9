//! The marker segments that JPEG (T.81) and JPEG-LS (T.87) share.

use image::metadata::Orientation;

use super::bits::HuffmanTable;
use super::typical_tables::TYPICAL_TABLES;
use crate::Error;

pub const BASELINE: u8 = 0xC0;
pub const EXTENDED: u8 = 0xC1;
pub const PROGRESSIVE: u8 = 0xC2;
pub const LOSSLESS: u8 = 0xC3;
pub const HUFFMAN_TABLES: u8 = 0xC4;
pub const START: u8 = 0xD8;
pub const END: u8 = 0xD9;
pub const SCAN: u8 = 0xDA;
pub const JFIF: u8 = 0xE0;
pub const EXIF: u8 = 0xE1;
pub const ADOBE: u8 = 0xEE;
pub const JPEG_LS: u8 = 0xF7;

/// Each table costs more to build than to send, and real streams have a few dozen.
const MAX_TABLES: usize = 1024;

#[derive(Clone, Copy)]
pub struct Component {
    pub id: u8,
    pub across: usize,
    pub down: usize,
    pub quantisation: usize,
}

#[derive(Clone, Default)]
pub struct Frame {
    /// The marker that names the coding process.
    pub process: u8,
    pub precision: u32,
    pub width: usize,
    pub height: usize,
    pub components: Vec<Component>,
}

impl Frame {
    /// Whether it is the kind of lossy JPEG that can be decoded.
    pub fn is_dct(&self) -> bool {
        matches!(self.process, BASELINE | EXTENDED | PROGRESSIVE) && self.precision == 8
    }

    pub fn is_subsampled(&self) -> bool {
        self.components
            .windows(2)
            .any(|pair| (pair[0].across, pair[0].down) != (pair[1].across, pair[1].down))
    }
}

pub struct Scan {
    /// Each component's place in the frame, and its table selectors.
    pub components: Vec<(usize, u8)>,
    /// Their meaning depends on the process.
    pub parameters: [u8; 3],
}

/// A stream, and the tables in force where reading has come to.
#[derive(Default)]
pub struct Stream<'a> {
    pub rest: &'a [u8],
    pub frame: Frame,
    pub restart_interval: usize,
    /// It has no Huffman tables, and the typical ones stand in.
    pub lacks_tables: bool,
    pub jfif: bool,
    pub adobe_transform: Option<u8>,
    pub exif: Option<&'a [u8]>,
    /// JPEG-LS: MAXVAL, T1, T2, T3 and RESET, with 0 for the default.
    pub presets: [u16; 5],
    /// In zigzag order.
    pub quantisation: [Option<[u16; 64]>; 4],
    huffman: [[Option<Box<HuffmanTable>>; 4]; 2],
    tables_built: usize,
}

fn broken() -> Error {
    Error::corrupt("a JPEG header is cut short or wrong")
}

impl<'a> Stream<'a> {
    /// Reads up to the first scan's coded data.
    pub fn open(data: &'a [u8]) -> Result<(Self, Scan), Error> {
        let mut stream = Self { rest: data, ..Self::default() };
        let scan = stream.next_scan()?.ok_or_else(broken)?;
        if stream.tables_built == 0 && stream.frame.is_dct() {
            stream.huffman_tables(TYPICAL_TABLES)?;
            stream.lacks_tables = true;
        }
        Ok((stream, scan))
    }

    /// `None` at the end marker.
    pub fn next_scan(&mut self) -> Result<Option<Scan>, Error> {
        loop {
            match next_segment(&mut self.rest)? {
                (END, _) => return Ok(None),
                (SCAN, body) => return self.scan(body).map(Some).ok_or_else(broken),
                (HUFFMAN_TABLES, body) => self.huffman_tables(body)?,
                (0xDB, body) => self.quantisation_tables(body).ok_or_else(broken)?,
                (0xDD, &[.., high, low]) => self.restart_interval = u16::from_be_bytes([high, low]).into(),
                (process @ (0xC0..=0xCB | 0xCD..=0xCF | JPEG_LS), body) => {
                    self.start_frame(process, body).ok_or_else(broken)?
                }
                (0xF8, [1, values @ ..]) => {
                    self.presets
                        .iter_mut()
                        .zip(values.as_chunks().0)
                        .for_each(|(to, from)| *to = u16::from_be_bytes(*from));
                }
                (0xF8, _) | (0xE8, [b'm', b'r', b'f', b'x', 1..=u8::MAX]) => {
                    return Err(Error::unsupported("a JPEG-LS mapping table or colour transform"));
                }
                (JFIF, body) => self.jfif |= body.starts_with(b"JFIF"),
                (EXIF, body) => self.exif = self.exif.or(body.strip_prefix(b"Exif\0\0")),
                (ADOBE, body) if body.starts_with(b"Adobe") => self.adobe_transform = body.get(11).copied(),
                _ => {}
            }
        }
    }

    /// Hands each scan to `decode`, which returns what follows it, until every component has had one.
    pub fn each_scan(
        &mut self,
        mut scan: Scan,
        mut decode: impl FnMut(&Self, &Scan) -> Result<&'a [u8], Error>,
    ) -> Result<(), Error> {
        let mut seen = vec![false; self.frame.components.len()];
        loop {
            if scan.components.iter().any(|&(index, _)| std::mem::replace(&mut seen[index], true)) {
                return Err(broken());
            }
            self.rest = decode(self, &scan)?;
            if !seen.contains(&false) {
                return Ok(());
            }
            scan = self.next_scan()?.ok_or_else(|| Error::corrupt("a colour of its JPEG data is missing"))?;
        }
    }

    /// The turn that EXIF asks for.
    pub fn orientation(&self) -> Orientation {
        self.exif.and_then(Orientation::from_exif_chunk).unwrap_or(Orientation::NoTransforms)
    }

    /// Class 0 is DC and lossless, class 1 is AC.
    pub fn huffman(&self, class: usize, slot: u8) -> Result<&HuffmanTable, Error> {
        let table = self.huffman[class].get(usize::from(slot)).and_then(Option::as_deref);
        table.ok_or_else(|| Error::corrupt("a JPEG code table is missing"))
    }

    fn start_frame(&mut self, process: u8, body: &[u8]) -> Option<()> {
        let (&[precision, h1, h0, w1, w0, count], rest) = body.split_first_chunk()?;
        let component = |&[id, sampling, table]: &[u8; 3]| Component {
            id,
            across: (sampling >> 4).into(),
            down: (sampling & 15).into(),
            quantisation: (table & 3).into(),
        };
        let components: Vec<_> = rest.as_chunks().0.get(..count.into())?.iter().map(component).collect();
        let sampled = components.iter().all(|c| (1..=4).contains(&c.across) && (1..=4).contains(&c.down));
        let valid =
            self.frame.process == 0 && sampled && (1..=4).contains(&count) && (2..=16).contains(&precision);
        let (width, height) = (u16::from_be_bytes([w1, w0]).into(), u16::from_be_bytes([h1, h0]).into());
        self.frame = Frame { process, precision: precision.into(), width, height, components };
        valid.then_some(())
    }

    fn scan(&self, body: &[u8]) -> Option<Scan> {
        let (&count, rest) = body.split_first().filter(|(count, _)| (1..=4).contains(*count))?;
        let (selectors, rest) = rest.split_at_checked(2 * usize::from(count))?;
        let mut components: Vec<(usize, u8)> = Vec::new();
        for &[id, tables] in selectors.as_chunks().0 {
            // Some encoders give every component the same number.
            let unused = |index: &usize| components.iter().all(|(used, _)| used != index);
            let index = (0..self.frame.components.len())
                .filter(unused)
                .find(|&i| self.frame.components[i].id == id)?;
            components.push((index, tables));
        }
        Some(Scan { components, parameters: *rest.first_chunk()? })
    }

    fn huffman_tables(&mut self, mut body: &[u8]) -> Result<(), Error> {
        while let Some((&[slot, ref counts @ ..], rest)) = body.split_first_chunk::<17>() {
            let total = counts.iter().map(|&count| usize::from(count)).sum();
            let (symbols, rest) = rest.split_at_checked(total).ok_or_else(broken)?;
            self.tables_built += 1;
            if self.tables_built > MAX_TABLES {
                return Err(broken());
            }
            self.huffman[usize::from(slot >> 4 & 1)][usize::from(slot & 3)] =
                Some(HuffmanTable::new(counts, symbols)?);
            body = rest;
        }
        Ok(())
    }

    fn quantisation_tables(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some((&slot, rest)) = body.split_first() {
            let size = if slot >> 4 == 0 { 1 } else { 2 };
            let (table, rest) = rest.split_at_checked(64 * size)?;
            let value = |k: usize| {
                table[k * size..][..size].iter().fold(0, |value, &byte| value << 8 | u16::from(byte))
            };
            self.quantisation[usize::from(slot & 3)] = Some(std::array::from_fn(value));
            body = rest;
        }
        Some(())
    }
}

/// Takes the next marker and its body from `data`.
pub fn next_segment<'a>(data: &mut &'a [u8]) -> Result<(u8, &'a [u8]), Error> {
    let start = data.windows(2).position(|pair| matches!(pair, [0xFF, 1..=0xFE]));
    let Some([_, marker, rest @ ..]) = start.map(|start| &data[start..]) else {
        return Err(Error::corrupt("its JPEG data breaks off early"));
    };
    *data = rest;
    if matches!(marker, 0x01 | 0xD0..=END) {
        return Ok((*marker, &[]));
    }
    let len = rest.first_chunk().map_or(0, |len| u16::from_be_bytes(*len).into());
    let body = rest.get(2..len).ok_or_else(broken)?;
    *data = &rest[len..];
    Ok((*marker, body))
}

/// The number of bytes before the next marker.
pub fn coded_length(data: &[u8], bit_stuffed: bool) -> usize {
    let lowest = if bit_stuffed { 0x80 } else { 1 };
    data.windows(2).position(|pair| pair[0] == 0xFF && pair[1] >= lowest).unwrap_or(data.len())
}

/// The body must be shorter than 65,534 bytes.
pub fn put_segment(out: &mut Vec<u8>, marker: u8, body: &[u8]) {
    out.extend([0xFF, marker]);
    out.extend((body.len() as u16 + 2).to_be_bytes());
    out.extend(body);
}
