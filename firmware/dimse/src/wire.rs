//! PDUs on a stream. P-DATA is taken apart as it arrives, so memory does not depend on the lengths that a
//! peer claims, and a peer that overruns our announced PDU size does no harm.

use std::time::Duration;

use bytes::{Buf, BufMut, Bytes, BytesMut};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    time::timeout,
};

use crate::{Error, Result, Stream, error::Violation};

pub(crate) const ASSOCIATE_RQ: u8 = 1;
pub(crate) const ASSOCIATE_AC: u8 = 2;
pub(crate) const ASSOCIATE_RJ: u8 = 3;
const P_DATA: u8 = 4;
pub(crate) const RELEASE_RQ: u8 = 5;
pub(crate) const RELEASE_RP: u8 = 6;
const ABORT: u8 = 7;

pub(crate) const PDU_HEADER: usize = 6;
pub(crate) const PDV_HEADER: usize = 6;
/// 128 contexts with 60 transfer syntaxes each come to about 220 KiB.
const LARGEST_CONTROL_PDU: usize = 512 * 1024;
const SMALL_READ: usize = 4 * 1024;
const LARGE_READ: usize = 256 * 1024;
/// How long to spend on a last PDU, and on waiting for the peer to hang up after it.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) enum Received {
    /// Any PDU but P-DATA and A-ABORT, header included.
    Control(u8, Bytes),
    Data(FragmentPart),
}

/// As much of one fragment as has arrived.
pub(crate) struct FragmentPart {
    pub context_id: u8,
    pub is_command: bool,
    /// This ends the command or the data set.
    pub is_last: bool,
    pub bytes: Bytes,
}

#[derive(Clone, Copy)]
struct Fragment {
    context_id: u8,
    flags: u8,
    unread: usize,
}

pub(crate) struct Wire<S> {
    stream: S,
    pub silence: Duration,
    buffer: BytesMut,
    /// What is left of the current P-DATA after the current fragment.
    pdu_unread: usize,
    fragment: Option<Fragment>,
    has_spoken: bool,
    /// A write was dropped or failed part-way, so nothing more can be framed.
    torn: bool,
}

impl<S: Stream> Wire<S> {
    pub fn new(stream: S, silence: Duration) -> Self {
        let buffer = BytesMut::new();
        Self { stream, silence, buffer, pdu_unread: 0, fragment: None, has_spoken: false, torn: false }
    }

