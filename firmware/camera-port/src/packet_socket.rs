//! A Linux interface as an embassy-net driver.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};

use embassy_net_driver::{Capabilities, Driver, HardwareAddress, LinkState, RxToken, TxToken};
use fundusgate_camera_link::complete_checksum;
use rustix::io::Errno;
use tokio::io::unix::AsyncFd;

use crate::interface::Hardware;
use crate::system;

/// A `virtio_net_hdr` comes before each frame, both ways. All zeros asks for no offload.
const OFFLOAD_HEADER: usize = 10;
/// In that header's first byte: the frame is sound, but its checksum field is unfinished.
const NEEDS_CHECKSUM: u8 = 1;
const ETHERNET_HEADER: usize = 14;
/// Receive offload merges segments, up to the longest IP packet.
const LONGEST_READ: usize = OFFLOAD_HEADER + ETHERNET_HEADER + 65_535;

/// Sends and receives an interface's raw Ethernet frames.
pub struct PacketSocket {
    socket: AsyncFd<OwnedFd>,
    hardware: Hardware,
    plugged_in: Arc<AtomicBool>,
    incoming: Vec<u8>,
    outgoing: Vec<u8>,
}

/// One frame that has been received.
pub struct Incoming<'a>(&'a mut [u8]);

/// The means to send one frame.
pub struct Outgoing<'a> {
    socket: &'a OwnedFd,
    buffer: &'a mut Vec<u8>,
}

impl PacketSocket {
    /// Call it inside the tokio runtime that will poll it.
    pub fn new(socket: OwnedFd, hardware: Hardware, plugged_in: Arc<AtomicBool>) -> io::Result<Self> {
        let socket = system::watch(socket)?;
        Ok(Self { socket, hardware, plugged_in, incoming: vec![0; LONGEST_READ], outgoing: Vec::new() })
    }

    fn read(&mut self, task: &mut Context) -> Option<usize> {
        loop {
            match rustix::io::read(&self.socket, &mut self.incoming[..]) {
                Ok(length) => return Some(length),
                Err(Errno::AGAIN) => match self.socket.poll_read_ready(task) {
                    Poll::Ready(Ok(mut stale)) => stale.clear_ready(),
                    _ => return None,
                },
                // The interface went down, or the header cannot describe a frame. Each is said only once.
                Err(Errno::NETDOWN | Errno::INVAL | Errno::INTR) => {}
                Err(_) => return None,
            }
        }
    }
}

impl Driver for PacketSocket {
    type RxToken<'a> = Incoming<'a>;
    type TxToken<'a> = Outgoing<'a>;

    fn receive(&mut self, task: &mut Context) -> Option<(Incoming<'_>, Outgoing<'_>)> {
        let length = self.read(task)?;
        let (header, frame) = self.incoming[..length].split_at_mut_checked(OFFLOAD_HEADER)?;
        if header[0] & NEEDS_CHECKSUM != 0 {
            complete_checksum(frame);
        }
        Some((Incoming(frame), Outgoing { socket: self.socket.get_ref(), buffer: &mut self.outgoing }))
    }

    fn transmit(&mut self, _: &mut Context) -> Option<Outgoing<'_>> {
        Some(Outgoing { socket: self.socket.get_ref(), buffer: &mut self.outgoing })
    }

    fn link_state(&mut self, _: &mut Context) -> LinkState {
        if self.plugged_in.load(Ordering::Relaxed) { LinkState::Up } else { LinkState::Down }
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.max_transmission_unit = ETHERNET_HEADER + self.hardware.mtu;
        capabilities
    }

    fn hardware_address(&self) -> HardwareAddress {
        HardwareAddress::Ethernet(self.hardware.address)
    }
}

impl RxToken for Incoming<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

impl TxToken for Outgoing<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        let end = OFFLOAD_HEADER + length;
        if self.buffer.len() < end {
            self.buffer.resize(end, 0);
        }
        let result = write(&mut self.buffer[OFFLOAD_HEADER..end]);
        // A frame that the kernel will not take is as good as lost on the cable, and TCP sends it again.
        rustix::io::write(self.socket, &self.buffer[..end]).ok();
        result
    }
}
