//! The DHCP server (RFC 2131). It names no router and no name server, as there are none.
//!
//! It writes whole frames, because a client without an address cannot be found by ARP.

use core::net::Ipv4Addr;

use smoltcp::phy::ChecksumCapabilities;
use smoltcp::time::Instant;
use smoltcp::wire::{
    DHCP_CLIENT_PORT, DHCP_SERVER_PORT, DhcpMessageType as Kind, DhcpPacket, DhcpRepr, ETHERNET_HEADER_LEN,
    EthernetAddress, EthernetFrame, EthernetProtocol, EthernetRepr, IPV4_HEADER_LEN, IpProtocol, Ipv4Packet,
    Ipv4Repr, UDP_HEADER_LEN, UdpPacket, UdpRepr,
};

use crate::Subnet;
use crate::leases::{LEASE_SECONDS, Leases};

/// BOOTP's fixed size. Some clients drop anything shorter.
const MESSAGE_BYTES: usize = 300;
pub const FRAME_BYTES: usize = ETHERNET_HEADER_LEN + IPV4_HEADER_LEN + UDP_HEADER_LEN + MESSAGE_BYTES;

pub struct Server {
    subnet: Subnet,
    hardware: EthernetAddress,
    pub leases: Leases,
}

impl Server {
    pub fn new(subnet: Subnet, hardware: EthernetAddress) -> Self {
        Self { subnet, hardware, leases: Leases::new(subnet) }
    }

    /// The frame that answers a client's message, if it deserves one.
    pub fn answer(&mut self, message: &[u8], now: Instant) -> Option<[u8; FRAME_BYTES]> {
        let packet = DhcpPacket::new_checked(message).ok()?;
        let request = DhcpRepr::parse(&packet).ok()?;
        let (kind, granted) = self.decide(&request, now)?;
        self.frame(&self.reply(&request, kind, granted))
    }

    fn decide(&mut self, request: &DhcpRepr, now: Instant) -> Option<(Kind, Option<Ipv4Addr>)> {
        let machine = request.client_hardware_address;
        let for_another = request.server_identifier.is_some_and(|server| server != self.subnet.address());
        if for_another || !request.relay_agent_ip.is_unspecified() || !machine.is_unicast() {
            return None;
        }
        self.leases.expire(now);
        match request.message_type {
            Kind::Discover => Some((Kind::Offer, Some(self.leases.offer(machine, request.requested_ip)?))),
            Kind::Request => {
                let address = request.requested_ip.unwrap_or(request.client_ip);
                let granted = self.leases.grant(machine, address, now);
                Some(if granted { (Kind::Ack, Some(address)) } else { (Kind::Nak, None) })
            }
            Kind::Inform => self.subnet.has_neighbour(request.client_ip).then_some((Kind::Ack, None)),
            Kind::Decline => {
                self.leases.decline(machine, now);
                None
            }
            Kind::Release => {
                self.leases.release(machine);
                None
            }
            _ => None,
        }
    }

    fn reply(&self, request: &DhcpRepr, kind: Kind, granted: Option<Ipv4Addr>) -> DhcpRepr<'static> {
        let configured = kind == Kind::Ack && self.subnet.has_neighbour(request.client_ip);
        DhcpRepr {
            message_type: kind,
            transaction_id: request.transaction_id,
            secs: 0,
            client_hardware_address: request.client_hardware_address,
            client_ip: if configured { request.client_ip } else { Ipv4Addr::UNSPECIFIED },
            your_ip: granted.unwrap_or(Ipv4Addr::UNSPECIFIED),
            server_ip: Ipv4Addr::UNSPECIFIED,
            router: None,
            subnet_mask: (kind != Kind::Nak).then(|| self.subnet.0.netmask()),
            relay_agent_ip: Ipv4Addr::UNSPECIFIED,
            broadcast: request.broadcast,
            requested_ip: None,
            client_identifier: request.client_identifier,
            server_identifier: Some(self.subnet.address()),
            parameter_request_list: None,
            dns_servers: None,
            max_size: None,
            lease_duration: granted.map(|_| LEASE_SECONDS),
            renew_duration: None,
            rebind_duration: None,
            additional_options: &[],
        }
    }

    fn frame(&self, reply: &DhcpRepr) -> Option<[u8; FRAME_BYTES]> {
        let mut message = [0; MESSAGE_BYTES];
        reply.emit(&mut DhcpPacket::new_unchecked(&mut message[..])).ok()?;
        let (machine, address) = if !reply.client_ip.is_unspecified() {
            (reply.client_hardware_address, reply.client_ip)
        } else if reply.broadcast || reply.your_ip.is_unspecified() {
            (EthernetAddress::BROADCAST, Ipv4Addr::BROADCAST)
        } else {
            (reply.client_hardware_address, reply.your_ip)
        };

        let checksums = ChecksumCapabilities::default();
        let mut frame = EthernetFrame::new_unchecked([0; FRAME_BYTES]);
        EthernetRepr { src_addr: self.hardware, dst_addr: machine, ethertype: EthernetProtocol::Ipv4 }
            .emit(&mut frame);
        let mut packet = Ipv4Packet::new_unchecked(frame.payload_mut());
        let header = Ipv4Repr {
            src_addr: self.subnet.address(),
            dst_addr: address,
            next_header: IpProtocol::Udp,
            payload_len: UDP_HEADER_LEN + MESSAGE_BYTES,
            hop_limit: 64,
        };
        header.emit(&mut packet, &checksums);
        UdpRepr { src_port: DHCP_SERVER_PORT, dst_port: DHCP_CLIENT_PORT }.emit(
            &mut UdpPacket::new_unchecked(packet.payload_mut()),
            &header.src_addr.into(),
            &header.dst_addr.into(),
            MESSAGE_BYTES,
            |payload| payload.copy_from_slice(&message),
            &checksums,
        );
        Some(frame.into_inner())
    }
}
