//! JPEG streams that follow one another, as in an MPO file or a fragment that holds several frames.

use super::markers::{self, Stream};

/// Previews and their thumbnails may lie between one picture and the next.
const MAX_PREVIEWS: usize = 16;

/// Divides data where one JPEG is followed by another as large. Anything else is one picture.
pub struct Splitter {
    data: Vec<u8>,
    at: usize,
}

impl Splitter {
    /// Takes data in any format.
    pub fn new(data: Vec<u8>) -> Self {
        Self { data, at: 0 }
    }

    /// Whether every picture has been given out.
    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }
}

impl Iterator for Splitter {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let rest = &self.data[self.at..];
        if let Some(len) = start_of_second(rest) {
            self.at += len;
            return Some(rest[..len].to_vec());
        }
        self.data.drain(..std::mem::take(&mut self.at));
        Some(std::mem::take(&mut self.data)).filter(|last| !last.is_empty())
    }
}

fn start_of_second(data: &[u8]) -> Option<usize> {
    let size = |frame: &markers::Frame| (frame.width * frame.height, frame.components.len());
    let (first, _) = data.starts_with(&[0xFF, markers::START]).then(|| Stream::open(data).ok())??;
    let starts = memchr::memmem::find_iter(first.rest, &[0xFF, markers::START, 0xFF]);
    starts
        .take(MAX_PREVIEWS)
        .find(|&at| {
            Stream::open(&first.rest[at..]).is_ok_and(|(next, _)| size(&next.frame) == size(&first.frame))
        })
        .map(|at| data.len() - first.rest.len() + at)
}
