use std::net::{Ipv4Addr, SocketAddrV4};

use fundusgate_camera_link::{ConnectError, Connection, Ended, SOCKETS};
use proptest::prelude::*;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{IpProtocol, TcpControl as Control, TcpPacket, TcpRepr, TcpSeqNumber};

use crate::bench::*;

/// The camera's end of one connection.
#[derive(Clone, Copy)]
pub struct Caller {
    from: u16,
    to: u16,
    next: TcpSeqNumber,
    heard: Option<TcpSeqNumber>,
    window: u16,
}

fn segments(frames: &[Vec<u8>]) -> Vec<TcpPacket<&[u8]>> {
    (frames.iter().filter_map(|frame| packet(frame)))
        .map(|packet| TcpPacket::new_checked(packet.payload()).expect("TCP"))
        .collect()
}

impl Caller {
    pub fn new(from: u16, to: u16) -> Self {
        // Close to where sequence numbers wrap.
        Self { from, to, next: TcpSeqNumber(i32::MAX - 100), heard: None, window: 1000 }
    }

    fn segment(&self, control: Control, payload: &[u8]) -> Vec<u8> {
        let segment = TcpRepr {
            src_port: self.from,
            dst_port: self.to,
            control,
            seq_number: self.next,
            ack_number: self.heard,
            window_len: self.window,
            window_scale: (control == Control::Syn).then_some(0),
            max_seg_size: None,
            sack_permitted: control == Control::Syn,
            sack_ranges: [None; 3],
            timestamp: None,
            payload,
        };
        let mut bytes = vec![0; segment.buffer_len()];
        let checksums = ChecksumCapabilities::default();
        segment.emit(&mut TcpPacket::new_unchecked(&mut bytes), &CAMERA.into(), &BOX.into(), &checksums);
        ip(CAMERA, BOX, IpProtocol::Tcp, &bytes)
    }

    pub fn syn(&self) -> Vec<u8> {
        self.segment(Control::Syn, &[])
    }

    /// Nothing, if the box refuses.
    pub fn call(&mut self, bench: &mut Bench) -> Option<Connection> {
        let frames = bench.exchange(self.syn());
        let answer =
            segments(&frames).into_iter().find(|answer| answer.dst_port() == self.from).expect("an answer");
        (!answer.rst()).then(|| self.complete(bench, answer.seq_number()))
    }

    fn complete(&mut self, bench: &mut Bench, first: TcpSeqNumber) -> Connection {
        (self.next, self.heard) = (self.next + 1, Some(first + 1));
        bench.exchange(self.segment(Control::None, &[]));
        let accepted = bench.link.sockets().accept().expect("a connection");
        assert_eq!((accepted.peer, accepted.port), (SocketAddrV4::new(CAMERA, self.from), self.to));
        accepted.connection
    }
}

fn read(bench: &mut Bench, connection: &Connection) -> Result<usize, Ended> {
    bench.link.sockets().read(connection, <[u8]>::len)
}

fn write(bench: &mut Bench, connection: &Connection) -> Result<usize, Ended> {
    bench.link.sockets().write(connection, |room| room.len())
}

fn dial(bench: &mut Bench) -> Result<Connection, ConnectError> {
    bench.link.connect(SocketAddrV4::new(CAMERA, 104), bench.now)
}

fn assert_all_sockets_are_free(bench: &mut Bench) {
    assert!(bench.link.sockets().are_idle());
    assert_eq!(bench.wait(30).len(), 0, "it still calls for the camera");
    assert_eq!(std::iter::from_fn(|| dial(bench).ok()).count(), SOCKETS);
}

#[test]
fn closed_ports_refuse_and_a_busy_page_leaves_room_for_dicom() {
    let mut bench = Bench::with_camera();
    let calls = [22, PAGE, PAGE, PAGE, DICOM].into_iter().zip(1025..);
    let answered: Vec<_> = calls.map(|(to, from)| Caller::new(from, to).call(&mut bench).is_some()).collect();
    assert_eq!(answered, [false, true, true, false, true]);
}

