//! Moves frames between the device, the DHCP server and the sockets.

use core::fmt;
use core::net::SocketAddrV4;
use core::task::{Context, Waker};
use core::time::Duration;

use embassy_net_driver::{Driver, HardwareAddress, LinkState, RxToken, TxToken};
use smoltcp::iface::{Config, Interface, PollResult};
use smoltcp::time::Instant;
use smoltcp::wire::EthernetAddress;

use crate::device::{Egress, Ingress};
use crate::frame::{Frame, classify};
use crate::{ConnectError, Connection, Lease, Service, SocketTable, Sockets, Subnet, dhcp};

/// The most frames taken in one turn. Then the sender gets its acknowledgement, and the caller its turn.
const FRAMES_AT_ONCE: usize = 16;
/// Each round sends one segment for each socket. This many empty a full window.
const ROUNDS_AT_ONCE: usize = 128;
/// The sockets' deadlines are checked this often.
const TICK: Duration = Duration::from_secs(1);

/// The port's address and what it serves.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub subnet: Subnet,
    /// The TCP ports that are open.
    pub services: &'a [Service],
    /// Seeds TCP's sequence numbers and local ports. It should differ at each start.
    pub seed: u64,
}

/// The error from [`Link::new`] for a driver without a unicast Ethernet address.
#[derive(Debug)]
pub struct NotEthernet;

/// The network stack of one port.
pub struct Link<'a> {
    subnet: Subnet,
    hardware: EthernetAddress,
    interface: Interface,
    dhcp: dhcp::Server,
    sockets: Sockets<'a>,
}

impl<'a> Link<'a> {
    /// Starts the stack. `buffers` is shared out among the sockets. More than [`crate::BUFFER_BYTES`] is of
    /// no use.
    pub fn new(
        driver: &mut impl Driver,
        settings: Settings<'a>,
        table: &'a mut SocketTable<'a>,
        buffers: &'a mut [u8],
    ) -> Result<Self, NotEthernet> {
        let hardware = match driver.hardware_address() {
            HardwareAddress::Ethernet(bytes) if EthernetAddress(bytes).is_unicast() => EthernetAddress(bytes),
            _ => return Err(NotEthernet),
        };
        let mut config = Config::new(hardware.into());
        config.random_seed = settings.seed;
        let mut device = Egress { driver, task: &mut Context::from_waker(Waker::noop()) };
        let mut interface = Interface::new(config, &mut device, Instant::ZERO);
        interface.update_ip_addrs(|addresses| addresses.extend([settings.subnet.0.into()]));
        Ok(Self {
            subnet: settings.subnet,
            hardware,
            interface,
            dhcp: dhcp::Server::new(settings.subnet, hardware),
            sockets: Sockets::new(settings.services, settings.seed, table, buffers),
        })
    }

    /// Takes in what has arrived. Use the sockets next, and then call [`Self::transmit`].
    /// `now` is the time on a clock that never goes back.
    pub fn receive(&mut self, driver: &mut impl Driver, task: &mut Context, now: Duration) {
        let now = instant(now);
        if driver.link_state(task) == LinkState::Down {
            // The next machine on the cable may need the address. The same one will ask for it again.
            self.dhcp = dhcp::Server::new(self.subnet, self.hardware);
        }
        for count in 1..=FRAMES_AT_ONCE {
            let Some((frame, tx_token)) = driver.receive(task) else { break };
            // Until it has answered a FIN at the edge of its window, a stray segment can crash smoltcp 0.13.
            let was_fin = frame.consume(|frame| self.take_frame(frame, tx_token, now));
            if was_fin || count == FRAMES_AT_ONCE {
                task.waker().wake_by_ref();
                break;
            }
        }
        self.sockets.advance(now);
    }

    /// Handles one frame, and says whether it was a FIN.
    fn take_frame(&mut self, frame: &[u8], tx_token: impl TxToken, now: Instant) -> bool {
        let kind = classify(frame, self.subnet);
        match kind {
            None => return false,
            Some(Frame::Dhcp(message)) => {
                if let Some(answer) = self.dhcp.answer(message, now) {
                    tx_token.consume(answer.len(), |bytes| bytes.copy_from_slice(&answer));
                }
                return false;
            }
            Some(Frame::Syn { from, port }) => self.sockets.listen_for_syn(from, port, now),
            Some(Frame::Fin | Frame::Other) => {}
        }
        self.interface.poll_ingress_single(now, &mut Ingress(Some((frame, tx_token))), &mut self.sockets.set);
        self.sockets.stop_listening();
        matches!(kind, Some(Frame::Fin))
    }

    /// Sends what is due. Returns how long the caller may sleep, unless the driver wakes `task` first.
    pub fn transmit(&mut self, driver: &mut impl Driver, task: &mut Context, now: Duration) -> Duration {
        let now = instant(now);
        let mut device = Egress { driver, task };
        let mut round = || self.interface.poll_egress(now, &mut device, &mut self.sockets.set);
        if !(0..ROUNDS_AT_ONCE).any(|_| round() == PollResult::None) {
            // smoltcp 0.13 probes without end when its FIN is acknowledged with a closed window.
            self.sockets.forget_delivered();
        }
        self.interface.poll_delay(now, &self.sockets.set).map_or(TICK, |delay| TICK.min(delay.into()))
    }

    /// Starts a TCP connection to a neighbour. [`Sockets::is_connected`] tells how it went.
    pub fn connect(&mut self, peer: SocketAddrV4, now: Duration) -> Result<Connection, ConnectError> {
        if !self.subnet.has_neighbour(*peer.ip()) {
            return Err(ConnectError::NotANeighbour);
        }
        self.sockets.connect(self.interface.context(), peer, instant(now))
    }

    /// The TCP sockets, to accept, read, write and close.
    pub fn sockets(&mut self) -> &mut Sockets<'a> {
        &mut self.sockets
    }

    /// Takes the latest lease that was not a renewal, if there has been one since the last call.
    pub fn new_lease(&mut self) -> Option<Lease> {
        self.dhcp.leases.take_new_lease()
    }
}

fn instant(now: Duration) -> Instant {
    Instant::ZERO + now.into()
}

impl fmt::Display for NotEthernet {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("the device has no usable Ethernet address")
    }
}

impl core::error::Error for NotEthernet {}