    /// Safe to cancel: all progress is kept in `self`.
    pub async fn read(&mut self) -> Result<Received> {
        loop {
            if let Some(arrival) = self.parse()? {
                return Ok(arrival);
            }
            if self.buffer.capacity() - self.buffer.len() < SMALL_READ {
                let is_bulk = self.fragment.is_some_and(|fragment| fragment.unread > SMALL_READ);
                self.buffer.reserve(if is_bulk { LARGE_READ } else { SMALL_READ });
            }
            match timeout(self.silence, self.stream.read_buf(&mut self.buffer)).await {
                Err(_) => return Err(Error::Silent(self.silence)),
                Ok(Ok(0)) => return Err(Error::Closed),
                // TLS says this of a peer that hangs up without its closing alert.
                Ok(Err(error)) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                    return Err(Error::Closed);
                }
                Ok(read) => read?,
            };
        }
    }

    fn parse(&mut self) -> Result<Option<Received>> {
        loop {
            if let Some(fragment) = self.fragment {
                return Ok(self.take_part(fragment).map(Received::Data));
            }
            // The headers of a PDU and of a fragment happen to be the same size.
            let Some(&header) = self.buffer.first_chunk::<PDU_HEADER>() else { return Ok(None) };
            if self.pdu_unread > 0 {
                self.start_fragment(header)?;
                continue;
            }
            let [kind, _, length @ ..] = header;
            let length = u32::from_be_bytes(length) as usize;
            if !(ASSOCIATE_RQ..=ABORT).contains(&kind) {
                return Err(self.unknown_pdu(header));
            }
            self.has_spoken = true;
            match kind {
                ABORT => return Err(Error::Aborted),
                P_DATA => {
                    self.buffer.advance(PDU_HEADER);
                    self.pdu_unread = length;
                }
                _ if length > LARGEST_CONTROL_PDU => {
                    let what = format!("a PDU of {length} bytes is over the limit of {LARGEST_CONTROL_PDU}");
                    return Err(Violation::InvalidParameter.because(what));
                }
                _ if self.buffer.len() < PDU_HEADER + length => return Ok(None),
                _ => {
                    return Ok(Some(Received::Control(
                        kind,
                        self.buffer.split_to(PDU_HEADER + length).freeze(),
                    )));
                }
            }
        }
    }

    fn start_fragment(&mut self, header: [u8; PDV_HEADER]) -> Result<()> {
        let [length @ .., context_id, flags] = header;
        let misfit = || Violation::InvalidParameter.because("a fragment's length does not fit its PDU");
        let unread = (u32::from_be_bytes(length) as usize).checked_sub(2).ok_or_else(misfit)?;
        let after_header = self.pdu_unread.checked_sub(PDV_HEADER);
        self.pdu_unread = after_header.and_then(|left| left.checked_sub(unread)).ok_or_else(misfit)?;
        self.fragment = Some(Fragment { context_id, flags, unread });
        self.buffer.advance(PDV_HEADER);
        Ok(())
    }

    fn take_part(&mut self, mut fragment: Fragment) -> Option<FragmentPart> {
        if self.buffer.is_empty() && fragment.unread > 0 {
            return None;
        }
        let bytes = self.buffer.split_to(fragment.unread.min(self.buffer.len())).freeze();
        fragment.unread -= bytes.len();
        self.fragment = (fragment.unread > 0).then_some(fragment);
        let is_last = fragment.flags & 2 != 0 && fragment.unread == 0;
        Some(FragmentPart {
            context_id: fragment.context_id,
            is_command: fragment.flags & 1 != 0,
            is_last,
            bytes,
        })
    }

    fn unknown_pdu(&self, header: [u8; PDU_HEADER]) -> Error {
        match header {
            [kind, ..] if self.has_spoken => {
                Violation::UnknownPdu.because(format!("unknown PDU type {kind:#04x}"))
            }
            [0x15 | 0x16, 3, ..] => Error::NotDicom("it uses TLS, so check the port and the TLS setting"),
            _ if [&b"GET "[..], b"POST", b"HTTP"].iter().any(|word| header.starts_with(word)) => {
                Error::NotDicom("it uses HTTP, so check the port")
            }
            _ => Error::NotDicom("its first bytes are no DICOM PDU, so check the port"),
        }
    }

    /// The time limit is on each step of progress, so a slow link is fine and a dead one is not.
    pub async fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        if std::mem::replace(&mut self.torn, true) {
            return Err(Error::Ended);
        }
        let stalled = |_| Error::Stalled(self.silence);
        while !bytes.is_empty() {
            if timeout(self.silence, self.stream.write_buf(&mut bytes)).await.map_err(stalled)?? == 0 {
                return Err(Error::Closed);
            }
        }
        timeout(self.silence, self.stream.flush()).await.map_err(stalled)??;
        self.torn = false;
        Ok(())
    }

    /// Sends a last PDU and hangs up. Closing with input unread would reset the connection and could
    /// destroy that PDU on its way, so the input is drained first.
    pub async fn close_with(&mut self, pdu: &[u8]) {
        let close = async {
            self.write(pdu).await?;
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await?;
            Ok::<_, Error>(())
        };
        // The association is over whether or not the peer hears of it.
        let _ = timeout(CLOSE_TIMEOUT, close).await;
        self.torn = true;
    }

    /// Tells the peer, if it can still listen, that `error` ends the association.
    pub async fn abort_for(&mut self, error: &Error) {
        let (source, reason) = match error {
            Error::Connection(_) | Error::Closed | Error::Aborted | Error::Rejected(_) | Error::Released => {
                return;
            }
            Error::Protocol { abort_reason, .. } => (2, *abort_reason),
            Error::NotDicom(_) => (2, Violation::UnknownPdu as u8),
            Error::Silent(_) => (2, 0),
            _ => (0, 0),
        };
        self.close_with(&short_pdu(ABORT, [0, source, reason])).await;
    }
}

/// A rejection, release or abort: these all have a reserved byte and three more.
pub(crate) fn short_pdu(kind: u8, [a, b, c]: [u8; 3]) -> [u8; 10] {
    [kind, 0, 0, 0, 0, 4, 0, a, b, c]
}

/// Appends a P-DATA of one fragment. Strict peers want no more than that in a PDU.
pub(crate) fn put_fragment(out: &mut Vec<u8>, context_id: u8, is_command: bool, is_last: bool, bytes: &[u8]) {
    out.put_slice(&[P_DATA, 0]);
    out.put_u32((PDV_HEADER + bytes.len()) as u32);
    out.put_u32((2 + bytes.len()) as u32);
    out.put_slice(&[context_id, u8::from(is_command) | u8::from(is_last) << 1]);
    out.put_slice(bytes);
}
