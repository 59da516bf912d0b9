//! A multipart body (RFC 2046) as a series of events, in bounded memory and with no I/O of its own.

use bytes::{Buf, Bytes, BytesMut};
use memchr::memmem;

const LONGEST_HEADERS: usize = 8 << 10;
/// The standard says 70, and Orthanc writes more.
const LONGEST_BOUNDARY: usize = 256;

/// A Content-Type.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MediaType {
    /// Such as `application/dicom`, in lower case.
    pub essence: String,
    parameters: Vec<(String, String)>,
}

impl MediaType {
    /// Takes values that should be quoted and are not, as in `type=application/dicom`.
    pub fn parse(text: &str) -> Self {
        let mut quoted = false;
        let mut pieces = text.split(|character| {
            quoted ^= character == '"';
            character == ';' && !quoted
        });
        let essence = pieces.next().unwrap_or_default().trim().to_ascii_lowercase();
        let parameter = |piece: &str| {
            let (name, value) = piece.split_once('=')?;
            Some((name.trim().to_ascii_lowercase(), value.trim().trim_matches('"').to_owned()))
        };
        Self { essence, parameters: pieces.filter_map(parameter).collect() }
    }

    /// The value of a parameter such as `boundary`. Give its name in lower case.
    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }
}

/// The headers of one part that the box has a use for.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct PartHeaders {
    pub media_type: MediaType,
    /// Its Content-Location, or empty.
    pub location: String,
    /// Has the `name` of a form's field, and the `filename` if it is a file.
    pub disposition: MediaType,
}

/// The next thing found in a body.
#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    /// A part starts.
    Begin(PartHeaders),
    /// More of the part's content.
    Data(Bytes),
    /// The part is whole.
    End,
    /// The closing boundary.
    Finished,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Preamble,
    Headers,
    Body,
    Finished,
}

/// Splits a body into parts, as its bytes are pushed in.
pub struct Parser {
    /// A line feed, two hyphens and the boundary.
    delimiter: Vec<u8>,
    /// Whether lines end in CR LF. If they do not, a CR before a delimiter is the part's own last byte.
    carriage_returns: bool,
    buffer: BytesMut,
    state: State,
}

