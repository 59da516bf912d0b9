//! A DICOM peer that says what the input has it say.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use fundusgate_dimse::uid;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::runtime::{Builder, Runtime};

use crate::{record, records};

pub const PATIENCE: Duration = Duration::from_secs(600);
pub const PHOTOGRAPH: &str = "1.2.840.10008.5.1.4.1.1.77.1.5.1";
/// Records of kind 1 to 7 are PDUs. These two are last fragments on context 1, and 0 is bare bytes.
pub const DATA: u8 = 10;
pub const COMMAND: u8 = 11;

pub struct Peer<'a> {
    script: &'a [u8],
    step: usize,
    heard: &'a mut Vec<u8>,
}

/// Runs `ours` twice, with the script whole and in pieces. It must find and say the same both times.
pub fn converse(
    input: &[u8],
    ours: impl AsyncFn(Peer<'_>, &mut Vec<String>) -> fundusgate_dimse::Result<()>,
) -> bool {
    thread_local!(static RUNTIME: Runtime = Builder::new_current_thread().enable_time().build().expect("a runtime"));
    let script = script(input);
    let [whole, cut] = [usize::MAX, 1 + input.len() % 61].map(|step| {
        let (mut heard, mut found) = (Vec::new(), Vec::new());
        let peer = Peer { script: &script, step, heard: &mut heard };
        let ending = RUNTIME.with(|runtime| runtime.block_on(ours(peer, &mut found)));
        (ending.map_err(|error| error.to_string()), found, heard)
    });
    assert_eq!(whole, cut, "it matters how the bytes are cut up");
    let (ending, _, heard) = whole;
    ending.as_ref().err().inspect(|error| assert_printable(error));
    let mut rest = &heard[..];
    while let Some((&[kind, _, length @ ..], body)) = rest.split_first_chunk::<6>() {
        rest = body.get(u32::from_be_bytes(length) as usize..).expect("a whole PDU");
        assert!(
            matches!(kind, 1 | 2 | 4..=6) || (matches!(kind, 3 | 7) && rest.is_empty()),
            "PDU {kind} is out of place"
        );
    }
    assert!(rest.is_empty());
    ending.is_ok()
}

/// A peer's words reach the log.
pub fn assert_printable(text: &str) {
    assert!(!text.contains(char::is_control), "{text:?}");
}

fn script(input: &[u8]) -> Vec<u8> {
    let counted = |body: &[u8]| [&(body.len() as u32).to_be_bytes(), body].concat();
    let bytes = |(kind, body): (u8, &[u8])| match kind {
        0 => body.to_vec(),
        1..=7 => [vec![kind, 0], counted(body)].concat(),
        _ => [vec![4, 0], counted(&counted(&[&[1 + 2 * (kind >> 6), kind & 3], body].concat()))].concat(),
    };
    records(input).map(bytes).collect::<Vec<_>>().concat()
}

pub fn item(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[kind, 0], &(body.len() as u16).to_be_bytes(), body].concat()
}

/// The record of an A-ASSOCIATE, with every kind of user information.
pub fn associate(kind: u8, contexts: &[u8]) -> Vec<u8> {
    let class = [&[0, PHOTOGRAPH.len() as u8], PHOTOGRAPH.as_bytes(), &[1, 1]].concat();
    let user = [
        item(0x51, &[0, 0, 0, 64]),
        item(0x52, b"1.2"),
        item(0x53, &[0, 1, 0, 1]),
        item(0x54, &class),
        item(0x55, b"V1"),
        item(0x56, &class),
        item(0x58, b"\x02\0\0\x01u\0\x01p"),
    ];
    let fixed = [&[0, 1, 0, 0][..], b"BOX             PEER            ", &[0; 32]].concat();
    let application = item(0x10, uid::APPLICATION_CONTEXT.as_bytes());
    record(kind, &[&fixed, &application, contexts, &item(0x50, &user.concat())].concat())
}

/// The record of a command with these numbers, a SOP class and instance, and a comment.
pub fn command(numbers: &[(u16, u16)]) -> Vec<u8> {
    let numbers = numbers.iter().flat_map(|&(tag, value)| [0, tag, 2, 0, value]).flat_map(u16::to_le_bytes);
    let texts = b"\0\0\x02\0\x04\0\0\x001.2\0\0\0\0\x10\x04\0\0\x001.3\0\0\0\x02\x09\x02\0\0\0no";
    record(COMMAND, &numbers.chain(*texts).collect::<Vec<_>>())
}

impl AsyncRead for Peer<'_> {
    fn poll_read(mut self: Pin<&mut Self>, _: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let (now, later) = self.script.split_at(self.step.min(self.script.len()).min(buffer.remaining()));
        buffer.put_slice(now);
        self.script = later;
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Peer<'_> {
    fn poll_write(mut self: Pin<&mut Self>, _: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.heard.extend_from_slice(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
