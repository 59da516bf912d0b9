//! The network stack of the camera's own port: ARP, ping, a DHCP server and TCP, for one IPv4 subnet.
//!
//! It needs neither std nor a heap. The caller supplies the device, the memory and the time.
//! There is one interface and no route, so nothing can be passed on.

#![no_std]

mod device;
mod dhcp;
mod frame;
mod leases;
mod link;
mod sockets;
mod subnet;

pub use frame::complete_checksum;
pub use leases::Lease;
pub use link::{Link, NotEthernet, Settings};
pub use sockets::{
    Accepted, BUFFER_BYTES, ConnectError, Connection, Ended, SOCKETS, Service, SocketTable, Sockets,
};
pub use subnet::{Subnet, SubnetError};
