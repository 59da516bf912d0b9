//! Today's patients, newest first.

use fundusgate_catalogue::page;
use fundusgate_runtime::Action;
use maud::html;

use super::status;
use crate::answer::{Answer, PROMPT, Reply};
use crate::display;
use crate::request::Request;

const MOST_TODAY: usize = 150;
/// Shown whatever their date, so that a clock that was reset or put right hides nobody recent.
const EARLIER: usize = 10;

pub fn show(request: &Request) -> Reply {
    let count_today = |latest: &[fundusgate_store::ListedStudy]| {
        latest
            .iter()
            .rposition(|each| display::is_today(each.study.last_received_at))
            .map_or(0, |last| last + 1)
    };
    let latest = request.store().latest_studies_until(|found| {
        found.len() >= MOST_TODAY
            || (found.len() >= 2 * EARLIER && found.len() >= count_today(found) + EARLIER)
    })?;
    let (today, earlier) = latest.split_at(count_today(&latest));
    let earlier = &earlier[..earlier.len().min(EARLIER)];
    request.audit(Action::SawToday, None, "");
    let body = html! {
        (status::alarms(request)?)
        h1 { (request.say(page::TODAYS_PATIENTS)) }
        @if today.is_empty() { p.card.quiet { (request.say(page::NOBODY_TODAY)) } }
        (display::patients(request, today))
        @if today.iter().any(|each| !each.study.settled) { p.quiet { (request.say(page::PROVISIONAL_MEANING)) } }
        @if !earlier.is_empty() {
            h2 { (request.say(page::EARLIER)) }
            (display::patients(request, earlier))
        }
        @if !latest.is_empty() { p { a.button href="/search" { (request.say(page::ALL_PATIENTS)) } } }
    };
    Answer::live(page::TODAYS_PATIENTS, PROMPT, body)
}
