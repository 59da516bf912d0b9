//! A streaming tokenizer for data sets. Its memory is one small record for each open sequence.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, Read, Seek};

use dicom_core::dictionary::{DataDictionary, VirtualVr};
use dicom_core::{Tag, VR};
use dicom_dictionary_std::{StandardDataDictionary, tags};
use flate2::bufread::DeflateDecoder;

use crate::syntax::{self, Encoding};
use crate::{Flaw, HeaderError, Limits};

pub const UNDEFINED: u32 = u32::MAX;
const ITEM: Tag = Tag(0xFFFE, 0xE000);
const ITEM_END: Tag = Tag(0xFFFE, 0xE00D);
const SEQUENCE_END: Tag = Tag(0xFFFE, 0xE0DD);

/// Deflate packs a thousand bytes into one, so the size of such a file does not bound the work.
const MAX_INFLATED_BYTES: u64 = 2 << 30;
const MAX_INFLATED_ELEMENTS: u64 = 5_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub tag: Tag,
    /// From the dictionary where the data says nothing or UN.
    pub vr: VR,
    pub len: u32,
    pub big_endian: bool,
}

/// Every opening token is matched by its end, whether lengths or delimiters marked it.
#[derive(Clone, Copy, Debug)]
pub enum Token {
    /// The value can now be read from the parser. What is left unread is skipped.
    Element(Element),
    Sequence(Tag),
    Item,
    ItemEnd,
    SequenceEnd,
    /// Encapsulated pixel data. Its first fragment is the offset table.
    Fragments(Tag),
    /// This many bytes can now be read from the parser.
    Fragment(u32),
    FragmentsEnd,
}

trait Source: BufRead {
    fn skip(&mut self, bytes: u32) -> io::Result<()>;
}

struct Plain<R>(R);

impl<R: Read> Read for Plain<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl<R: BufRead> BufRead for Plain<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.fill_buf()
    }

    fn consume(&mut self, bytes: usize) {
        self.0.consume(bytes);
    }
}

impl<R: BufRead + Seek> Source for Plain<R> {
    fn skip(&mut self, bytes: u32) -> io::Result<()> {
        // A seek past the end succeeds, so the last byte is read.
        self.0.seek_relative(i64::from(bytes) - 1)?;
        self.0.read_exact(&mut [0])
    }
}

impl<R: BufRead> Source for BufReader<DeflateDecoder<R>> {
    fn skip(&mut self, bytes: u32) -> io::Result<()> {
        let skipped = io::copy(&mut self.take(bytes.into()), &mut io::sink())?;
        if skipped < bytes.into() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Sequence,
    Item,
    Fragments,
}

struct Open {
    kind: Kind,
    end: Option<u64>,
    /// The encoding to go back to; a UN sequence has its own.
    outer: Encoding,
}

pub struct Parser<'a> {
    source: Box<dyn Source + 'a>,
    inflating: bool,
    encoding: Encoding,
    /// Senders mislabel explicit as implicit, which the next element will show.
    encoding_in_doubt: bool,
    signed_pixels: bool,
    position: u64,
    unread: u32,
    last_tag: Tag,
    elements: u64,
    open: Vec<Open>,
    /// A sequence delimiter came in place of an item's, and ends both.
    owes_sequence_end: bool,
    depth: u32,
    max_depth: u32,
    /// An element that came in place of a delimiter, and is read again.
    held: Option<[u8; 8]>,
    /// What has been read past so far.
    pub flaws: BTreeSet<Flaw>,
    /// The data set's length. If set, pixel data that claims more ends there, and is no error.
    pub length: Option<u64>,
}

impl<'a> Parser<'a> {
    pub fn new(reader: impl BufRead + Seek + 'a, transfer_syntax: &str, limits: &Limits) -> Self {
        let inflating = syntax::is_deflated(transfer_syntax);
        Self {
            source: match inflating {
                true => Box::new(BufReader::with_capacity(64 << 10, DeflateDecoder::new(reader))),
                false => Box::new(Plain(reader)),
            },
            inflating,
            encoding: Encoding::of(transfer_syntax),
            encoding_in_doubt: true,
            signed_pixels: false,
            position: 0,
            unread: 0,
            last_tag: Tag(0, 0),
            elements: 0,
            open: Vec::new(),
            owes_sequence_end: false,
            depth: 0,
            max_depth: limits.max_nesting,
            held: None,
            flaws: BTreeSet::new(),
            length: None,
        }
    }

