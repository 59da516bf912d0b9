use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use fundusgate_camera_link::Subnet;
use proptest::prelude::*;
use smoltcp::wire::{DhcpMessageType as Kind, *};

use crate::bench::*;

const NONE: Ipv4Addr = Ipv4Addr::UNSPECIFIED;
const WISH: u8 = 50;
const SERVER: u8 = 54;

fn option(code: u8, address: Ipv4Addr) -> Vec<u8> {
    [&[code, 4], &address.octets()[..]].concat()
}

pub fn discover(machine: [u8; 6]) -> Vec<u8> {
    dhcp_message(Kind::Discover, machine, NONE, &[])
}

fn request(machine: [u8; 6], address: Ipv4Addr) -> Vec<u8> {
    dhcp_message(Kind::Request, machine, NONE, &option(WISH, address))
}

struct Reply {
    kind: Kind,
    address: Ipv4Addr,
    sent_to: Ipv4Addr,
    options: BTreeMap<u8, Vec<u8>>,
}

fn ask(bench: &mut Bench, frame: Vec<u8>) -> Option<Reply> {
    let frame = bench.exchange(frame).pop()?;
    let packet = packet(&frame)?;
    let datagram = UdpPacket::new_checked(packet.payload()).expect("UDP");
    assert!(datagram.verify_checksum(&packet.src_addr().into(), &packet.dst_addr().into()));
    let reply = DhcpPacket::new_checked(datagram.payload()).expect("DHCP");
    assert_eq!((datagram.dst_port(), reply.transaction_id()), (68, 0x0908_0706));
    let options: BTreeMap<_, _> = reply.options().map(|option| (option.kind, option.data.to_vec())).collect();
    Some(Reply {
        kind: options[&53][0].into(),
        address: reply.your_ip(),
        sent_to: packet.dst_addr(),
        options,
    })
}

fn lease(bench: &mut Bench, machine: [u8; 6]) -> Option<Ipv4Addr> {
    let offer = ask(bench, discover(machine))?;
    let answer = ask(bench, request(machine, offer.address)).expect("an answer");
    assert_eq!((offer.kind, answer.kind, answer.address), (Kind::Offer, Kind::Ack, offer.address));
    Some(answer.address)
}

#[test]
fn a_lease_has_a_mask_and_a_time_but_no_router_or_name_server() {
    let mut bench = Bench::new("192.168.77.1/24");
    let offer = ask(&mut bench, discover(CAMERA_MAC)).unwrap();
    let expected =
        [(1, vec![255, 255, 255, 0]), (51, vec![0, 1, 81, 128]), (53, vec![2]), (54, vec![192, 168, 77, 1])];
    assert_eq!(offer.options, expected.into());
    // Sites have this address in their list of peers, so no later version may give another.
    assert_eq!(offer.address, Ipv4Addr::new(192, 168, 77, 238));
}

#[test]
fn a_restarted_box_renews_what_it_gave_and_refuses_the_rest() {
    let mut bench = Bench::new("192.168.77.1/24");
    let held = Ipv4Addr::new(192, 168, 77, 200);
    let renewal = ask(&mut bench, dhcp_message(Kind::Request, CAMERA_MAC, held, &[])).unwrap();
    assert_eq!((renewal.kind, renewal.address, renewal.sent_to), (Kind::Ack, held, held));
    assert_eq!(bench.link.new_lease().map(|lease| lease.address), Some(held));

    for wish in [held, BOX, CAMERA, Ipv4Addr::new(192, 168, 77, 255), Ipv4Addr::new(10, 0, 0, 200), NONE] {
        let refusal = ask(&mut bench, request([2; 6], wish)).unwrap();
        assert_eq!((refusal.kind, refusal.sent_to), (Kind::Nak, Ipv4Addr::BROADCAST), "{wish}");
    }
    let for_another = option(SERVER, Ipv4Addr::new(10, 0, 0, 1));
    assert!(ask(&mut bench, dhcp_message(Kind::Request, [2; 6], NONE, &for_another)).is_none());
}

#[test]
fn a_declined_address_is_not_offered_again() {
    let mut bench = Bench::new("192.168.77.1/24");
    let first = lease(&mut bench, CAMERA_MAC).unwrap();
    assert!(ask(&mut bench, dhcp_message(Kind::Decline, CAMERA_MAC, NONE, &option(WISH, first))).is_none());
    assert_ne!(lease(&mut bench, CAMERA_MAC).unwrap(), first);
}

#[test]
fn the_last_address_comes_back_by_release_expiry_or_unplugging() {
    let mut bench = Bench::new("192.168.77.2/30");
    assert_eq!(lease(&mut bench, [2; 6]), Some(BOX));
    assert_eq!(lease(&mut bench, [4; 6]), None);
    ask(&mut bench, dhcp_message(Kind::Release, [2; 6], BOX, &[]));
    assert_eq!(lease(&mut bench, [4; 6]), Some(BOX));
    bench.now += std::time::Duration::from_secs(24 * 60 * 60);
    assert_eq!(lease(&mut bench, [6; 6]), Some(BOX));
    bench.cable.unplugged = true;
    bench.poll();
    bench.cable.unplugged = false;
    assert_eq!(lease(&mut bench, [8; 6]), Some(BOX));
}

fn machine() -> impl Strategy<Value = [u8; 6]> {
    any::<[u8; 6]>().prop_map(|[first, b, c, d, e, f]| [first & !1, b, c, d, e, f])
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn leases_are_distinct_inside_the_subnet_and_outlast_a_restart(
        subnet in (any::<u32>(), 8..=30u8).prop_filter_map("a host", |(address, prefix)| {
            format!("{}/{prefix}", Ipv4Addr::from_bits(address)).parse::<Subnet>().ok()
        }),
        machines in prop::collection::btree_set(machine(), 1..=32),
    ) {
        let start = || Bench::new(&subnet.to_string());
        let mut bench = start();
        let leases: Vec<_> = machines.iter().map_while(|&each| Some((each, lease(&mut bench, each)?))).collect();
        let addresses: BTreeSet<_> = leases.iter().map(|&(_, address)| address).collect();
        prop_assert_eq!(addresses.len(), leases.len());
        prop_assert!(addresses.iter().all(|&address| subnet.has_neighbour(address)));
        prop_assert_eq!(lease(&mut start(), leases[0].0), Some(leases[0].1));

        let mut restarted = start();
        for &(machine, address) in leases.iter().rev() {
            prop_assert_eq!(ask(&mut restarted, request(machine, address)).unwrap().address, address);
        }
    }

    #[test]
    fn no_run_of_messages_locks_the_camera_out(
        messages in prop::collection::vec(
            (0..10u8, machine(), any::<u8>(), prop::collection::vec(prop_oneof![0..8u8, 50..62u8, any::<u8>()], 0..24)),
            100,
        ),
    ) {
        let mut bench = Bench::new("192.168.77.1/24");
        for (kind, machine, host, options) in messages {
            let own = Ipv4Addr::new(192, 168, 77, host);
            if let Some(reply) = ask(&mut bench, dhcp_message(kind.into(), machine, own, &options)) {
                prop_assert!(matches!(reply.address.octets(), [0, 0, 0, 0] | [192, 168, 77, 128..=254]));
            }
        }
        prop_assert!(lease(&mut bench, CAMERA_MAC).is_some());
    }
}