#[test]
fn a_repeated_syn_starts_no_second_handshake() {
    let (mut bench, mut caller) = (Bench::with_camera(), Caller::new(1025, DICOM));
    let mut frames = bench.exchange(caller.syn());
    frames.extend(bench.exchange(caller.syn()));
    frames.extend(bench.wait(2));
    let firsts: Vec<_> = segments(&frames).iter().map(TcpPacket::seq_number).collect();
    assert_eq!(firsts, [firsts[0]; 2]);
    let _connection = caller.complete(&mut bench, firsts[0]);
}

#[test]
fn quick_connections_never_run_out_though_the_camera_never_closes() {
    let mut bench = Bench::with_camera();
    for from in (1025..1125).chain(1120..1125) {
        let connection = Caller::new(from, DICOM).call(&mut bench).unwrap();
        bench.link.sockets().close(connection);
    }
}

#[test]
fn data_before_a_fin_is_read_and_a_reset_is_told_apart() {
    let mut bench = Bench::with_camera();
    let (mut polite, mut rude) = (Caller::new(1025, DICOM), Caller::new(1026, DICOM));
    let (finished, lost) = (polite.call(&mut bench).unwrap(), rude.call(&mut bench).unwrap());
    bench.exchange(polite.segment(Control::Fin, &[1; 2000]));
    bench.exchange(rude.segment(Control::Rst, &[]));
    assert_eq!([read(&mut bench, &finished), read(&mut bench, &finished)], [Ok(2000), Err(Ended::Finished)]);
    assert_eq!(write(&mut bench, &finished), Ok(WINDOW));
    assert_eq!(read(&mut bench, &lost), Err(Ended::Lost));
}

#[test]
fn a_camera_that_is_switched_off_gives_back_every_socket() {
    let mut bench = Bench::with_camera();
    let [idle, sending, closing] = [1, 2, 3].map(|from| Caller::new(from, DICOM).call(&mut bench).unwrap());
    write(&mut bench, &sending).unwrap();
    bench.link.sockets().close(closing);
    bench.exchange(Caller::new(4, DICOM).syn());
    let calling = dial(&mut bench).unwrap();

    bench.wait(62);
    assert_eq!([read(&mut bench, &idle), write(&mut bench, &sending)], [Err(Ended::Lost); 2]);
    assert_eq!(bench.link.sockets().is_connected(&calling), Err(ConnectError::NoAnswer));
    for connection in [idle, sending, calling] {
        bench.link.sockets().close(connection);
    }
    bench.wait(31);
    assert_all_sockets_are_free(&mut bench);
}

#[test]
fn a_quiet_camera_is_kept_but_not_one_that_takes_no_data() {
    let mut bench = Bench::with_camera();
    let mut callers = [Caller::new(1, DICOM), Caller { window: 0, ..Caller::new(2, DICOM) }];
    let [quiet, stuck] = callers.each_mut().map(|caller| caller.call(&mut bench).unwrap());
    write(&mut bench, &stuck).unwrap();
    for _ in 0..400 {
        for probe in segments(&bench.wait(1)) {
            let caller = callers[usize::from(probe.dst_port()) - 1];
            bench.exchange(caller.segment(Control::None, &[]));
        }
    }
    assert_eq!([read(&mut bench, &quiet), read(&mut bench, &stuck)], [Ok(0), Err(Ended::Lost)]);
}

#[test]
fn calls_are_answered_or_refused_and_stay_in_the_subnet() {
    let mut bench = Bench::with_camera();
    for (control, outcome) in [(Control::Syn, Ok(true)), (Control::Rst, Err(ConnectError::Refused))] {
        let connection = dial(&mut bench).unwrap();
        let frames = bench.poll();
        assert_eq!(bench.link.sockets().is_connected(&connection), Ok(false));
        let syn = &segments(&frames)[0];
        let camera = Caller { heard: Some(syn.seq_number() + 1), ..Caller::new(104, syn.src_port()) };
        bench.exchange(camera.segment(control, &[]));
        assert_eq!(bench.link.sockets().is_connected(&connection), outcome);
    }
    let clinic = SocketAddrV4::new(Ipv4Addr::new(10, 0, 0, 5), 104);
    assert_eq!(bench.link.connect(clinic, bench.now).unwrap_err(), ConnectError::NotANeighbour);
}

