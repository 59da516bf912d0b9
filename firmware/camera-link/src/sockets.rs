//! A fixed pool of TCP sockets. Every state that waits on the peer has a deadline.
//!
//! A socket listens only for the one frame that opens its connection. So all ports share the pool, and a
//! repeated SYN cannot start a second handshake that would reset the first.

use core::fmt;
use core::net::SocketAddrV4;

use heapless::Vec;
use smoltcp::iface::{Context, SocketHandle, SocketSet, SocketStorage};
use smoltcp::socket::tcp::{RecvError, Socket, SocketBuffer, State};
use smoltcp::time::{Duration, Instant};

/// The most TCP connections at once, over all ports.
pub const SOCKETS: usize = 32;
/// The most that needs no window scaling. With scaling, smoltcp 0.13 takes the window of its own SYN for
/// a scaled one, and panics when a peer sends past the buffer.
const WINDOW: usize = 65_535;
/// The memory that gives every socket a full window in both directions.
pub const BUFFER_BYTES: usize = SOCKETS * 2 * WINDOW;

const HANDSHAKE: Duration = Duration::from_secs(20);
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// For a peer that answers nothing, keep-alives included.
const SILENCE: Duration = Duration::from_secs(60);
/// For a peer that answers but takes no data.
const STALL: Duration = Duration::from_secs(300);
/// For the last data and the goodbyes, after `close`.
const LINGER: Duration = Duration::from_secs(30);
const FIRST_DYNAMIC_PORT: u16 = 0xC000;

/// An open port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Service {
    pub port: u16,
    /// Connections past this many at once are refused, so that one service cannot starve another.
    pub connections: usize,
}

/// Memory for the sockets' state.
#[derive(Default)]
pub struct SocketTable<'a>([SocketStorage<'a>; SOCKETS]);

/// A handle to one socket, which stays taken until this is given to [`Sockets::close`].
#[derive(Debug)]
#[must_use]
pub struct Connection(usize);

/// An incoming connection, from [`Sockets::accept`].
#[derive(Debug)]
pub struct Accepted {
    pub connection: Connection,
    pub peer: SocketAddrV4,
    /// The local port, which tells the service.
    pub port: u16,
}

/// Why an outgoing connection was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConnectError {
    /// The address is not that of another machine in the subnet.
    NotANeighbour,
    NoFreeSocket,
    Refused,
    NoAnswer,
}

/// Why a connection can no longer be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ended {
    /// The peer has sent all it had, and may still be listening.
    Finished,
    /// The connection was reset or timed out.
    Lost,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Free,
    Accepting,
    Connecting,
    InUse,
    /// Timed out, while the caller still holds the connection.
    Expired,
    Closing,
}

struct Slot {
    handle: SocketHandle,
    phase: Phase,
    /// The local port.
    port: u16,
    deadline: Instant,
}

/// The TCP sockets of a [`Link`](crate::Link).
pub struct Sockets<'a> {
    pub(crate) set: SocketSet<'a>,
    slots: Vec<Slot, SOCKETS>,
    services: &'a [Service],
    last_port: u16,
    now: Instant,
}

impl<'a> Sockets<'a> {
    pub(crate) fn new(
        services: &'a [Service],
        seed: u64,
        table: &'a mut SocketTable<'a>,
        buffers: &'a mut [u8],
    ) -> Self {
        let mut set = SocketSet::new(&mut table.0[..]);
        let size = (buffers.len() / (2 * SOCKETS)).clamp(1, WINDOW);
        let slots = (buffers.chunks_exact_mut(2 * size).take(SOCKETS))
            .map(|memory| {
                let (incoming, outgoing) = memory.split_at_mut(size);
                let mut socket = Socket::new(SocketBuffer::new(incoming), SocketBuffer::new(outgoing));
                socket.set_keep_alive(Some(KEEP_ALIVE));
                socket.set_timeout(Some(SILENCE));
                // DICOM waits for each answer, so either delay would be paid for every image.
                socket.set_ack_delay(None);
                socket.set_nagle_enabled(false);
                Slot { handle: set.add(socket), phase: Phase::Free, port: 0, deadline: Instant::ZERO }
            })
            .collect();
        Self { set, slots, services, last_port: seed as u16, now: Instant::ZERO }
    }