impl Parser {
    /// For a body with this boundary, as the Content-Type gives it.
    pub fn new(boundary: &str) -> Result<Self, &'static str> {
        if !(1..=LONGEST_BOUNDARY).contains(&boundary.len()) {
            return Err("the Content-Type needs a boundary of 1 to 256 characters");
        }
        let delimiter = format!("\n--{boundary}").into_bytes();
        Ok(Self { delimiter, carriage_returns: true, buffer: BytesMut::from("\n"), state: State::Preamble })
    }

    /// Call this only when `next` has asked for more, and the buffer stays small.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// `None` asks for more input.
    pub fn next_event(&mut self) -> Result<Option<Event>, &'static str> {
        match self.state {
            State::Finished => Ok(Some(Event::Finished)),
            State::Headers => self.headers(),
            State::Preamble => {
                let (content, delimiter) = self.find_delimiter();
                self.buffer.advance(content);
                let Some(length) = delimiter else { return Ok(None) };
                self.pass_delimiter(length);
                self.carriage_returns = self.buffer.first() != Some(&b'\n');
                self.next_event()
            }
            State::Body => Ok(match self.find_delimiter() {
                (0, None) => None,
                (0, Some(length)) => {
                    self.pass_delimiter(length);
                    Some(Event::End)
                }
                (content, _) => Some(Event::Data(self.buffer.split_to(content).freeze())),
            }),
        }
    }

    /// How many bytes are certainly content, and the length of the delimiter after them if there is one.
    fn find_delimiter(&self) -> (usize, Option<usize>) {
        for at in memmem::find_iter(&self.buffer, &self.delimiter) {
            let end = at + self.delimiter.len();
            let start = at - usize::from(self.carriage_returns && self.buffer[..at].ends_with(b"\r"));
            match self.buffer[end..] {
                [] | [b'-'] => return (start, None),
                [b'-', b'-', ..] | [b'\r' | b'\n' | b' ' | b'\t', ..] => return (start, Some(end - start)),
                _ => {}
            }
        }
        (self.buffer.len().saturating_sub(self.delimiter.len()), None)
    }

    fn pass_delimiter(&mut self, length: usize) {
        self.buffer.advance(length);
        self.state = if self.buffer.starts_with(b"--") { State::Finished } else { State::Headers };
    }

    fn headers(&mut self) -> Result<Option<Event>, &'static str> {
        let window = &self.buffer[..self.buffer.len().min(LONGEST_HEADERS)];
        let blank_line = |ending: &[u8]| memmem::find(window, ending).map(|at| at + ending.len());
        let Some(length) = blank_line(b"\n\r\n").into_iter().chain(blank_line(b"\n\n")).min() else {
            let too_long = window.len() == LONGEST_HEADERS;
            return if too_long { Err("a part's headers are over 8 KiB") } else { Ok(None) };
        };
        let mut headers = PartHeaders::default();
        let text = self.buffer.split_to(length);
        for (name, value) in String::from_utf8_lossy(&text).lines().filter_map(|line| line.split_once(':')) {
            match name.trim().to_ascii_lowercase().as_str() {
                "content-type" => headers.media_type = MediaType::parse(value),
                "content-disposition" => headers.disposition = MediaType::parse(value),
                "content-location" => headers.location = value.trim().to_owned(),
                _ => {}
            }
        }
        self.state = State::Body;
        Ok(Some(Event::Begin(headers)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The whole parts as "type|content", and whether the body was closed.
    fn parts(body: &str, step: usize) -> Result<(Vec<String>, bool), &'static str> {
        let (mut parser, mut pieces) = (Parser::new("b1")?, body.as_bytes().chunks(step));
        let (mut whole, mut current) = (Vec::new(), String::new());
        loop {
            match parser.next_event()? {
                Some(Event::Begin(headers)) => current = headers.media_type.essence + "|",
                Some(Event::Data(bytes)) => current += str::from_utf8(&bytes).unwrap_or_default(),
                Some(Event::End) => whole.push(current.clone()),
                Some(Event::Finished) => return Ok((whole, true)),
                None => match pieces.next() {
                    Some(piece) => parser.push(piece),
                    None => return Ok((whole, false)),
                },
            }
        }
    }

    #[test]
    fn parts_are_the_same_however_the_body_is_cut_up() {
        for (body, expected, closed) in [
            (
                "--b1\r\nCONTENT-TYPE: A/b; x=1\r\n\r\none\r\r\n--b1 \r\n\r\n\r\n--b1--",
                &["a/b|one\r", "|"][..],
                true,
            ),
            ("before\r\n--b1\r\n\r\nx\r\n--b12\r\n--b1-\r\n--b1--\r\nafter", &["|x\r\n--b12\r\n--b1-"], true),
            ("--b1\nContent-Type:a/b\n\nkeeps its\r\n--b1--\n", &["a/b|keeps its\r"], true),
            ("--b1\r\n\r\nwhole\r\n--b1\r\n\r\ncut short\r\n--b1", &["|whole"], false),
            ("--b1--\r\n", &[], true),
            ("no boundary at all", &[], false),
        ] {
            for step in 1..=body.len() {
                let (found, finished) = parts(body, step).unwrap();
                assert_eq!((found.join("/"), finished), (expected.join("/"), closed), "{body:?} by {step}");
            }
        }
    }

    #[test]
    fn endless_headers_are_refused() {
        assert!(parts(&format!("--b1\r\n{}", "a: b\r\n".repeat(2000)), 999).is_err());
    }

    #[test]
    fn parameters_may_be_quoted_or_not() {
        let parsed = MediaType::parse("Multipart/Related;TYPE=application/dicom; boundary=\"a;b=C\"");
        assert_eq!(parsed.essence, "multipart/related");
        assert_eq!(
            (parsed.parameter("type"), parsed.parameter("boundary")),
            (Some("application/dicom"), Some("a;b=C"))
        );
    }
}
