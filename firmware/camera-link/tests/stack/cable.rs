//! A make-believe cable, and frames to put on it. The fuzzer uses them too.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::task::Context;

use embassy_net_driver::{Capabilities, Driver, HardwareAddress, LinkState, RxToken, TxToken};
use fundusgate_camera_link::complete_checksum;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::*;

pub const BOX: Ipv4Addr = Ipv4Addr::new(192, 168, 77, 1);
pub const CAMERA: Ipv4Addr = Ipv4Addr::new(192, 168, 77, 10);
pub const BOX_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
pub const CAMERA_MAC: [u8; 6] = [2, 0, 0, 0, 0, 10];

#[derive(Default)]
pub struct Cable {
    pub to_box: VecDeque<Vec<u8>>,
    pub from_box: Vec<Vec<u8>>,
    pub unplugged: bool,
}

pub struct Incoming(Vec<u8>);
pub struct Outgoing<'a>(&'a mut Vec<Vec<u8>>);

impl RxToken for Incoming {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(mut self, read: F) -> R {
        read(&mut self.0)
    }
}

impl TxToken for Outgoing<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        assert!(length <= 1514, "a frame of {length} bytes does not fit the cable");
        assert!(self.0.len() < 200, "the box sends without end");
        let mut frame = vec![0; length];
        let result = write(&mut frame);
        self.0.push(frame);
        result
    }
}

impl Driver for Cable {
    type RxToken<'a> = Incoming;
    type TxToken<'a> = Outgoing<'a>;

    fn receive(&mut self, _: &mut Context) -> Option<(Incoming, Outgoing<'_>)> {
        Some((Incoming(self.to_box.pop_front()?), Outgoing(&mut self.from_box)))
    }

    fn transmit(&mut self, _: &mut Context) -> Option<Outgoing<'_>> {
        Some(Outgoing(&mut self.from_box))
    }

    fn link_state(&mut self, _: &mut Context) -> LinkState {
        if self.unplugged { LinkState::Down } else { LinkState::Up }
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.max_transmission_unit = 1514;
        capabilities
    }

    fn hardware_address(&self) -> HardwareAddress {
        HardwareAddress::Ethernet(BOX_MAC)
    }
}

fn ethernet(kind: EthernetProtocol, payload: &[u8]) -> Vec<u8> {
    [&BOX_MAC[..], &CAMERA_MAC, &u16::from(kind).to_be_bytes(), payload].concat()
}

pub fn who_has(address: Ipv4Addr) -> Vec<u8> {
    let request = ArpRepr::EthernetIpv4 {
        operation: ArpOperation::Request,
        source_hardware_addr: EthernetAddress(CAMERA_MAC),
        source_protocol_addr: CAMERA,
        target_hardware_addr: EthernetAddress([0; 6]),
        target_protocol_addr: address,
    };
    let mut bytes = vec![0; request.buffer_len()];
    request.emit(&mut ArpPacket::new_unchecked(&mut bytes));
    ethernet(EthernetProtocol::Arp, &bytes)
}

/// A whole frame, with its IP, TCP and UDP checksums right.
pub fn ip(from: Ipv4Addr, to: Ipv4Addr, protocol: IpProtocol, payload: &[u8]) -> Vec<u8> {
    let header = Ipv4Repr {
        src_addr: from,
        dst_addr: to,
        next_header: protocol,
        payload_len: payload.len(),
        hop_limit: 64,
    };
    let mut bytes = [&[0; IPV4_HEADER_LEN], payload].concat();
    header.emit(&mut Ipv4Packet::new_unchecked(&mut bytes), &ChecksumCapabilities::default());
    let mut frame = ethernet(EthernetProtocol::Ipv4, &bytes);
    complete_checksum(&mut frame);
    frame
}

pub fn ping(from: Ipv4Addr, to: Ipv4Addr, size: usize) -> Vec<u8> {
    let request = Icmpv4Repr::EchoRequest { ident: 1, seq_no: 1, data: &vec![7; size] };
    let mut bytes = vec![0; request.buffer_len()];
    request.emit(&mut Icmpv4Packet::new_unchecked(&mut bytes), &ChecksumCapabilities::default());
    ip(from, to, IpProtocol::Icmp, &bytes)
}

/// The IP packet in a frame, if it holds one.
pub fn packet(frame: &[u8]) -> Option<Ipv4Packet<&[u8]>> {
    let frame = EthernetFrame::new_checked(frame).expect("an Ethernet frame");
    (frame.ethertype() == EthernetProtocol::Ipv4)
        .then(|| Ipv4Packet::new_checked(frame.payload()).expect("an IP packet"))
}

pub fn dhcp_message(kind: DhcpMessageType, machine: [u8; 6], own: Ipv4Addr, options: &[u8]) -> Vec<u8> {
    let mut body = vec![0; 236];
    body[..8].copy_from_slice(&[1, 1, 6, 0, 9, 8, 7, 6]);
    body[12..16].copy_from_slice(&own.octets());
    body[28..34].copy_from_slice(&machine);
    // Like Windows, it asks for a router and name servers.
    body.extend([99, 130, 83, 99, 53, 1, kind.into(), 55, 3, 1, 3, 6].iter().chain(options).chain(&[255]));
    let length = (body.len() as u16 + 8).to_be_bytes();
    ip(own, Ipv4Addr::BROADCAST, IpProtocol::Udp, &[&[0, 68, 0, 67], &length[..], &[0, 0], &body].concat())
}
