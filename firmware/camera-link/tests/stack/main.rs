//! The stack as the camera sees it, frame by frame.

mod bench;
mod cable;
mod dhcp;
mod tcp;

use std::net::Ipv4Addr;

use bench::*;
use fundusgate_camera_link::{Subnet, SubnetError};
use proptest::prelude::*;
use smoltcp::wire::IpProtocol;

#[test]
fn a_subnet_is_the_address_of_a_host() {
    assert_eq!("10.1.2.3 / 8".parse::<Subnet>().unwrap().to_string(), "10.1.2.3/8");
    for (text, error) in [
        ("192.168.77.1", SubnetError::Form),
        ("192.168.77.1/255.255.255.0", SubnetError::Form),
        ("fd00::1/64", SubnetError::Form),
        ("192.168.77.1/31", SubnetError::Prefix),
        ("192.168.77.1/0", SubnetError::Prefix),
        ("192.168.77.0/24", SubnetError::NotAHost),
        ("192.168.77.255/24", SubnetError::NotAHost),
        ("127.0.0.1/8", SubnetError::NotAHost),
        ("224.0.0.1/24", SubnetError::NotAHost),
    ] {
        assert_eq!(text.parse::<Subnet>(), Err(error), "{text}");
    }
}

#[test]
fn only_neighbours_are_answered_and_only_for_the_box() {
    let mut bench = Bench::with_camera();
    let answer = bench.exchange(ping(CAMERA, BOX, 1472));
    assert_eq!(packet(&answer[0]).unwrap().payload()[8..], [7; 1472]);

    let (clinic, neighbour) = (Ipv4Addr::new(10, 0, 0, 5), Ipv4Addr::new(192, 168, 77, 11));
    for frame in [
        who_has(clinic),
        who_has(neighbour),
        ping(CAMERA, clinic, 8),
        ping(CAMERA, neighbour, 8),
        ping(CAMERA, Ipv4Addr::BROADCAST, 8),
        ping(clinic, BOX, 8),
        ping(BOX, BOX, 8),
        ping(CAMERA, BOX, 9000),
    ] {
        assert_eq!(bench.exchange(frame), [[0; 0]; 0]);
    }
}

fn damaged_frame() -> impl Strategy<Value = Vec<u8>> {
    let sound = prop::sample::select(vec![
        who_has(BOX),
        ping(CAMERA, BOX, 32),
        tcp::Caller::new(1025, DICOM).syn(),
        dhcp::discover(CAMERA_MAC),
    ]);
    let edits = prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..6);
    (sound, edits, any::<Option<prop::sample::Index>>(), any::<bool>()).prop_map(
        |(mut frame, edits, cut, mend)| {
            for (place, byte) in edits {
                *place.get_mut(&mut frame) = byte;
            }
            frame.truncate(cut.map_or(usize::MAX, |cut| cut.index(frame.len())));
            // With its checksums right, the damage gets further in.
            if mend && frame.len() >= 34 {
                let address =
                    |at: usize| Ipv4Addr::new(frame[at], frame[at + 1], frame[at + 2], frame[at + 3]);
                frame = ip(address(26), address(30), IpProtocol::from(frame[23]), &frame[34..]);
            }
            fundusgate_camera_link::complete_checksum(&mut frame);
            frame
        },
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn damaged_frames_leave_it_working(frames in prop::collection::vec(damaged_frame(), 60)) {
        let mut bench = Bench::with_camera();
        for frame in frames {
            for answer in bench.exchange(frame) {
                prop_assert!(packet(&answer).is_none_or(|packet| packet.src_addr() == BOX));
            }
        }
        bench.wait(21);
        bench.exchange(who_has(BOX));
        prop_assert!(tcp::Caller::new(2000, DICOM).call(&mut bench).is_some());
    }
}
