//! Carries bytes between one of the stack's sockets and a tokio stream. Whichever is slower sets the pace.

use std::pin::Pin;
use std::task::{Context, Poll};

use fundusgate_camera_link::{Connection, Ended, Sockets};
use tokio::io::{AsyncRead, AsyncWrite, DuplexStream, ReadBuf};

/// Each way. It takes in 20 ms of 100BASE-T while a service waits for the disk.
const BUFFER_BYTES: usize = 256 << 10;

/// One TCP connection, joined to the stream that a service reads and writes.
pub struct Bridge {
    connection: Connection,
    stream: DuplexStream,
}

impl Bridge {
    /// Also returns the service's end.
    pub fn new(connection: Connection) -> (Self, DuplexStream) {
        let (stream, far_end) = tokio::io::duplex(BUFFER_BYTES);
        (Self { connection, stream }, far_end)
    }

    /// Moves all that it can, and says whether the connection goes on.
    pub fn carry(&mut self, sockets: &mut Sockets, task: &mut Context) -> bool {
        self.carry_in(sockets, task) && self.carry_out(sockets, task)
    }

    /// Closes the connection, and gives its socket back.
    pub fn close(self, sockets: &mut Sockets) {
        sockets.close(self.connection);
    }

    fn carry_in(&mut self, sockets: &mut Sockets, task: &mut Context) -> bool {
        let mut stream = Pin::new(&mut self.stream);
        loop {
            let take = |bytes: &[u8]| match stream.as_mut().poll_write(task, bytes) {
                Poll::Pending => 0,
                // The service has gone, but its last words may still be on their way out.
                Poll::Ready(taken) => taken.unwrap_or(bytes.len()),
            };
            match sockets.read(&self.connection, take) {
                Ok(0) => return true,
                Ok(_) => {}
                Err(Ended::Finished) => return !matches!(stream.poll_shutdown(task), Poll::Ready(Err(_))),
                Err(Ended::Lost) => return false,
            }
        }
    }

    fn carry_out(&mut self, sockets: &mut Sockets, task: &mut Context) -> bool {
        let mut has_more = true;
        loop {
            let fill = |room: &mut [u8]| {
                let mut room = ReadBuf::new(room);
                let is_ready = Pin::new(&mut self.stream).poll_read(task, &mut room).is_ready();
                has_more = !is_ready || !room.filled().is_empty();
                room.filled().len()
            };
            match sockets.write(&self.connection, fill) {
                Ok(0) => return has_more,
                Ok(_) => {}
                Err(_) => return false,
            }
        }
    }
}
