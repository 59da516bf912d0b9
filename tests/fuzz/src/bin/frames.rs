//! Frames on the camera's port: DHCP, ARP, ping and TCP. A record's first byte says what to do with it.
#![no_main]

#[path = "../../../../firmware/camera-link/tests/stack/cable.rs"]
mod cable;

use std::net::Ipv4Addr;
use std::task::{Context, Waker};
use std::time::Duration;

use cable::*;
use fundusgate_camera_link::{Link, SOCKETS, Service, Settings, SocketTable, Subnet, complete_checksum};
use fundusgate_fuzz::{record, records, target};
use smoltcp::wire::*;

target!(seeds, run);

const MEND_CHECKSUMS: u8 = 1;
/// The acknowledgement number counts from the box's first sequence number.
const ACKNOWLEDGE: u8 = 2;
const UNPLUG: u8 = 4;
const HANG_UP: u8 = 8;
/// By the high bits.
const PAUSES: [u64; 4] = [0, 1, 25, 90_000];

fn run(input: &[u8]) -> bool {
    let subnet: Subnet = "192.168.77.1/24".parse().expect("a subnet");
    let settings = Settings { subnet, services: &[Service { port: 104, connections: 2 }], seed: 1 };
    let (mut cable, mut table, mut buffers) = (Cable::default(), SocketTable::default(), [0; SOCKETS * 128]);
    let mut link = Link::new(&mut cable, settings, &mut table, &mut buffers).expect("Ethernet");
    let task = &mut Context::from_waker(Waker::noop());
    let (mut now, mut first_number, mut open, mut served) = (Duration::ZERO, 0, Vec::new(), false);
    // Whatever came before, a camera that is plugged in afterwards gets an address.
    let discover = dhcp_message(DhcpMessageType::Discover, CAMERA_MAC, Ipv4Addr::UNSPECIFIED, &[]);
    let mut offered = false;
    for (flags, frame) in records(input).chain([(0, &discover[..])]) {
        now += Duration::from_secs(PAUSES[usize::from(flags >> 6)]);
        cable.unplugged = flags & UNPLUG != 0;
        cable.to_box.push_back(prepared(frame.to_vec(), flags, first_number));
        link.receive(&mut cable, task, now);
        served |= link.new_lease().inspect(|lease| assert!(subnet.has_neighbour(lease.address))).is_some();
        let sockets = link.sockets();
        open.extend(sockets.accept().inspect(|call| assert!(subnet.has_neighbour(*call.peer.ip()))));
        for call in &open {
            let count = sockets.read(&call.connection, <[u8]>::len).unwrap_or(0);
            served |=
                sockets.write(&call.connection, |room| room.len().min(count)).is_ok_and(|sent| sent > 0);
        }
        if let Some(call) = open.pop_if(|_| flags & HANG_UP != 0) {
            sockets.close(call.connection);
        }
        link.transmit(&mut cable, task, now);
        offered = false;
        for frame in cable.from_box.drain(..) {
            let Some(sent) = packet(&frame) else { continue };
            let to = sent.dst_addr();
            assert!(sent.src_addr() == BOX && (to.is_broadcast() || subnet.has_neighbour(to)));
            match sent.next_header() {
                IpProtocol::Udp => offered |= check_dhcp(&sent.payload()[UDP_HEADER_LEN..]),
                IpProtocol::Tcp => {
                    let segment = TcpPacket::new_checked(sent.payload()).expect("TCP");
                    first_number = if segment.syn() { segment.seq_number().0 } else { first_number };
                }
                _ => {}
            }
        }
    }
    assert!(offered);
    served
}

fn prepared(mut frame: Vec<u8>, flags: u8, first_number: i32) -> Vec<u8> {
    if let Some(Ok(mut packet)) = frame.get_mut(ETHERNET_HEADER_LEN..).map(Ipv4Packet::new_checked) {
        if let (Ok(mut segment), true) =
            (TcpPacket::new_checked(packet.payload_mut()), flags & ACKNOWLEDGE != 0)
        {
            segment.set_ack_number(TcpSeqNumber(segment.ack_number().0.wrapping_add(first_number)));
        }
        if flags & MEND_CHECKSUMS != 0 {
            packet.fill_checksum();
            complete_checksum(&mut frame);
        }
    }
    frame
}

/// Says whether it is an offer.
fn check_dhcp(message: &[u8]) -> bool {
    let packet = DhcpPacket::new_checked(message).expect("DHCP");
    let reply = DhcpRepr::parse(&packet).expect("a well-formed reply");
    assert!(matches!(reply.your_ip.octets(), [0, 0, 0, 0] | [192, 168, 77, 128..=254]));
    assert!(reply.router.is_none() && reply.server_identifier == Some(BOX));
    reply.message_type == DhcpMessageType::Offer
}

fn seeds() -> Vec<Vec<u8>> {
    use DhcpMessageType::{Decline, Discover, Inform, Release, Request};
    let options = [50, 4, 192, 168, 77, 200, 54, 4, 192, 168, 77, 1, 61, 7, 1, 2, 0, 0, 0, 0, 10];
    let dhcp = |kind| record(MEND_CHECKSUMS, &dhcp_message(kind, CAMERA_MAC, CAMERA, &options));
    let tcp = |number: u8, acknowledged: u8, control: u8, data: &[u8]| {
        let header = [
            4,
            1,
            0,
            104,
            0,
            0,
            0,
            number,
            0,
            0,
            0,
            acknowledged,
            0x60,
            control,
            1,
            0,
            0,
            0,
            0,
            0,
            2,
            4,
            1,
            0,
        ];
        record(MEND_CHECKSUMS | ACKNOWLEDGE, &ip(CAMERA, BOX, IpProtocol::Tcp, &[&header, data].concat()))
    };
    let (syn, ack, fin) = (2, 16, 17);
    let call = [
        tcp(0, 0, syn, b""),
        tcp(1, 1, ack, b"data"),
        tcp(5, 5, fin, b""),
        record(HANG_UP, b""),
        tcp(6, 6, ack, b""),
    ];
    vec![
        [Discover, Request].map(dhcp).concat(),
        [Request, Decline, Request].map(dhcp).concat(),
        [Request, Inform, Release].map(dhcp).concat(),
        [record(0, &who_has(BOX)), record(MEND_CHECKSUMS, &ping(CAMERA, BOX, 8)), call.concat()].concat(),
    ]
}