    /// How many sequences are open.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// The offset just past the current value.
    pub fn value_end(&self) -> u64 {
        self.position + u64::from(self.unread)
    }

    pub fn next(&mut self) -> Result<Option<Token>, HeaderError> {
        self.advance().map_err(|error| match error {
            HeaderError::Malformed(why) => {
                HeaderError::Malformed(format!("{why}, at or after {}", self.last_tag))
            }
            error => error,
        })
    }

    /// The whole value, little endian. An error if it is longer than `limit`.
    pub fn value(&mut self, element: &Element, limit: usize) -> Result<Vec<u8>, HeaderError> {
        if element.len as usize > limit {
            return Err(HeaderError::malformed(format!("{} claims {} bytes", element.tag, element.len)));
        }
        self.value_start(element, limit)
    }

    /// At most `limit` bytes of the value, little endian.
    pub fn value_start(&mut self, element: &Element, limit: usize) -> Result<Vec<u8>, HeaderError> {
        let mut bytes = Vec::new();
        self.take(limit as u64).read_to_end(&mut bytes)?;
        if element.big_endian {
            swap(&mut bytes, word_size(element.vr));
        }
        Ok(bytes)
    }

    /// Passes over the rest of the sequence or fragments that the last token opened.
    pub fn skip_nested(&mut self) -> Result<(), HeaderError> {
        let level = self.open.len();
        while self.open.len() >= level && self.next()?.is_some() {}
        Ok(())
    }

    fn advance(&mut self) -> Result<Option<Token>, HeaderError> {
        loop {
            if self.unread > 0 {
                self.source.skip(self.unread)?;
                self.position += u64::from(std::mem::take(&mut self.unread));
            }
            match self.open.last().and_then(|open| open.end) {
                Some(end) if self.position > end => {
                    return Err(HeaderError::malformed("a value overruns its item"));
                }
                Some(end) if self.position == end => return Ok(self.close()),
                _ if self.owes_sequence_end => return Ok(self.close()),
                _ => {}
            }
            let Some(head) = self.head()? else { return Ok(self.close()) };
            if let Some(token) = self.token(head)? {
                self.check_inflation()?;
                return Ok(Some(token));
            }
            self.check_inflation()?;
        }
    }

    fn check_inflation(&mut self) -> Result<(), HeaderError> {
        self.elements += 1;
        if self.inflating && (self.value_end() > MAX_INFLATED_BYTES || self.elements > MAX_INFLATED_ELEMENTS)
        {
            return Err(HeaderError::malformed("it inflates to over 2 GiB or five million elements"));
        }
        Ok(())
    }

