//! When a patient is next due, and what has become of a referral.

use chrono::{Datelike, Months, NaiveDate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Assessment, DrGrade, Outcome, ReferralState, is_possible_day};

/// When a patient is listed as due again, unless the programme says otherwise.
const USUAL_RESCREEN_MONTHS: u8 = 12;

/// A programme's intervals, in months. What threatens sight is always seen within one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Intervals {
    /// For severe retinopathy, and for an eye that could not be seen in full.
    pub soon: u8,
    /// For moderate retinopathy.
    pub routine: u8,
    /// Until the next screening. Without it, the advice is 12 to 24.
    pub rescreen: Option<u8>,
    /// The same after mild retinopathy. Without it, as `rescreen` but at most 12.
    pub mild: Option<u8>,
}

impl Default for Intervals {
    fn default() -> Self {
        Self { soon: 3, routine: 6, rescreen: None, mild: None }
    }
}

impl Intervals {
    /// Whether worse disease never waits longer, and nobody waits longer than guidelines allow.
    pub fn are_sound(self) -> bool {
        let rescreen = self.rescreen.unwrap_or(USUAL_RESCREEN_MONTHS);
        (1..=self.routine.min(6)).contains(&self.soon)
            && self.routine <= 12
            && (1..=36).contains(&rescreen)
            && self.mild.is_none_or(|mild| (1..=rescreen).contains(&mild))
    }
}

impl Assessment {
    /// The same with a programme's intervals, and the date by which a patient seen on `day` is due.
    pub fn scheduled(self, intervals: Intervals, day: NaiveDate) -> Self {
        let within_months = self.within_months.map(|months| match months {
            ..=1 => months,
            2..=3 => intervals.soon,
            _ => intervals.routine,
        });
        let after_mild =
            intervals.mild.or(intervals.rescreen.map(|months| months.min(USUAL_RESCREEN_MONTHS)));
        let rescreen = if self.is_mild() { after_mild } else { intervals.rescreen };
        Self {
            within_months,
            due: within_months.map(|months| months_after(day, months)),
            rescreen_months: rescreen.filter(|_| self.outcome == Outcome::Rescreen),
            model_answer: self.model_answer.map(|answer| Box::new(answer.scheduled(intervals, day))),
            ..self
        }
    }

    /// Whether it is an all-clear that found mild retinopathy.
    pub fn is_mild(&self) -> bool {
        self.outcome == Outcome::Rescreen && self.eyes.left.dr.max(self.eyes.right.dr) == Some(DrGrade::Mild)
    }

    /// For an all-clear given on `day`, when the patient is due for screening again.
    pub fn rescreen_due(&self, day: NaiveDate) -> Option<NaiveDate> {
        let months = self.rescreen_months.unwrap_or(USUAL_RESCREEN_MONTHS);
        (self.outcome == Outcome::Rescreen).then(|| months_after(day, months))
    }

    /// When the clinic should call back a patient who was seen on `day`, and is on no other list.
    pub fn recall_due(&self, day: NaiveDate, is_referral_closed: bool) -> Option<NaiveDate> {
        match self.outcome {
            Outcome::Rescreen => self.rescreen_due(day),
            _ if self.within_months.is_some() => {
                is_referral_closed.then(|| months_after(day, USUAL_RESCREEN_MONTHS))
            }
            // They left before the screening was finished.
            Outcome::Retake | Outcome::Incomplete => Some(day),
            _ => None,
        }
    }
}

/// The day from which a visit's deadlines count, given the camera's date and the day of arrival.
///
/// Either clock may be wrong. The camera's is believed unless it is ahead, or years behind.
pub fn visit_day(stated: Option<NaiveDate>, received: NaiveDate) -> NaiveDate {
    let box_was_reset = received.year() < 2026;
    let is_credible =
        |day: &NaiveDate| box_was_reset || (*day <= received && months_after(*day, 24) > received);
    stated.filter(|day| is_possible_day(*day)).filter(is_credible).unwrap_or(received)
}

/// The same day so many months on, or that month's last day if it has no such day.
pub fn months_after(day: NaiveDate, months: u8) -> NaiveDate {
    day.checked_add_months(Months::new(months.into())).unwrap_or(day)
}

impl ReferralState {
    /// Whether the clinic is still trying to get the patient seen, so that the referral can be overdue.
    pub fn is_awaited(self) -> bool {
        matches!(self, Self::Open | Self::Booked | Self::Unreachable)
    }
}

/// A referral as it stands after a change, published on `result/referral`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ReferralChange {
    pub study_instance_uid: String,
    /// The pseudonym that the study's results carry.
    pub patient: String,
    /// Counts this referral's changes from 1. The highest replaces the others.
    pub sequence: u32,
    pub state: ReferralState,
    /// By when the patient should be seen.
    pub due: NaiveDate,
    /// The patient has been seen. It stays true once the referral is closed.
    pub attended: bool,
}
