//! How long to wait before trying a peer again.

use std::time::Duration;

const FIRST: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_secs(60);

/// Pauses that double up to a minute. Each is cut at random by up to half, so that a fleet which
/// lost its server together does not come back together.
#[derive(Clone, Debug, Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    /// Starts with a pause of up to a second.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts a failure, and returns the pause to take after it.
    pub fn next_delay(&mut self) -> Duration {
        let ceiling = FIRST.saturating_mul(2u32.saturating_pow(self.failures)).min(LONGEST);
        self.failures = self.failures.saturating_add(1);
        ceiling.mul_f64(rand::random_range(0.5..=1.0))
    }

    /// Starts again from the shortest pause. Call it after a success.
    pub fn reset(&mut self) {
        self.failures = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grows_to_a_minute_with_jitter_and_starts_over() {
        let mut backoff = Backoff::new();
        let delays: Vec<_> = (0..200).map(|_| backoff.next_delay()).collect();
        assert!(delays[0] <= FIRST);
        assert!(delays[6..].iter().all(|delay| (LONGEST / 2..=LONGEST).contains(delay)));
        assert!(delays[6..].iter().any(|delay| *delay != delays[6]));
        backoff.reset();
        assert!(backoff.next_delay() <= FIRST);
    }
}
