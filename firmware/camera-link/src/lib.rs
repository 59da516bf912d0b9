//! The network stack of the camera's own port: ARP, ping, a DHCP server and TCP, for one IPv4 subnet.
//!
//! It needs neither std nor a heap. The caller supplies the device, the memory and the time.
//! There is one interface and no route, so nothing can be passed on.
//!
//! One turn of the caller's loop, on any `embassy_net_driver::Driver`:
//!
//! ```
//! use core::task::{Context, Waker};
//! use core::time::Duration;
//!
//! use fundusgate_camera_link::{BUFFER_BYTES, Link, Service, Settings, SocketTable};
//! # use embassy_net_driver::{Capabilities, Driver, HardwareAddress, LinkState, RxToken, TxToken};
//! # struct Idle;
//! # impl RxToken for Idle { fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, f: F) -> R { f(&mut []) } }
//! # impl TxToken for Idle { fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, _: usize, f: F) -> R { f(&mut []) } }
//! # impl Driver for Idle {
//! #     type RxToken<'a> = Idle;
//! #     type TxToken<'a> = Idle;
//! #     fn receive(&mut self, _: &mut Context) -> Option<(Idle, Idle)> { None }
//! #     fn transmit(&mut self, _: &mut Context) -> Option<Idle> { None }
//! #     fn link_state(&mut self, _: &mut Context) -> LinkState { LinkState::Up }
//! #     fn capabilities(&self) -> Capabilities { Capabilities::default() }
//! #     fn hardware_address(&self) -> HardwareAddress { HardwareAddress::Ethernet([2, 0, 0, 0, 0, 1]) }
//! # }
//! # let (mut driver, task, now) = (Idle, &mut Context::from_waker(Waker::noop()), Duration::ZERO);
//!
//! let services = [Service { port: 11112, connections: 12 }];
//! let settings = Settings { subnet: "192.168.77.1/24".parse()?, services: &services, seed: 1 };
//! let (mut table, mut buffers) = (SocketTable::default(), vec![0; BUFFER_BYTES]);
//! let mut link = Link::new(&mut driver, settings, &mut table, &mut buffers)?;
//!
//! link.receive(&mut driver, task, now);
//! while let Some(accepted) = link.sockets().accept() {
//!     link.sockets().close(accepted.connection);
//! }
//! let sleep = link.transmit(&mut driver, task, now);
//! assert_eq!(sleep, Duration::from_secs(1));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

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
