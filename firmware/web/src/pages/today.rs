//! Today's patients, newest first.

use fundusgate_catalogue::page;
use maud::html;

use super::status;
use crate::web::access::Action;
use crate::web::answer::{Answer, Reply};
use crate::web::visit::Visit;
use crate::web::{display, live};

const MOST_TODAY: usize = 150;
/// Shown whatever their date, so that a clock that was reset or put right hides nobody recent.
const EARLIER: usize = 10;

pub fn show(visit: &Visit) -> Reply {
    let count_today = |latest: &[fundusgate_store::ListedStudy]| {
        latest
            .iter()
            .rposition(|each| display::is_today(each.study.last_received_at))
            .map_or(0, |last| last + 1)
    };
    let latest = visit.store().latest_studies_until(|found| {
        found.len() >= MOST_TODAY
            || (found.len() >= 2 * EARLIER && found.len() >= count_today(found) + EARLIER)
    })?;
    let (today, earlier) = latest.split_at(count_today(&latest));
    let earlier = &earlier[..earlier.len().min(EARLIER)];
    visit.audit(Action::SawToday, None, "");
    let body = html! {
        (status::alarms(visit)?)
        h1 { (visit.say(page::TODAYS_PATIENTS)) }
        @if today.is_empty() { p.card.quiet { (visit.say(page::NOBODY_TODAY)) } }
        (display::patients(visit, today))
        @if today.iter().any(|each| !each.study.settled) { p.quiet { (visit.say(page::PROVISIONAL_MEANING)) } }
        @if !earlier.is_empty() {
            h2 { (visit.say(page::EARLIER)) }
            (display::patients(visit, earlier))
        }
        @if !latest.is_empty() { p { a.button href="/search" { (visit.say(page::ALL_PATIENTS)) } } }
    };
    Answer::live(page::TODAYS_PATIENTS, live::PROMPT, body)
}
