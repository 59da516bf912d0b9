//! A cap on the bytes sent each second.

use std::io;
use std::num::NonZeroU64;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep};

/// Bytes leave in slices worth this much time, so that other traffic gets a turn between them.
const SLICES_A_SECOND: u64 = 10;

/// A rate limit on what is read from a file, or on what is written to a connection.
pub struct Paced<T> {
    inner: T,
    direction: Direction,
    bytes_a_second: Option<NonZeroU64>,
    pause: Pin<Box<Sleep>>,
}

#[derive(PartialEq, Eq)]
enum Direction {
    Reading,
    Writing,
}

impl<T> Paced<T> {
    /// Limits reads from `file`. `None` sets no limit.
    pub fn reading(file: T, bytes_a_second: Option<NonZeroU64>) -> Self {
        Self {
            inner: file,
            direction: Direction::Reading,
            bytes_a_second,
            pause: Box::pin(sleep(Duration::ZERO)),
        }
    }

    /// Limits writes to `connection`, and not reads from it. `None` sets no limit.
    pub fn writing(connection: T, bytes_a_second: Option<NonZeroU64>) -> Self {
        Self { direction: Direction::Writing, ..Self::reading(connection, bytes_a_second) }
    }

    fn cap_on(&self, direction: Direction) -> Option<NonZeroU64> {
        self.bytes_a_second.filter(|_| self.direction == direction)
    }

    fn charge(&mut self, bytes: usize, cap: NonZeroU64) {
        let cost = Duration::from_secs_f64(bytes as f64 / cap.get() as f64);
        self.pause.as_mut().reset(Instant::now() + cost);
    }
}

fn slice(wanted: usize, cap: NonZeroU64) -> usize {
    wanted.min(usize::try_from(cap.get().div_ceil(SLICES_A_SECOND)).unwrap_or(usize::MAX))
}

impl<T: AsyncRead + Unpin> AsyncRead for Paced<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let Some(cap) = self.cap_on(Direction::Reading) else {
            return Pin::new(&mut self.inner).poll_read(cx, buffer);
        };
        ready!(self.pause.as_mut().poll(cx));
        let mut part = ReadBuf::new(buffer.initialize_unfilled_to(slice(buffer.remaining(), cap)));
        ready!(Pin::new(&mut self.inner).poll_read(cx, &mut part))?;
        let read = part.filled().len();
        buffer.advance(read);
        self.charge(read, cap);
        Poll::Ready(Ok(()))
    }
}

impl<T: AsyncWrite + Unpin> AsyncWrite for Paced<T> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let Some(cap) = self.cap_on(Direction::Writing) else {
            return Pin::new(&mut self.inner).poll_write(cx, bytes);
        };
        ready!(self.pause.as_mut().poll(cx));
        let written = ready!(Pin::new(&mut self.inner).poll_write(cx, &bytes[..slice(bytes.len(), cap)]))?;
        self.charge(written, cap);
        Poll::Ready(Ok(written))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_shutdown(cx)
    }
}
