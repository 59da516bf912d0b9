//! A first look at each frame, which keeps from smoltcp all that the port does not serve.

use core::net::{Ipv4Addr, SocketAddrV4};

use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{
    DHCP_SERVER_PORT, EthernetFrame, EthernetProtocol, IpAddress, IpProtocol, Ipv4Packet, Ipv4Repr,
    TcpPacket, UdpPacket,
};

use crate::Subnet;

pub enum Frame<'a> {
    /// A message for the DHCP server.
    Dhcp(&'a [u8]),
    /// The first segment of a TCP connection.
    Syn { from: SocketAddrV4, port: u16 },
    /// The last segment that the peer sends.
    Fin,
    /// ARP, ICMP and the rest of TCP.
    Other,
}

/// What kind of frame this is, or `None` for one to drop.
pub fn classify(frame: &[u8], subnet: Subnet) -> Option<Frame<'_>> {
    let frame = EthernetFrame::new_checked(frame).ok()?;
    match frame.ethertype() {
        EthernetProtocol::Arp => return Some(Frame::Other),
        EthernetProtocol::Ipv4 => {}
        _ => return None,
    }
    let packet = Ipv4Packet::new_checked(frame.payload()).ok()?;
    let header = Ipv4Repr::parse(&packet, &ChecksumCapabilities::default()).ok()?;
    let (from, to) = (header.src_addr, header.dst_addr);
    match header.next_header {
        IpProtocol::Udp if to == subnet.address() || to == Ipv4Addr::BROADCAST => {
            let datagram = UdpPacket::new_checked(packet.payload()).ok()?;
            (datagram.dst_port() == DHCP_SERVER_PORT && datagram.verify_checksum(&from.into(), &to.into()))
                .then(|| Frame::Dhcp(datagram.payload()))
        }
        // Peers are admitted by their address, so nobody here may use one from the clinic's network.
        _ if to != subnet.address() || !subnet.has_neighbour(from) => None,
        IpProtocol::Tcp => {
            let segment = TcpPacket::new_checked(packet.payload()).ok()?;
            Some(if segment.syn() && !segment.ack() {
                Frame::Syn { from: SocketAddrV4::new(from, segment.src_port()), port: segment.dst_port() }
            } else if segment.fin() {
                Frame::Fin
            } else {
                Frame::Other
            })
        }
        IpProtocol::Icmp => Some(Frame::Other),
        _ => None,
    }
}

/// Fills in the TCP or UDP checksum of a received frame. For drivers whose hardware or kernel vouches for
/// a frame but leaves that field unfinished, as it does after merging segments.
pub fn complete_checksum(frame: &mut [u8]) {
    let Ok(mut frame) = EthernetFrame::new_checked(frame) else { return };
    if frame.ethertype() != EthernetProtocol::Ipv4 {
        return;
    }
    let Ok(mut packet) = Ipv4Packet::new_checked(frame.payload_mut()) else { return };
    let (from, to) = (IpAddress::from(packet.src_addr()), IpAddress::from(packet.dst_addr()));
    match packet.next_header() {
        IpProtocol::Tcp => {
            if let Ok(mut segment) = TcpPacket::new_checked(packet.payload_mut()) {
                segment.fill_checksum(&from, &to);
            }
        }
        IpProtocol::Udp => {
            if let Ok(mut datagram) = UdpPacket::new_checked(packet.payload_mut()) {
                datagram.fill_checksum(&from, &to);
            }
        }
        _ => {}
    }
}
