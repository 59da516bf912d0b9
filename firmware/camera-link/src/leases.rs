//! Which machine has which address.
//!
//! Nothing is saved. An address follows from the machine's hardware address, and a machine that asks
//! for the one it had gets it if it is free, so a restart of the box changes nothing.

use core::net::Ipv4Addr;

use heapless::Vec;
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::EthernetAddress;

use crate::Subnet;

pub const LEASE_SECONDS: u32 = 24 * 60 * 60;
const REMEMBERED: usize = 32;

/// An address that the DHCP server has given out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lease {
    /// The client's MAC address.
    pub machine: EthernetAddress,
    pub address: Ipv4Addr,
}

struct Entry {
    /// Nobody, for an address that a machine found to be in use already.
    holder: Option<EthernetAddress>,
    address: Ipv4Addr,
    until: Instant,
}

pub struct Leases {
    subnet: Subnet,
    /// Oldest first.
    entries: Vec<Entry, REMEMBERED>,
    new_lease: Option<Lease>,
}

impl Leases {
    pub fn new(subnet: Subnet) -> Self {
        Self { subnet, entries: Vec::new(), new_lease: None }
    }

    pub fn expire(&mut self, now: Instant) {
        self.entries.retain(|entry| entry.until > now);
    }

    pub fn offer(&self, machine: EthernetAddress, wish: Option<Ipv4Addr>) -> Option<Ipv4Addr> {
        (self.held_by(machine).into_iter().chain(wish))
            .chain(self.subnet.pool(hash(machine)))
            .find(|&address| self.is_free_for(machine, address))
    }

    pub fn grant(&mut self, machine: EthernetAddress, address: Ipv4Addr, now: Instant) -> bool {
        if !self.is_free_for(machine, address) {
            return false;
        }
        if self.held_by(machine) != Some(address) {
            self.new_lease = Some(Lease { machine, address });
        }
        self.release(machine);
        self.remember(Some(machine), address, now);
        true
    }

    pub fn release(&mut self, machine: EthernetAddress) {
        self.entries.retain(|entry| entry.holder != Some(machine));
    }

    /// The machine found someone else using the address that it was given.
    pub fn decline(&mut self, machine: EthernetAddress, now: Instant) {
        if let Some(address) = self.held_by(machine) {
            self.release(machine);
            self.remember(None, address, now);
        }
    }

    pub fn take_new_lease(&mut self) -> Option<Lease> {
        self.new_lease.take()
    }

    fn held_by(&self, machine: EthernetAddress) -> Option<Ipv4Addr> {
        self.entries.iter().find(|entry| entry.holder == Some(machine)).map(|entry| entry.address)
    }

    fn is_free_for(&self, machine: EthernetAddress, address: Ipv4Addr) -> bool {
        self.subnet.may_lease(address)
            && self.entries.iter().all(|entry| entry.address != address || entry.holder == Some(machine))
    }

    /// A full table forgets its oldest entry, since refusing could lock the camera out for a day.
    fn remember(&mut self, holder: Option<EthernetAddress>, address: Ipv4Addr, now: Instant) {
        if self.entries.is_full() {
            self.entries.remove(0);
        }
        let until = now + Duration::from_secs(LEASE_SECONDS.into());
        self.entries.push(Entry { holder, address, until }).ok();
    }
}

/// FNV-1a, folded. Sites list the resulting addresses as peers, so this must never change.
fn hash(machine: EthernetAddress) -> u32 {
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let hash = machine.0.into_iter().fold(0x811c_9dc5, mix);
    hash ^ hash >> 16
}