    /// The eight bytes that every element starts with, or `None` at the data set's end.
    fn head(&mut self) -> Result<Option<[u8; 8]>, HeaderError> {
        let (mut head, mut filled) = self.held.take().map_or(([0; 8], 0), |head| (head, 8));
        while filled < head.len() {
            match self.source.read(&mut head[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        self.position += filled as u64;
        if filled == head.len() && head != [0; 8] {
            return Ok(Some(head));
        }
        // Some writers pad a data set with zeros.
        let padding =
            if head == [0; 8] { self.zeros_that_follow()?.map(|zeros| zeros + filled) } else { None };
        let in_pixels = matches!(self.open[..], [Open { kind: Kind::Fragments, .. }]);
        let flaw = match padding {
            Some(zeros) if self.open.is_empty() => (zeros % 8 != 0).then_some(Flaw::StrayBytes),
            _ if in_pixels && (padding.is_some() || head.starts_with(&[0xFE, 0xFF, 0xDD])) => {
                Some(Flaw::MissingDelimiter)
            }
            _ if in_pixels && filled < head.len() && self.length.is_some() => Some(Flaw::CutShort),
            _ => return Err(HeaderError::malformed("the data breaks off early")),
        };
        self.flaws.extend(flaw);
        Ok(None)
    }

    /// How many, if nothing else follows.
    fn zeros_that_follow(&mut self) -> io::Result<Option<usize>> {
        const MAX_PADDING: usize = 1 << 20;
        let mut rest = Vec::new();
        (&mut self.source).take(MAX_PADDING as u64).read_to_end(&mut rest)?;
        Ok((rest.len() < MAX_PADDING && rest.iter().all(|&byte| byte == 0)).then_some(rest.len()))
    }

    /// Returns the length of the value that can now be read.
    fn start_value(&mut self, claimed: u32, is_pixel_data: bool) -> u32 {
        let left =
            self.length.filter(|_| is_pixel_data).map_or(u64::MAX, |end| end.saturating_sub(self.position));
        self.unread = u64::from(claimed).min(left) as u32;
        if self.unread < claimed {
            self.flaws.insert(Flaw::CutShort);
        } else if claimed % 2 == 1 {
            self.flaws.insert(Flaw::OddLength);
        }
        self.unread
    }

    /// `None` for a stray delimiter, which is ignored.
    fn token(&mut self, head: [u8; 8]) -> Result<Option<Token>, HeaderError> {
        let [a, b, c, d, e, f, g, h] = head;
        let tag = Tag(self.u16([a, b]), self.u16([c, d]));
        let inside = self.open.last().map(|open| (open.kind, open.end.is_none()));
        let len = self.u32([e, f, g, h]);
        Ok(match (tag, inside) {
            (ITEM, Some((Kind::Sequence, _))) => {
                self.push(Kind::Item, len);
                Some(Token::Item)
            }
            (ITEM, Some((Kind::Fragments, _))) if len != UNDEFINED => {
                Some(Token::Fragment(self.start_value(len, self.depth == 0)))
            }
            (ITEM_END, Some((Kind::Item, true))) => self.close(),
            (SEQUENCE_END, Some((Kind::Sequence | Kind::Fragments, true))) => self.close(),
            (SEQUENCE_END, Some((Kind::Item, true))) if self.sequence_is_delimited() => {
                let token = self.close();
                self.owes_sequence_end = true;
                self.flaws.insert(Flaw::MissingDelimiter);
                token
            }
            (ITEM_END | SEQUENCE_END, _) => {
                self.flaws.insert(Flaw::StrayBytes);
                None
            }
            (Tag(0xFFFE, _), _) => return Err(HeaderError::malformed("an item is out of place")),
            (_, Some((kind @ (Kind::Sequence | Kind::Fragments), true)))
                if kind == Kind::Sequence || tag > tags::PIXEL_DATA =>
            {
                (self.held, self.position) = (Some(head), self.position - 8);
                self.flaws.insert(Flaw::MissingDelimiter);
                self.close()
            }
            (_, Some((Kind::Sequence | Kind::Fragments, _))) => {
                return Err(HeaderError::malformed("an item is missing"));
            }
            _ => Some(self.element(tag, [e, f, g, h])?),
        })
    }

    fn sequence_is_delimited(&self) -> bool {
        self.open.iter().nth_back(1).is_some_and(|sequence| sequence.end.is_none())
    }

    fn element(&mut self, tag: Tag, rest: [u8; 4]) -> Result<Token, HeaderError> {
        let [e, f, g, h] = rest;
        let mut stated = VR::from_binary([e, f]);
        let no_vr = stated.is_none() && self.encoding != Encoding::Implicit;
        let usual = || dictionary_vr(tag, self.signed_pixels);
        // An implicit length would be over 64 KiB, which no such value has.
        if no_vr && [g, h] != [0, 0] && [g, h] != [0xFF; 2] && has_short_length(usual()) {
            stated = Some(usual());
            self.flaws.insert(Flaw::WrongVr);
        }
        if std::mem::take(&mut self.encoding_in_doubt) && self.encoding != Encoding::BigEndian {
            let found = if stated.is_some() { Encoding::Explicit } else { Encoding::Implicit };
            if std::mem::replace(&mut self.encoding, found) != found {
                self.flaws.insert(if stated.is_some() { Flaw::ExplicitVr } else { Flaw::ImplicitVr });
            }
        }
        if self.encoding == Encoding::Implicit {
            stated = None;
        } else if stated.is_none() && e.is_ascii_uppercase() && f.is_ascii_uppercase() {
            // A VR newer than we are has the long form.
            stated = Some(VR::UN);
        } else if stated.is_none() {
            // Some writers copy implicit elements into explicit data.
            self.flaws.insert(Flaw::ImplicitVr);
        }
        let len = match stated {
            None => self.u32(rest),
            Some(vr) if has_short_length(vr) => self.u16([g, h]).into(),
            Some(_) => {
                let mut len = [0; 4];
                self.source.read_exact(&mut len)?;
                self.position += 4;
                self.u32(len)
            }
        };
        self.last_tag = tag;
        let unknown = stated == Some(VR::UN);
        let vr = stated.filter(|_| !unknown).unwrap_or_else(|| dictionary_vr(tag, self.signed_pixels));
        if len == UNDEFINED && (tag == tags::PIXEL_DATA || matches!(stated, Some(VR::OB | VR::OW))) {
            if !matches!(stated, None | Some(VR::OB | VR::OW)) {
                self.flaws.insert(Flaw::WrongVr);
            }
            self.push(Kind::Fragments, len);
            return Ok(Token::Fragments(tag));
        }
        if len == UNDEFINED || vr == VR::SQ {
            self.depth += 1;
            if self.depth > self.max_depth {
                return Err(HeaderError::TooDeep(self.max_depth));
            }
            self.push(Kind::Sequence, len);
            if unknown {
                (self.encoding, self.encoding_in_doubt) = (Encoding::Implicit, true);
            }
            return Ok(Token::Sequence(tag));
        }
        let len = self.start_value(len, tag == tags::PIXEL_DATA && self.depth == 0);
        if tag == tags::PIXEL_REPRESENTATION && len == 2 {
            self.signed_pixels = self.source.fill_buf()?.first() == Some(&1);
        }
        Ok(Token::Element(Element {
            tag,
            vr,
            len,
            big_endian: self.encoding == Encoding::BigEndian && !unknown,
        }))
    }

    fn push(&mut self, kind: Kind, len: u32) {
        let end = (len != UNDEFINED).then(|| self.position + u64::from(len));
        self.open.push(Open { kind, end, outer: self.encoding });
    }

    fn close(&mut self) -> Option<Token> {
        let open = self.open.pop()?;
        Some(match open.kind {
            Kind::Item => Token::ItemEnd,
            Kind::Fragments => Token::FragmentsEnd,
            Kind::Sequence => {
                (self.encoding, self.encoding_in_doubt, self.owes_sequence_end) = (open.outer, false, false);
                self.depth -= 1;
                Token::SequenceEnd
            }
        })
    }

    fn u16(&self, bytes: [u8; 2]) -> u16 {
        if self.encoding == Encoding::BigEndian {
            u16::from_be_bytes(bytes)
        } else {
            u16::from_le_bytes(bytes)
        }
    }

    fn u32(&self, bytes: [u8; 4]) -> u32 {
        if self.encoding == Encoding::BigEndian {
            u32::from_be_bytes(bytes)
        } else {
            u32::from_le_bytes(bytes)
        }
    }
}

/// Reads the current value or fragment as it is stored. Data that ends inside it is an error.
impl Read for Parser<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = buffer.len().min(self.unread as usize);
        if wanted == 0 {
            return Ok(0);
        }
        let count = self.source.read(&mut buffer[..wanted])?;
        if count == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.unread -= count as u32;
        self.position += count as u64;
        Ok(count)
    }
}

pub fn dictionary_vr(tag: Tag, signed_pixels: bool) -> VR {
    match StandardDataDictionary.by_tag(tag).map(|entry| entry.vr) {
        Some(VirtualVr::Exact(vr)) => vr,
        Some(VirtualVr::Xs) if signed_pixels => VR::SS,
        Some(VirtualVr::Xs) => VR::US,
        Some(_) => VR::OW,
        None => VR::UN,
    }
}

pub fn has_short_length(vr: VR) -> bool {
    use VR::*;
    !matches!(vr, OB | OD | OF | OL | OV | OW | SQ | SV | UC | UN | UR | UT | UV)
}

/// The unit in which byte order applies.
pub fn word_size(vr: VR) -> usize {
    use VR::*;
    match vr {
        US | SS | OW | AT => 2,
        UL | SL | FL | OF | OL => 4,
        FD | OD | UV | SV | OV => 8,
        _ => 1,
    }
}

pub fn swap(bytes: &mut [u8], word_size: usize) {
    match word_size {
        1 => {}
        2 => bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .for_each(|word| *word = u16::from_be_bytes(*word).to_le_bytes()),
        _ => bytes.chunks_exact_mut(word_size).for_each(<[u8]>::reverse),
    }
}
