//! Tells a slow peer from a silent one.
//!
//! The kernel takes megabytes at once and sends them at the link's pace, so a write that has returned
//! says little. What the peer has yet to acknowledge is watched too.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::time::{Instant, sleep};

const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// 64 kbit/s. What has left the box is taken to move at least this fast.
const SLOWEST_BYTES_A_SECOND: f64 = 8000.0;
/// A slow reader acknowledges in bursts, each of up to its whole buffer.
const BETWEEN_BURSTS: Duration = Duration::from_secs(32);
const MOST_DOUBLINGS: u32 = 8;

/// Gives up transfers to one peer that have stopped moving.
pub struct Watchdog {
    silence: Duration,
    port: u16,
    progress: Progress,
    /// Grows with each transfer given up, so that a relay with deep buffers is waited for in the end.
    doublings: u32,
}

/// A transfer's way of telling its [`Watchdog`] that it has moved.
#[derive(Clone, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    /// Records that some bytes have been handed to the connection.
    pub fn note(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

impl Watchdog {
    /// A watchdog that allows `silence`, and more for large objects. `port` is the far end of the connection,
    /// and so the proxy's if there is one.
    pub fn new(silence: Duration, port: u16) -> Self {
        Self { silence, port, progress: Progress::default(), doublings: 0 }
    }

    /// The handle that a transfer reports its progress to.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Runs a transfer of `length` bytes and its answer. An error says how long nothing happened.
    pub async fn watch<T>(&mut self, length: u64, transfer: impl Future<Output = T>) -> Result<T, Duration> {
        let mut last_moved = Instant::now();
        let watched = tokio::select! {
            done = transfer => Ok(done),
            quiet = self.wait_for_stall(length, &mut last_moved) => Err(quiet),
        };
        if watched.is_err() {
            self.doublings = MOST_DOUBLINGS.min(self.doublings + 1);
        } else if last_moved.elapsed() < self.silence && slowest_transfer(length) > BETWEEN_BURSTS {
            self.doublings = self.doublings.saturating_sub(1);
        }
        watched
    }

    async fn wait_for_stall(&self, length: u64, last_moved: &mut Instant) -> Duration {
        let written = || self.progress.0.load(Ordering::Relaxed);
        let mut last = (written(), 0);
        loop {
            sleep(POLL_INTERVAL).await;
            let now = (written(), unacknowledged(self.port).await);
            if now != last {
                (last, *last_moved) = (now, Instant::now());
            } else if last_moved.elapsed() >= self.stall_limit(length, now.1 == 0) {
                // Not the time measured, so that the fault reads the same at each try.
                return Duration::from_secs(self.stall_limit(length, now.1 == 0).as_secs());
            }
        }
    }

    /// How long nothing may move. Once all has left the box, a proxy may still be passing it on unseen.
    fn stall_limit(&self, length: u64, all_sent: bool) -> Duration {
        let unseen =
            if all_sent { BETWEEN_BURSTS.max(self.silence.saturating_mul(4)) } else { BETWEEN_BURSTS };
        self.silence.saturating_add(slowest_transfer(length).min(unseen.saturating_mul(1 << self.doublings)))
    }
}

fn slowest_transfer(length: u64) -> Duration {
    Duration::from_secs_f64(length as f64 / SLOWEST_BYTES_A_SECOND)
}

/// The bytes sent to `port` that await an ACK. They are read from the kernel's table, since the HTTP client
/// keeps its sockets to itself.
async fn unacknowledged(port: u16) -> u64 {
    let mut bytes = 0;
    for table in ["/proc/self/net/tcp", "/proc/self/net/tcp6"] {
        bytes += queued_for(port, &tokio::fs::read_to_string(table).await.unwrap_or_default());
    }
    bytes
}

fn queued_for(port: u16, table: &str) -> u64 {
    const ESTABLISHED: &str = "01";
    let queued = |row: &str| {
        let mut columns = row.split_whitespace().skip(2);
        let (remote, state, queues) = (columns.next()?, columns.next()?, columns.next()?);
        let is_ours = state == ESTABLISHED && u16::from_str_radix(remote.rsplit_once(':')?.1, 16) == Ok(port);
        u64::from_str_radix(queues.split_once(':')?.0, 16).ok().filter(|_| is_ours)
    };
    table.lines().filter_map(queued).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stall_limit_grows_with_the_object_and_with_each_failure() {
        for (silence, length, all_sent, doublings, expected) in [
            (120, 0, true, 5, 120),
            (120, 80_000, false, 0, 130),
            (120, 8_000_000, false, 0, 152),
            (120, 8_000_000, true, 0, 600),
            (120, 8_000_000, true, 2, 1120),
            (2, 8_000_000, true, 0, 34),
            (2, 8_000_000, false, 1, 66),
        ] {
            let watchdog = Watchdog { doublings, ..Watchdog::new(Duration::from_secs(silence), 0) };
            assert_eq!(watchdog.stall_limit(length, all_sent).as_secs(), expected);
        }
    }

    #[test]
    fn only_open_connections_to_the_port_are_counted() {
        let table = "  sl  local_address rem_address   st tx_queue rx_queue tr tm->when
           0: 0100007F:9C40 0500000A:0068 01 00000100:00000007 00:00000000
           1: 0100007F:0068 0500000A:9C40 01 00000020:00000000 00:00000000
           2: 0100007F:9C41 0500000A:0068 04 00000003:00000000 00:00000000";
        assert_eq!(queued_for(104, table), 0x100);
    }
}
