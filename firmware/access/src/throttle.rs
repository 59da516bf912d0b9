//! Slows guessing, without letting a guesser shut the nurse out from another computer.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::{Duration, Instant};

const FORGOTTEN_AFTER: Duration = Duration::from_secs(3600);
const LONGEST_WAIT: Duration = Duration::from_secs(300);
const FREE_TRIES_AT_A_NAME: u32 = 5;
/// Higher, as several people share the camera's computer.
const FREE_TRIES_FROM_A_HOST: u32 = 20;
const MOST_COUNTS: usize = 2000;

/// A host, and the name that it tried or `None` for all its tries.
type Guesser = (IpAddr, Option<String>);

/// Counts wrong passwords by host and name.
#[derive(Default)]
pub struct Throttle(HashMap<Guesser, (u32, Instant)>);

impl Throttle {
    /// How long until this host may try this name.
    pub fn wait(&self, host: IpAddr, name: &str, now: Instant) -> Duration {
        let wait = |(guesser, free_tries): (Guesser, u32)| {
            let (failures, last) = self.0.get(&guesser)?;
            let doublings = failures.checked_sub(free_tries)?;
            let wait = Duration::from_secs(5 << doublings.min(10)).min(LONGEST_WAIT);
            wait.checked_sub(now - *last)
        };
        guessers(host, name).into_iter().filter_map(wait).max().unwrap_or_default()
    }

    /// Counts a wrong password.
    pub fn failed(&mut self, host: IpAddr, name: &str, now: Instant) {
        self.0.retain(|_, (_, last)| now - *last < FORGOTTEN_AFTER);
        if self.0.len() >= MOST_COUNTS {
            let oldest = self.0.values().map(|(_, last)| *last).min();
            self.0.retain(|_, (_, last)| Some(*last) != oldest);
        }
        for (guesser, _) in guessers(host, name) {
            let (failures, last) = self.0.entry(guesser).or_insert((0, now));
            (*failures, *last) = (failures.saturating_add(1), now);
        }
    }

    /// Counts a right password. Only this name's slips are forgiven: signing in must not buy more guesses at other accounts.
    pub fn succeeded(&mut self, host: IpAddr, name: &str) {
        let slips = self.0.remove(&(host, Some(name.to_owned()))).map_or(0, |(failures, _)| failures);
        if let Some((failures, _)) = self.0.get_mut(&(host, None)) {
            *failures = failures.saturating_sub(slips);
        }
    }
}

fn guessers(host: IpAddr, name: &str) -> [(Guesser, u32); 2] {
    [((host, Some(name.to_owned())), FREE_TRIES_AT_A_NAME), ((host, None), FREE_TRIES_FROM_A_HOST)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_double_for_the_guesser_alone() {
        let (guesser, nurse) = (IpAddr::from([127, 0, 0, 2]), IpAddr::from([127, 0, 0, 3]));
        let (mut throttle, now) = (Throttle::default(), Instant::now());
        let mut fail = |name: &str| {
            throttle.failed(guesser, name, now);
            throttle.wait(guesser, name, now).as_secs()
        };
        assert_eq!(["ana"; 12].map(&mut fail), [0, 0, 0, 0, 5, 10, 20, 40, 80, 160, 300, 300]);
        assert_eq!(
            ["a", "b", "c", "d", "e", "f", "g", "h", "i"].map(&mut fail),
            [0, 0, 0, 0, 0, 0, 0, 5, 10]
        );
        throttle.succeeded(guesser, "own");
        assert_eq!(throttle.wait(guesser, "j", now).as_secs(), 10);
        assert_eq!(throttle.wait(nurse, "ana", now), Duration::ZERO);
        assert_eq!(throttle.wait(guesser, "ana", now + LONGEST_WAIT), Duration::ZERO);
    }
}
