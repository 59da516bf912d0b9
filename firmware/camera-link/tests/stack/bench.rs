//! A stack on the cable, with a clock that the test moves.

use std::task::{Context, Waker};
use std::time::Duration;

use fundusgate_camera_link::{Link, SOCKETS, Service, Settings};
use proptest::test_runner::{Config, RngSeed};

pub use crate::cable::*;

pub const DICOM: u16 = 11112;
pub const PAGE: u16 = 8080;
pub const WINDOW: usize = 2048;
const SERVICES: &[Service] =
    &[Service { port: DICOM, connections: 12 }, Service { port: PAGE, connections: 2 }];

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(77), failure_persistence: None, ..Config::default() }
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
