//! A stack on a make-believe cable, with a clock that the test moves.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::task::{Context, Waker};
use std::time::Duration;

use embassy_net_driver::{Capabilities, Driver, HardwareAddress, LinkState, RxToken, TxToken};
use fundusgate_camera_link::{Link, SOCKETS, Service, Settings, complete_checksum};
use proptest::test_runner::{Config, RngSeed};
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::*;

pub const BOX: Ipv4Addr = Ipv4Addr::new(192, 168, 77, 1);
pub const CAMERA: Ipv4Addr = Ipv4Addr::new(192, 168, 77, 10);
pub const BOX_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
pub const CAMERA_MAC: [u8; 6] = [2, 0, 0, 0, 0, 10];
pub const DICOM: u16 = 11112;
pub const PAGE: u16 = 8080;
pub const WINDOW: usize = 2048;
const SERVICES: &[Service] =
    &[Service { port: DICOM, connections: 12 }, Service { port: PAGE, connections: 2 }];

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(77), failure_persistence: None, ..Config::default() }
}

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

pub struct Bench {
    pub link: Link<'static>,
    pub cable: Cable,
    pub now: Duration,
}

impl Bench {
    pub fn new(subnet: &str) -> Self {
        let mut cable = Cable::default();
        let settings = Settings { subnet: subnet.parse().expect("a subnet"), services: SERVICES, seed: 1 };
        let buffers = vec![0; SOCKETS * 2 * WINDOW].leak();
        let link = Link::new(&mut cable, settings, Box::leak(Box::default()), buffers).expect("Ethernet");
        Self { link, cable, now: Duration::ZERO }
    }

    /// A box that has heard the camera's ARP request.
    pub fn with_camera() -> Self {
        let mut bench = Self::new("192.168.77.1/24");
        assert_eq!(bench.exchange(who_has(BOX)).len(), 1);
        bench
    }

    /// Returns the frames that the box sent.
    pub fn poll(&mut self) -> Vec<Vec<u8>> {
        let task = &mut Context::from_waker(Waker::noop());
        self.link.receive(&mut self.cable, task, self.now);
        self.link.transmit(&mut self.cable, task, self.now);
        std::mem::take(&mut self.cable.from_box)
    }

    pub fn exchange(&mut self, frame: Vec<u8>) -> Vec<Vec<u8>> {
        self.cable.to_box.push_back(frame);
        self.poll()
    }

    pub fn wait(&mut self, seconds: u64) -> Vec<Vec<u8>> {
        let mut sent = Vec::new();
        for _ in 0..seconds {
            self.now += Duration::from_secs(1);
            sent.extend(self.poll());
        }
        sent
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
