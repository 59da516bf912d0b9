//! The values that say what a destination is sent, when, and how fast.

use std::num::{NonZeroU32, NonZeroU64};
use std::time::Duration;

use chrono::{NaiveTime, Timelike};
use serde::Deserialize;

const SLOWEST_BYTES_A_SECOND: f64 = 1000.0;

/// A UID, or the short name of a class that fundus cameras use.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct SopClass(String);

impl SopClass {
    /// The class's UID, even if it was written as a short name.
    pub fn uid(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for SopClass {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let ending = match text.trim().to_ascii_lowercase().as_str() {
            "op" => "77.1.5.1",
            "op16" => "77.1.5.2",
            "oct" => "77.1.5.4",
            "widefield" => "77.1.5.5",
            "vl" => "77.1.4",
            "sc" => "7",
            "pdf" => "104.1",
            uid if uid.contains('.') && uid.split('.').all(is_number) => return Ok(Self(uid.to_owned())),
            _ => return Err("write a SOP class UID, or one of op, op16, oct, widefield, vl, sc and pdf"),
        };
        Ok(Self(format!("1.2.840.10008.5.1.4.1.1.{ending}")))
    }
}

/// The most HTTP requests that a destination takes in a given time.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RateLimit {
    requests: NonZeroU32,
    #[serde(with = "humantime_serde")]
    per: Duration,
}

impl RateLimit {
    /// Evenly spaced requests keep the limit over any stretch of time, and across a restart.
    pub fn spacing(self) -> Duration {
        (self.per / self.requests.get()).min(Duration::from_secs(24 * 3600))
    }
}

/// A speed, written as in "256 kbit/s".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Bandwidth {
    pub bytes_a_second: NonZeroU64,
}

impl TryFrom<String> for Bandwidth {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        const FORM: &str = "write a speed of at least 8 kbit/s, such as \"256 kbit/s\" or \"1.5 MB/s\"";
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).ok_or(FORM)?);
        let bytes = match (unit.trim(), unit.trim().to_ascii_lowercase().as_str()) {
            // Only the letter's case tells these from bits.
            ("kB/s" | "KB/s", _) => 1e3,
            ("MB/s", _) => 1e6,
            (_, "kbit/s" | "kbps") => 1e3 / 8.0,
            (_, "mbit/s" | "mbps") => 1e6 / 8.0,
            _ => return Err(FORM),
        };
        let speed = number.trim().parse::<f64>().map_err(|_| FORM)? * bytes;
        let speed = NonZeroU64::new(speed as u64).filter(|_| speed >= SLOWEST_BYTES_A_SECOND);
        speed.map(|bytes_a_second| Self { bytes_a_second }).ok_or(FORM)
    }
}

/// A stretch of each day, which may run past midnight. In minutes since midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Hours {
    from: u32,
    until: u32,
}

impl Hours {
    /// Whether a time of day is within these hours. Their end is not.
    pub fn contain(self, time: NaiveTime) -> bool {
        let minute = time.num_seconds_from_midnight() / 60;
        if self.from < self.until {
            (self.from..self.until).contains(&minute)
        } else {
            !(self.until..self.from).contains(&minute)
        }
    }
}

impl TryFrom<String> for Hours {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let minutes = |text: &str| match text.trim() {
            "24:00" => Some(24 * 60),
            text => Some(NaiveTime::parse_from_str(text, "%H:%M").ok()?.num_seconds_from_midnight() / 60),
        };
        let hours = || {
            let (from, until) = text.split_once(['-', '–'])?;
            Some(Self { from: minutes(from)? % (24 * 60), until: minutes(until)? })
        };
        hours()
            .filter(|hours| hours.from != hours.until)
            .ok_or("write two different times, as in \"22:00-06:00\"")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hours_may_span_midnight() {
        for (hours, inside, outside) in [
            ("22:00-06:00", &["22:00", "00:00", "05:59"][..], &["06:00", "21:59"][..]),
            ("8:30 – 17:00", &["08:30", "16:59"], &["08:29", "17:00"]),
            ("18:00-00:00", &["23:59"], &["00:00"]),
            ("00:00-24:00", &["00:00", "23:59"], &[]),
        ] {
            let hours = Hours::try_from(hours.to_owned()).unwrap();
            let contain = |time: &&str| hours.contain(NaiveTime::parse_from_str(time, "%H:%M").unwrap());
            assert!(inside.iter().all(contain) && !outside.iter().any(contain), "{hours:?}");
        }
        for bad in ["22:00", "25:00-06:00", "06:00-06:00", "night"] {
            assert!(Hours::try_from(bad.to_owned()).is_err(), "{bad}");
        }
    }

    #[test]
    fn bits_are_told_from_bytes() {
        let speed =
            |text: &str| Bandwidth::try_from(text.to_owned()).ok().map(|cap| cap.bytes_a_second.get());
        assert_eq!(speed("64 kbit/s"), Some(8000));
        assert_eq!(speed("2Mbps"), Some(250_000));
        assert_eq!(speed("1.5 MB/s"), Some(1_500_000));
        for bad in ["64", "64 kb/s", "0 kbit/s", "-8 Mbit/s", "fast"] {
            assert_eq!(speed(bad), None, "{bad}");
        }
    }
}
