//! Divides encapsulated pixel data into frames by what its fragments hold, whatever the tags say.

use std::io::Read;

use fundusgate_codecs::jpeg::{self, Splitter};

use crate::layout::Layout;
use crate::parser::{Parser, Token};
use crate::{DecodeError, HeaderError, syntax};

/// Room for a compressed frame's tables, thumbnails and colour profile.
const FRAME_OVERHEAD: usize = 32 << 20;
/// An EXIF thumbnail starts as a frame does, and lies within this many bytes of its frame's start.
const THUMBNAIL_REACH: usize = 128 << 10;

/// What comes next.
enum Lookahead {
    /// The parser has read `start` of this fragment.
    Fragment {
        start: Vec<u8>,
        len: usize,
    },
    Damage(HeaderError),
    End,
}

/// Reads encapsulated frames, looking one fragment ahead to see where each ends.
pub struct Fragments {
    ahead: Lookahead,
    /// Frames that shared their fragments with the last one.
    joined: Splitter,
}

impl Fragments {
    /// `parser` has just given the pixel data's token.
    pub fn new(parser: &mut Parser<'_>) -> Self {
        let ahead = match look_ahead(parser) {
            // The first item is the offset table, unless the sender has left that out.
            Lookahead::Fragment { start, .. } if !starts_codestream(&start) && !starts_rle(&start) => {
                next_fragment(parser)
            }
            ahead => ahead,
        };
        Self { ahead, joined: Splitter::new(Vec::new()) }
    }

    pub fn has_more(&self) -> bool {
        !matches!(self.ahead, Lookahead::End) || !self.joined.is_empty()
    }

    /// The next frame's fragments, joined.
    pub fn next_frame(
        &mut self,
        parser: &mut Parser<'_>,
        layout: &Layout,
        transfer_syntax: &str,
    ) -> Result<Vec<u8>, DecodeError> {
        if let Some(frame) = self.joined.next() {
            return Ok(frame);
        }
        let frame_bytes = layout.frame_bytes() as usize;
        let most = (layout.width * layout.height * 12).min(frame_bytes.saturating_mul(2)) + FRAME_OVERHEAD;
        let starts_frame = |before: &[u8], start: &[u8]| match transfer_syntax {
            syntax::RLE => layout.frames > 1 || starts_rle(start),
            syntax::ENCAPSULATED_UNCOMPRESSED => before.len() >= frame_bytes,
            _ => starts_codestream(start) && !is_thumbnail(before),
        };
        let mut data = Vec::new();
        loop {
            match std::mem::replace(&mut self.ahead, Lookahead::End) {
                Lookahead::Fragment { start, len } if data.is_empty() || !starts_frame(&data, &start) => {
                    if data.len() + len > most {
                        return Err(DecodeError::corrupt(
                            "a frame is far larger than its rows and columns allow",
                        ));
                    }
                    data.try_reserve(len)
                        .map_err(|_| DecodeError::TooMuchMemory((data.len() + len) as u64))?;
                    data.extend(start);
                    parser.read_to_end(&mut data)?;
                    self.ahead = next_fragment(parser);
                }
                Lookahead::Damage(error) if data.is_empty() || matches!(error, HeaderError::Io(_)) => {
                    return Err(error.into());
                }
                ahead => {
                    (self.ahead, self.joined) = (ahead, Splitter::new(data));
                    return self.joined.next().ok_or_else(|| DecodeError::corrupt("a frame is missing"));
                }
            }
        }
    }
}

fn look_ahead(parser: &mut Parser<'_>) -> Lookahead {
    let mut look = || {
        let Some(Token::Fragment(len)) = parser.next()? else { return Ok(Lookahead::End) };
        let mut start = Vec::new();
        parser.by_ref().take(8).read_to_end(&mut start)?;
        Ok(Lookahead::Fragment { start, len: len as usize })
    };
    look().unwrap_or_else(Lookahead::Damage)
}

/// Passes over empty ones.
fn next_fragment(parser: &mut Parser<'_>) -> Lookahead {
    loop {
        match look_ahead(parser) {
            Lookahead::Fragment { len: 0, .. } => {}
            ahead => return ahead,
        }
    }
}

fn starts_codestream(data: &[u8]) -> bool {
    matches!(data, [0xFF, 0xD8, 0xFF, ..] | [0xFF, 0x4F, 0xFF, 0x51, ..] | [0, 0, 0, 12, b'j', b'P', ..])
}

/// Whether `data` starts as an RLE header does: the number of segments, and where the first one is.
pub fn starts_rle(data: &[u8]) -> bool {
    matches!(data, [1..=15, 0, 0, 0, 64, 0, 0, 0, ..])
}

/// Whether a JPEG that starts after `before` is the thumbnail in its header.
fn is_thumbnail(before: &[u8]) -> bool {
    before.len() < THUMBNAIL_REACH && jpeg::ends_in_header(before)
}