    /// The next incoming connection whose handshake is complete.
    pub fn accept(&mut self) -> Option<Accepted> {
        self.slots.iter_mut().enumerate().find_map(|(index, slot)| {
            let socket = self.set.get::<Socket>(slot.handle);
            let peer = peer_of(socket).filter(|_| slot.phase == Phase::Accepting && socket.may_send())?;
            (slot.phase, slot.deadline) = (Phase::InUse, self.now + STALL);
            Some(Accepted { connection: Connection(index), peer, port: slot.port })
        })
    }

    /// Whether an outgoing connection's handshake is complete.
    pub fn is_connected(&self, connection: &Connection) -> Result<bool, ConnectError> {
        let slot = &self.slots[connection.0];
        match slot.phase {
            Phase::Expired => Err(ConnectError::NoAnswer),
            Phase::Connecting if !self.set.get::<Socket>(slot.handle).is_open() => Err(ConnectError::Refused),
            phase => Ok(phase == Phase::InUse),
        }
    }

    /// Shows `take` the next bytes, if there are any. It returns how many it took, and so does this.
    pub fn read(
        &mut self,
        connection: &Connection,
        take: impl FnOnce(&[u8]) -> usize,
    ) -> Result<usize, Ended> {
        let taken = self.socket(connection.0).recv(|bytes| {
            let count = if bytes.is_empty() { 0 } else { take(bytes) };
            (count, count)
        });
        taken.map_err(|error| if error == RecvError::Finished { Ended::Finished } else { Ended::Lost })
    }

    /// Gives `fill` room for bytes to send, if there is any. It returns how many it put, and so does this.
    pub fn write(
        &mut self,
        connection: &Connection,
        fill: impl FnOnce(&mut [u8]) -> usize,
    ) -> Result<usize, Ended> {
        let filled = self.socket(connection.0).send(|room| {
            let count = if room.is_empty() { 0 } else { fill(room) };
            (count, count)
        });
        filled.map_err(|_| Ended::Lost)
    }

    /// Ends the connection after what was written has been delivered.
    pub fn close(&mut self, connection: Connection) {
        let socket = self.socket(connection.0);
        if socket.may_send() {
            socket.close()
        } else {
            socket.abort()
        }
        self.enter(connection.0, Phase::Closing, self.now + LINGER);
    }

    /// Whether no peer is still owed data or a FIN.
    pub fn are_idle(&self) -> bool {
        self.slots.iter().all(|slot| {
            matches!(
                self.set.get::<Socket>(slot.handle).state(),
                State::Closed | State::FinWait2 | State::TimeWait
            )
        })
    }

    pub(crate) fn connect(
        &mut self,
        context: &mut Context,
        peer: SocketAddrV4,
        now: Instant,
    ) -> Result<Connection, ConnectError> {
        let index = self.reclaim().ok_or(ConnectError::NoFreeSocket)?;
        let port = self.unused_port();
        self.socket(index).connect(context, peer, port).map_err(|_| ConnectError::NotANeighbour)?;
        self.slots[index].port = port;
        self.enter(index, Phase::Connecting, now + HANDSHAKE);
        Ok(Connection(index))
    }

    /// Has a socket listen for the SYN that is about to be processed. Without one, smoltcp refuses it.
    pub(crate) fn listen_for_syn(&mut self, from: SocketAddrV4, port: u16, now: Instant) {
        let Some(service) = self.services.iter().find(|service| service.port == port) else { return };
        let same_peer = self.slots.iter().position(|slot| {
            let socket = self.set.get::<Socket>(slot.handle);
            slot.port == port && peer_of(socket) == Some(from) && socket.state() != State::Closed
        });
        match same_peer {
            Some(index)
                if self.slots[index].phase == Phase::Closing && self.socket(index).send_queue() == 0 =>
            {
                self.free(index)
            }
            // A repeat, or a peer that restarted: then the next keep-alive ends the old connection.
            Some(_) => return,
            None => {}
        }
        let busy = |slot: &&Slot| slot.port == port && !matches!(slot.phase, Phase::Free | Phase::Closing);
        if self.slots.iter().filter(busy).count() < service.connections
            && let Some(index) = self.reclaim()
            && self.socket(index).listen(port).is_ok()
        {
            self.slots[index].port = port;
            self.enter(index, Phase::Accepting, now + HANDSHAKE);
        }
    }

