//! Stacked bars, in SVG.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use fundusgate_screening::Outcome;
use maud::{Markup, html};

use super::layout::{number, percent};
use crate::records::Tally;

const LEFT: f64 = 56.0;
const TOP: f64 = 10.0;
const WIDTH: f64 = 450.0;
const HEIGHT: f64 = 200.0;
const GRID_LINES: u32 = 4;
const DATES_SHOWN: usize = 5;

/// From the bottom up, so that referrals stand on the axis.
const LAYERS: [(Outcome, &str); 7] = [
    (Outcome::Refer, "Refer"),
    (Outcome::ReferUngradable, "Refer, ungradable"),
    (Outcome::Retake, "Retake"),
    (Outcome::Review, "Review"),
    (Outcome::Incomplete, "Incomplete"),
    (Outcome::NotScreened, "Not screened"),
    (Outcome::Rescreen, "Clear, rescreen"),
];

/// Each day's screenings, as counts and as shares.
pub fn outcomes(days: &BTreeMap<String, Tally>, since: NaiveDate, length: u16) -> Markup {
    let tally = |day: NaiveDate| (day, days.get(&day.to_string()).copied().unwrap_or_default());
    let days: Vec<_> = since.iter_days().take(length.into()).map(tally).collect();
    let top = round_top(days.iter().map(|(_, tally)| tally.total()).max().unwrap_or(0));
    html! {
        div.halves {
            (bars("Screenings a day", &days, |_| top, |share| number((share * top as f64).round() as u64)))
            (bars("Outcomes, as a share of the day", &days, Tally::total, percent))
        }
        p.legend {
            @for (outcome, words) in LAYERS { span { i class=(outcome) {} (words) } }
        }
    }
}

/// The least count at or above `most` whose grid lines are at round numbers.
fn round_top(most: u64) -> u64 {
    let steps = (0..18).flat_map(|power| [1, 2, 3, 5].map(|digit| digit * 10u64.pow(power)));
    steps.map(|step| step * u64::from(GRID_LINES)).find(|top| *top >= most).unwrap_or(most)
}

/// `full` is the count that would reach the top on that day. `label` names a share of the height.
fn bars(
    title: &str,
    days: &[(NaiveDate, Tally)],
    full: impl Fn(&Tally) -> u64,
    label: impl Fn(f64) -> String,
) -> Markup {
    let (pitch, y) = (WIDTH / days.len() as f64, |share: f64| TOP + HEIGHT * (1.0 - share));
    let round = |length: f64| format!("{length:.2}");
    html! {
        figure {
            figcaption { (title) }
            svg viewBox="0 0 530 236" role="img" aria-label=(title) {
                @for share in (0..=GRID_LINES).map(|line| f64::from(line) / f64::from(GRID_LINES)) {
                    line x1=(LEFT) x2=(LEFT + WIDTH) y1=(y(share)) y2=(y(share)) {}
                    text x=(LEFT - 6.0) y=(y(share) + 4.0) text-anchor="end" { (label(share)) }
                }
                @for (index, (day, tally)) in days.iter().enumerate() {
                    @let x = LEFT + pitch * index as f64;
                    @for (outcome, words, count, below) in stack(tally) {
                        @let share = |count: u64| count as f64 / full(tally) as f64;
                        rect class=(outcome) x=(round(x)) y=(round(y(share(below + count))))
                            width=(round(if pitch > 4.0 { pitch * 0.85 } else { pitch })) height=(round(HEIGHT * share(count))) {
                            title { (day) ": " (words) ", " (number(count)) " of " (number(tally.total())) }
                        }
                    }
                    @if (days.len() - 1 - index).is_multiple_of(days.len().div_ceil(DATES_SHOWN)) {
                        text x=(round(x + pitch / 2.0)) y=(y(0.0) + 18.0) text-anchor="middle" { (day.format("%-d %b")) }
                    }
                }
            }
        }
    }
}

/// The layers that are there, each with its count and the count below it.
fn stack(tally: &Tally) -> impl Iterator<Item = (Outcome, &'static str, u64, u64)> {
    LAYERS.into_iter().filter(|(outcome, _)| tally.of(*outcome) > 0).scan(0, |below, (outcome, words)| {
        let count = tally.of(outcome);
        *below += count;
        Some((outcome, words, count, *below - count))
    })
}
