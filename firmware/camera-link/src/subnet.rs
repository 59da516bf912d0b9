//! The box's address on the camera's port, and the addresses around it.

use core::fmt;
use core::net::Ipv4Addr;
use core::str::FromStr;

use smoltcp::wire::Ipv4Cidr;

/// The box's IPv4 address with its prefix length, written like `192.168.77.1/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subnet(pub(crate) Ipv4Cidr);

/// Why a text is not a [`Subnet`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubnetError {
    /// It is not an IPv4 address, a slash and a number.
    Form,
    /// The prefix length is not from 8 to 30.
    Prefix,
    /// It is a network, broadcast, loopback or multicast address.
    NotAHost,
}

impl Subnet {
    /// The box's own address.
    pub fn address(self) -> Ipv4Addr {
        self.0.address()
    }

    /// Whether another machine on this port may have `address`.
    pub fn has_neighbour(self, address: Ipv4Addr) -> bool {
        address != self.address() && self.has_host(address)
    }

    fn has_host(self, address: Ipv4Addr) -> bool {
        self.0.contains_addr(&address)
            && address != self.0.network().address()
            && Some(address) != self.0.broadcast()
    }

    fn half(self) -> u32 {
        1 << (31 - self.0.prefix_len())
    }

    /// Leases come from the half that the box is not in, which leaves its own half for fixed addresses.
    pub(crate) fn may_lease(self, address: Ipv4Addr) -> bool {
        self.has_host(address)
            && (address.to_bits() ^ self.address().to_bits()) & self.half() != 0
            // Old Windows mistakes these for broadcast addresses, whatever the mask.
            && !matches!(address.octets(), [.., 0 | 255])
    }

    /// Every address that may be leased, once, starting at a place that `start` picks.
    pub(crate) fn pool(self, start: u32) -> impl Iterator<Item = Ipv4Addr> {
        let within = self.half() - 1;
        let first = (self.address().to_bits() ^ self.half()) & !within;
        (0..=within)
            .map(move |step| Ipv4Addr::from_bits(first | start.wrapping_add(step) & within))
            .filter(move |&address| self.may_lease(address))
    }
}

impl FromStr for Subnet {
    type Err = SubnetError;

    fn from_str(text: &str) -> Result<Self, SubnetError> {
        let (address, prefix) = text.split_once('/').ok_or(SubnetError::Form)?;
        let address: Ipv4Addr = address.trim().parse().map_err(|_| SubnetError::Form)?;
        let prefix: u8 = prefix.trim().parse().map_err(|_| SubnetError::Form)?;
        if !(8..=30).contains(&prefix) {
            return Err(SubnetError::Prefix);
        }
        let subnet = Self(Ipv4Cidr::new(address, prefix));
        let special = matches!(address.octets(), [0 | 127 | 224.., ..]);
        if special || !subnet.has_host(address) { Err(SubnetError::NotAHost) } else { Ok(subnet) }
    }
}

impl fmt::Display for Subnet {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl fmt::Display for SubnetError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let cause = match self {
            Self::Form => "expected an IPv4 address with a prefix length",
            Self::Prefix => "the prefix length must be from 8 to 30",
            Self::NotAHost => "this is a network, broadcast, loopback or multicast address",
        };
        write!(formatter, "{cause}: give the box's own address, like 192.168.77.1/24")
    }
}

impl core::error::Error for SubnetError {}
