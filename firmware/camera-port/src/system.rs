//! The calls for which std, rustix and tokio have no safe form: binding a packet socket, one of its options,
//! waiting on it, and the requests of netdevice(7).

#![allow(unsafe_code)]

use std::io;
use std::net::Ipv4Addr;
use std::os::fd::{AsRawFd, OwnedFd};

use rustix::net::{AddressFamily, SocketFlags, SocketType, socket_with, sockopt};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// Several whole TCP windows, with the kernel's overhead for each frame. The system may grant less.
const QUEUE_BYTES: usize = 1 << 20;

/// Opens a socket for every frame on the interface with this index. It needs CAP_NET_RAW.
pub fn open_packet_socket(index: u32) -> io::Result<OwnedFd> {
    // Without a protocol it hears nothing until it is bound, so no frame of the uplink can slip in.
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let socket = socket_with(AddressFamily::PACKET, SocketType::RAW, flags, None)?;
    sockopt::set_socket_recv_buffer_size(&socket, QUEUE_BYTES)?;
    sockopt::set_socket_send_buffer_size(&socket, QUEUE_BYTES)?;

    let (descriptor, on): (_, libc::c_int) = (socket.as_raw_fd(), 1);
    // SAFETY: the pointer and length describe `on`, which the call only reads.
    check(unsafe {
        libc::setsockopt(
            descriptor,
            libc::SOL_PACKET,
            libc::PACKET_VNET_HDR,
            (&raw const on).cast(),
            length_of(&on),
        )
    })?;
    let address = libc::sockaddr_ll {
        sll_family: AddressFamily::PACKET.as_raw(),
        sll_protocol: (libc::ETH_P_ALL as u16).to_be(),
        sll_ifindex: index.cast_signed(),
        sll_hatype: 0,
        sll_pkttype: 0,
        sll_halen: 0,
        sll_addr: [0; 8],
    };
    // SAFETY: the pointer and length describe `address`, which the call only reads.
    check(unsafe { libc::bind(descriptor, (&raw const address).cast(), length_of(&address)) })?;
    Ok(socket)
}

/// Has tokio watch a socket for frames to read.
pub fn watch(socket: OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: an `OwnedFd` stays open and the same until it is dropped, and this one is never swapped.
    Ok(unsafe { AsyncFd::register_with_interest(socket, Interest::READABLE) }?)
}

/// An interface, as the kernel sees it.
pub struct Netdevice {
    socket: OwnedFd,
    name: [u8; libc::IFNAMSIZ],
}

/// `struct ifreq`, with its union as plain bytes.
#[repr(C, align(8))]
struct Request {
    name: [u8; libc::IFNAMSIZ],
    value: [u8; 24],
}

const _: () = assert!(size_of::<Request>() >= size_of::<libc::ifreq>());

impl Netdevice {
    /// A name that no interface has fails only when it is asked about.
    pub fn new(name: &str) -> io::Result<Self> {
        let socket = socket_with(AddressFamily::INET, SocketType::DGRAM, SocketFlags::CLOEXEC, None)?;
        Ok(Self { socket, name: std::array::from_fn(|at| name.as_bytes().get(at).copied().unwrap_or(0)) })
    }

    /// The kernel's number for the interface.
    pub fn index(&self) -> io::Result<u32> {
        self.ask(libc::SIOCGIFINDEX, [0; 2]).map(u32::from_ne_bytes)
    }

    /// The longest IP packet that it carries, in bytes.
    pub fn mtu(&self) -> io::Result<u32> {
        self.ask(libc::SIOCGIFMTU, [0; 2]).map(u32::from_ne_bytes)
    }

    /// Nothing, for another kind of interface.
    pub fn ethernet_address(&self) -> io::Result<Option<[u8; 6]>> {
        let [first, second, address @ ..] = self.ask::<8>(libc::SIOCGIFHWADDR, [0; 2])?;
        Ok((u16::from_ne_bytes([first, second]) == libc::ARPHRD_ETHER).then_some(address))
    }

    /// The address that the system has given it, if any.
    pub fn ipv4_address(&self) -> Option<Ipv4Addr> {
        let [_, _, _, _, address @ ..] = self.ask::<8>(libc::SIOCGIFADDR, [0; 2]).ok()?;
        Some(address.into())
    }

    /// Whether it is switched on, with or without a cable.
    pub fn is_up(&self) -> io::Result<bool> {
        Ok(self.flags()? & libc::IFF_UP as u16 != 0)
    }

    /// Whether a cable joins it to something that is switched on.
    pub fn has_carrier(&self) -> io::Result<bool> {
        Ok(self.flags()? & libc::IFF_RUNNING as u16 != 0)
    }

    /// Switches it on. It needs CAP_NET_ADMIN.
    pub fn bring_up(&self) -> io::Result<()> {
        self.ask::<0>(libc::SIOCSIFFLAGS, (self.flags()? | libc::IFF_UP as u16).to_ne_bytes()).map(drop)
    }

    fn flags(&self) -> io::Result<u16> {
        self.ask(libc::SIOCGIFFLAGS, [0; 2]).map(u16::from_ne_bytes)
    }

    /// Returns the first bytes of the answer.
    fn ask<const N: usize>(&self, code: libc::c_ulong, argument: [u8; 2]) -> io::Result<[u8; N]> {
        let mut request = Request { name: self.name, value: [0; 24] };
        request.value[..2].copy_from_slice(&argument);
        // SAFETY: each code used above reads and writes one `ifreq`, and follows no pointer in it.
        check(unsafe { libc::ioctl(self.socket.as_raw_fd(), code as libc::Ioctl, &raw mut request) })?;
        Ok(std::array::from_fn(|at| request.value[at]))
    }
}

fn length_of<T>(_: &T) -> libc::socklen_t {
    size_of::<T>() as libc::socklen_t
}

fn check(result: libc::c_int) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
