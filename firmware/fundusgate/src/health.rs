//! How the box is doing, for MQTT, the page and `status`. It holds no patient data.

use chrono::{DateTime, Utc};
use fundusgate_store::{Condition, Result, Store};
use serde::Serialize;

/// 2026-01-01. This software did not exist before then, so an earlier date is a clock that was reset.
const EARLIEST_TRUE_TIME: i64 = 1_767_225_600;
/// A clock may be set back this far without that being a fault.
const CLOCK_SLACK: chrono::TimeDelta = chrono::TimeDelta::hours(1);

#[derive(Clone, Debug, Serialize)]
pub struct Health {
    pub schema: u32,
    pub time: DateTime<Utc>,
    pub version: &'static str,
    pub clock: Clock,
    pub temperature_celsius: Option<f64>,
    pub disk: Disk,
    pub counts: Counts,
    /// Of the latest photographs.
    pub ungradable_rate: Option<f64>,
    pub destinations: Vec<DestinationQueue>,
    pub messages: Queue,
    pub faults: Vec<Condition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Clock {
    Plausible,
    /// Earlier than this software, or than the last image received.
    Wrong,
}

#[derive(Clone, Debug, Serialize)]
pub struct Disk {
    pub total_bytes: u64,
    pub free_bytes: u64,
    pub stored_bytes: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Counts {
    pub studies: u64,
    pub objects: u64,
    pub awaiting_grading: u64,
    pub uid_conflicts: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Queue {
    pub waiting: u64,
    pub oldest_seconds: Option<i64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct DestinationQueue {
    pub name: String,
    /// False when it has left the configuration but is still owed objects.
    pub configured: bool,
    #[serde(flatten)]
    pub queue: Queue,
    pub parked: u64,
    pub delivered: u64,
    pub skipped: u64,
}

pub fn report(store: &Store) -> Result<Health> {
    let (summary, disk, now) = (store.summary()?, store.disk_space()?, Utc::now());
    let queue = |waiting, oldest: Option<DateTime<Utc>>| Queue {
        waiting,
        oldest_seconds: oldest.map(|since| (now - since).num_seconds().max(0)),
    };
    let destinations = summary.queues.into_iter().map(|each| DestinationQueue {
        name: each.destination,
        configured: each.configured,
        queue: queue(each.waiting, each.oldest_waiting_at),
        parked: each.parked,
        delivered: each.delivered,
        skipped: each.skipped,
    });
    Ok(Health {
        schema: fundusgate_screening::SCHEMA,
        time: now,
        version: env!("CARGO_PKG_VERSION"),
        clock: clock(now, summary.last_received_at),
        temperature_celsius: temperature(),
        disk: Disk { total_bytes: disk.total, free_bytes: disk.free, stored_bytes: summary.bytes },
        counts: Counts {
            studies: summary.studies,
            objects: summary.objects,
            awaiting_grading: summary.awaiting_grading,
            uid_conflicts: summary.uid_conflicts,
        },
        ungradable_rate: summary.ungradable_rate,
        destinations: destinations.collect(),
        messages: queue(summary.messages_waiting, summary.oldest_message_at),
        faults: store.conditions()?.into_iter().filter(|condition| condition.fault.is_some()).collect(),
    })
}

fn clock(now: DateTime<Utc>, last_received: Option<DateTime<Utc>>) -> Clock {
    let went_back = last_received.is_some_and(|last| last - now > CLOCK_SLACK);
    if went_back || now.timestamp() < EARLIEST_TRUE_TIME { Clock::Wrong } else { Clock::Plausible }
}

fn temperature() -> Option<f64> {
    let millidegrees = std::fs::read_to_string("/sys/class/thermal/thermal_zone0/temp").ok()?;
    Some(millidegrees.trim().parse::<f64>().ok()? / 1000.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_was_reset_or_went_back_is_wrong() {
        let at = |text: &str| text.parse::<DateTime<Utc>>().unwrap();
        let noon = at("2027-03-01T12:00:00Z");
        assert_eq!(clock(DateTime::UNIX_EPOCH, None), Clock::Wrong);
        assert_eq!(clock(noon, Some(at("2027-03-02T12:00:00Z"))), Clock::Wrong);
        assert_eq!(clock(noon, Some(at("2027-03-01T12:05:00Z"))), Clock::Plausible);
        assert_eq!(clock(noon, None), Clock::Plausible);
    }
}
