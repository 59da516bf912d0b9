//! Notices a date that cannot be right. Nothing waits, expires or is pruned by the date.

use std::time::{Duration, Instant};

use chrono::{DateTime, TimeDelta, Utc};
use fundusgate_messages::{Clock, EARLIEST_TRUE_TIME};
use fundusgate_runtime::{Part, Runtime};

const CHECK_EVERY: Duration = Duration::from_secs(2);
/// A clock may be set back this far without that being a fault.
const SLACK: TimeDelta = TimeDelta::hours(1);
/// A box without a battery jumps by as long as it was switched off, which is no fault.
const LONGEST_JUMP: TimeDelta = TimeDelta::days(365);
/// systemd-timesyncd touches this whenever a time server has answered.
const SYNCHRONISED: &str = "/run/systemd/timesync/synchronized";

/// Whether the date can be right. It is not if it is too early, or well before the latest arrival.
pub fn judge(now: DateTime<Utc>, last_received: Option<DateTime<Utc>>) -> Clock {
    let went_back = last_received.is_some_and(|last| last - now > SLACK);
    if went_back || now.timestamp() < EARLIEST_TRUE_TIME { Clock::Wrong } else { Clock::Plausible }
}

/// Reports while the date is far from where the time that has passed would put it.
pub async fn watch(runtime: Runtime) -> anyhow::Result<()> {
    let (mut trusted, mut since) = (Utc::now(), Instant::now());
    let mut reported = false;
    while runtime.pause(CHECK_EVERY).await {
        let synchronised = std::fs::metadata(SYNCHRONISED).and_then(|file| file.modified()).ok();
        let (now, expected) = (Utc::now(), trusted + since.elapsed());
        let jumped = has_jumped(expected, now, synchronised.map(Into::into));
        if !jumped {
            (trusted, since) = (now, Instant::now());
        }
        if jumped != std::mem::replace(&mut reported, jumped) {
            let (from, to) = (expected.date_naive(), now.date_naive());
            let fault = format!(
                "the date jumped from {from} to {to}: set it right or, if it is right, restart the box"
            );
            runtime.report(Part::Clock, jumped.then_some(fault)).await;
        }
    }
    Ok(())
}

/// Leaving an impossible date is no jump, and nor is following a time server.
fn has_jumped(expected: DateTime<Utc>, now: DateTime<Utc>, synchronised: Option<DateTime<Utc>>) -> bool {
    let is_far = |other: DateTime<Utc>| (now - other).abs() > LONGEST_JUMP;
    is_far(expected) && expected.timestamp() >= EARLIEST_TRUE_TIME && synchronised.is_none_or(is_far)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(text: &str) -> DateTime<Utc> {
        text.parse().expect("a time")
    }

    #[test]
    fn a_clock_that_was_reset_or_went_back_is_wrong() {
        let noon = at("2027-03-01T12:00:00Z");
        assert_eq!(judge(DateTime::UNIX_EPOCH, None), Clock::Wrong);
        assert_eq!(judge(noon, Some(at("2027-03-02T12:00:00Z"))), Clock::Wrong);
        assert_eq!(judge(noon, Some(at("2027-03-01T12:05:00Z"))), Clock::Plausible);
        assert_eq!(judge(noon, None), Clock::Plausible);
    }

    #[test]
    fn being_set_right_is_no_jump() {
        let [reset, then, soon, later] =
            ["1970-01", "2027-03", "2027-09", "2031-03"].map(|month| at(&format!("{month}-01T12:00:00Z")));
        assert!(has_jumped(then, later, None) && has_jumped(later, then, None));
        assert!(has_jumped(then, later, Some(then)));
        assert!(!has_jumped(then, later, Some(later)));
        assert!(!has_jumped(then, soon, None) && !has_jumped(reset, later, None));
    }
}
