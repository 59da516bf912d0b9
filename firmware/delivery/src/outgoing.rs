//! An object as it is sent: its bytes, checked on their way out.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};

use fundusgate_store::{Error as StoreError, Object, Store};
use fundusgate_uplink::{Answer, Verdict};
use ring::digest;
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf, Take};

/// Why an object whose file fails its checksum is parked.
pub const DAMAGED: &str = "the box's copy is damaged or missing: send the image again from the camera";

/// What a data set is, and what its bytes must come to.
#[derive(Clone)]
pub struct FileMeta {
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
    pub transfer_syntax: String,
    /// Of the data set, in bytes.
    pub length: u64,
    /// Of the data set, in hexadecimal.
    pub sha256: String,
}

impl FileMeta {
    /// As the store recorded it on arrival.
    pub fn of(object: &Object) -> Self {
        let Object { sop_class_uid, sop_instance_uid, transfer_syntax, size, sha256, .. } = object.clone();
        Self { sop_class_uid, sop_instance_uid, transfer_syntax, length: size, sha256 }
    }
}

/// An object or a copy of one, open and ready to send.
pub struct Outgoing {
    pub meta: FileMeta,
    pub data_set: Checked,
}

impl Outgoing {
    /// `file` is at the start of the data set.
    pub fn new(meta: FileMeta, file: File) -> Self {
        let data_set = Checked {
            file: tokio::fs::File::from_std(file).take(meta.length),
            hash: digest::Context::new(&digest::SHA256),
            expected: meta.sha256.clone(),
            fault: Arc::default(),
        };
        Self { meta, data_set }
    }

    /// An error says what should become of the delivery.
    pub fn original(store: &Store, object: &Object) -> Result<Self, Answer> {
        Ok(Self::new(FileMeta::of(object), store.open_data_set(object).map_err(unreadable)?))
    }
}

fn unreadable(error: StoreError) -> Answer {
    match error {
        StoreError::File { cause, .. }
            if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::UnexpectedEof) =>
        {
            damaged()
        }
        error => Answer::new(Verdict::TryAgain, error.to_string()),
    }
}

fn damaged() -> Answer {
    Answer::new(Verdict::Refused, DAMAGED)
}

/// Fails in place of giving its last bytes if the checksum is wrong, so that no peer ever has the
/// whole of a damaged object.
pub struct Checked {
    file: Take<tokio::fs::File>,
    hash: digest::Context,
    expected: String,
    fault: Arc<OnceLock<Answer>>,
}

impl Checked {
    /// Set if reading fails. The transport can only say that the transfer broke off.
    pub fn fault(&self) -> Arc<OnceLock<Answer>> {
        self.fault.clone()
    }

    fn is_sound_after(&mut self, bytes: &[u8]) -> bool {
        self.hash.update(bytes);
        match self.file.limit() {
            0 => hex::encode(self.hash.clone().finish()) == self.expected,
            _ => !bytes.is_empty(),
        }
    }
}

impl AsyncRead for Checked {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if buffer.remaining() == 0 {
            return Poll::Ready(Ok(()));
        }
        let before = buffer.filled().len();
        let fault = match ready!(Pin::new(&mut self.file).poll_read(cx, buffer)) {
            Ok(()) if self.is_sound_after(&buffer.filled()[before..]) => return Poll::Ready(Ok(())),
            Ok(()) => damaged(),
            Err(error) => Answer::new(Verdict::TryAgain, format!("the box cannot read its copy: {error}")),
        };
        buffer.set_filled(before);
        Poll::Ready(Err(io::Error::other(self.fault.get_or_init(|| fault).reason.clone())))
    }
}