#[test]
fn a_fin_acknowledged_with_a_closed_window_starts_no_flood() {
    let (mut bench, caller) = (Bench::with_camera(), &mut Caller::new(1025, DICOM));
    let connection = caller.call(&mut bench).unwrap();
    bench.link.sockets().write(&connection, |_| 100).unwrap();
    bench.link.sockets().close(connection);
    bench.poll();
    for acknowledged in [50, 101] {
        let full = Caller { heard: caller.heard.map(|first| first + acknowledged), window: 0, ..*caller };
        bench.exchange(full.segment(Control::None, &[]));
    }
    bench.wait(2);
    assert_all_sockets_are_free(&mut bench);
}

#[test]
fn a_stray_segment_right_after_a_full_window_and_a_fin_is_harmless() {
    let (mut bench, mut caller) = (Bench::with_camera(), Caller::new(1025, DICOM));
    let connection = caller.call(&mut bench).unwrap();
    let stray = Caller { next: caller.next + (WINDOW + 1) + i32::MAX as usize, ..caller };
    bench
        .cable
        .to_box
        .extend([caller.segment(Control::Fin, &[1; WINDOW]), stray.segment(Control::None, &[])]);
    bench.wait(2);
    assert_eq!(read(&mut bench, &connection), Ok(WINDOW));
}

#[derive(Clone, Debug)]
enum Step {
    /// A segment, with its numbers this far from those the box last used.
    Send {
        control: Control,
        ahead: i32,
        acknowledging: Option<i32>,
        window: u16,
        length: usize,
    },
    Read,
    Write,
    Close,
    Wait(u64),
}

fn step() -> impl Strategy<Value = Step> {
    let control = prop_oneof![
        20 => Just(Control::None), 2 => Just(Control::Fin), 2 => Just(Control::Syn), 1 => Just(Control::Rst)
    ];
    let offset = || prop_oneof![6 => Just(0), 2 => -2..3, 2 => -3000..3000, 1 => any::<i32>()];
    let length = prop_oneof![0..2usize, 0..3000usize, Just(WINDOW)];
    let send = (
        control,
        offset(),
        prop::option::weighted(0.9, offset()),
        prop_oneof![0..2u16, any::<u16>()],
        length,
    )
        .prop_map(|(control, ahead, acknowledging, window, length)| Step::Send {
            control,
            ahead,
            acknowledging,
            window,
            length,
        });
    prop_oneof![
        30 => send, 5 => Just(Step::Read), 5 => Just(Step::Write), 1 => Just(Step::Close),
        3 => (1..12u64).prop_map(Step::Wait),
    ]
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn no_run_of_segments_crashes_it_or_keeps_a_socket(steps in prop::collection::vec(step(), 60)) {
        let (mut bench, mut caller) = (Bench::with_camera(), Caller::new(1025, DICOM));
        let mut connection = caller.call(&mut bench);
        let moved = |number: TcpSeqNumber, by: i32| TcpSeqNumber(number.0.wrapping_add(by));
        for step in steps {
            let frames = match (step, &connection) {
                (Step::Send { control, ahead, acknowledging, window, length }, _) => {
                    let heard = acknowledging.and_then(|by| Some(moved(caller.heard?, by)));
                    let astray = Caller { next: moved(caller.next, ahead), heard, window, ..caller };
                    bench.cable.to_box.push_back(astray.segment(control, &vec![1; length]));
                    // Some arrive together with the next, before the box can answer.
                    if length % 3 == 1 { Vec::new() } else { bench.poll() }
                }
                (Step::Wait(seconds), _) => bench.wait(seconds),
                (Step::Read, Some(open)) => read(&mut bench, open).map(|_| bench.poll()).unwrap_or_default(),
                (Step::Write, Some(open)) => write(&mut bench, open).map(|_| bench.poll()).unwrap_or_default(),
                _ => {
                    connection.into_iter().for_each(|open| bench.link.sockets().close(open));
                    connection = bench.link.sockets().accept().map(|accepted| accepted.connection);
                    bench.poll()
                }
            };
            if let Some(last) = segments(&frames).last().filter(|last| last.ack()) {
                (caller.next, caller.heard) = (last.ack_number(), Some(last.seq_number() + last.segment_len()));
            }
        }
        while !bench.cable.to_box.is_empty() {
            bench.poll();
        }
        connection.into_iter().for_each(|open| bench.link.sockets().close(open));
        bench.wait(31);
        assert_all_sockets_are_free(&mut bench);
    }
}