    /// Frees a socket whose SYN proved bad, or whose handshake was reset.
    pub(crate) fn stop_listening(&mut self) {
        for index in 0..self.slots.len() {
            if self.slots[index].phase == Phase::Accepting && self.socket(index).is_listening() {
                self.free(index);
            }
        }
    }

    /// Frees the closed connections that have delivered everything, and only await the peer's FIN.
    pub(crate) fn forget_delivered(&mut self) {
        for index in 0..self.slots.len() {
            if self.socket(index).state() == State::FinWait2 {
                self.free(index);
            }
        }
    }

    /// Moves each socket on, by its state and its deadline.
    pub(crate) fn advance(&mut self, now: Instant) {
        self.now = now;
        for index in 0..self.slots.len() {
            let Slot { phase, deadline, handle, .. } = self.slots[index];
            let socket = self.set.get_mut::<Socket>(handle);
            let over = now >= deadline || socket.remote_endpoint().is_none();
            match phase {
                Phase::Accepting | Phase::Closing if over => self.free(index),
                Phase::Connecting | Phase::InUse if socket.can_send() => {
                    self.enter(index, Phase::InUse, now + STALL)
                }
                Phase::Connecting | Phase::InUse if now >= deadline => {
                    socket.abort();
                    self.enter(index, Phase::Expired, now);
                }
                Phase::Closing if socket.can_recv() => {
                    // Nobody will read it, and a full window would hold back the peer's FIN.
                    socket.recv(|bytes| (bytes.len(), ())).ok();
                }
                _ => {}
            }
        }
    }

    /// A free socket, or else the one that has been closing for longest, by choice one with nothing to send.
    fn reclaim(&mut self) -> Option<usize> {
        let (index, _) = (self.slots.iter().enumerate())
            .filter(|(_, slot)| matches!(slot.phase, Phase::Free | Phase::Closing))
            .min_by_key(|(_, slot)| (self.set.get::<Socket>(slot.handle).send_queue() > 0, slot.deadline))?;
        self.free(index);
        Some(index)
    }

    fn free(&mut self, index: usize) {
        let socket = self.socket(index);
        // An aborted socket goes on asking ARP for its peer, to send it a reset. Listening makes it forget.
        socket.abort();
        socket.listen(1).ok();
        socket.close();
        self.enter(index, Phase::Free, Instant::ZERO);
    }

    fn unused_port(&mut self) -> u16 {
        loop {
            self.last_port = self.last_port.wrapping_add(1) | FIRST_DYNAMIC_PORT;
            let services = self.services.iter().map(|service| service.port);
            if services.chain(self.slots.iter().map(|slot| slot.port)).all(|port| port != self.last_port) {
                return self.last_port;
            }
        }
    }

    fn enter(&mut self, index: usize, phase: Phase, deadline: Instant) {
        let slot = &mut self.slots[index];
        (slot.phase, slot.deadline) = (phase, deadline);
    }

    fn socket(&mut self, index: usize) -> &mut Socket<'a> {
        self.set.get_mut(self.slots[index].handle)
    }
}

fn peer_of(socket: &Socket) -> Option<SocketAddrV4> {
    let endpoint = socket.remote_endpoint()?;
    let smoltcp::wire::IpAddress::Ipv4(address) = endpoint.addr;
    Some(SocketAddrV4::new(address, endpoint.port))
}

impl fmt::Display for ConnectError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::NotANeighbour => "that is not the address of a machine on the camera's port",
            Self::NoFreeSocket => "the camera's port has too many connections open",
            Self::Refused => "connection refused on the camera's port",
            Self::NoAnswer => "no answer on the camera's port",
        })
    }
}

impl core::error::Error for ConnectError {}
