//! Search by name, ID and date.

use chrono::{Datelike, NaiveDate};
use fundusgate_catalogue::page;
use fundusgate_store::StudySearch;
use maud::{Markup, html};

use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

const PAGE_LENGTH: usize = 50;
const LONGEST_WORDS: usize = 200;

pub fn show(visit: &Visit) -> Reply {
    let results = criteria(visit).and_then(|search| results(visit, &search));
    let body = html! {
        h1 { (visit.say(page::SEARCH)) }
        (forms::refusal(visit, results.as_ref().err()))
        form.card.row method="get" action="/search" {
            (forms::text(visit, page::SEARCH_WORDS, "q", visit.field("q")))
            (forms::date(visit, page::FROM, "from"))
            (forms::date(visit, page::TO, "to"))
            (forms::submit(visit, page::SEARCH))
        }
        @if let Ok(results) = &results { (results) }
    };
    Answer::form(page::SEARCH, results.as_ref().err(), body)
}

fn results(visit: &Visit, search: &StudySearch) -> Result<Markup, Failure> {
    let mut found = visit.store().search_studies(search, visit.before(), PAGE_LENGTH + 1)?;
    let has_more = found.len() > PAGE_LENGTH;
    found.truncate(PAGE_LENGTH);
    visit.audit(Action::Searched, None, &describe(search));
    Ok(html! {
        @if found.is_empty() {
            p.card.quiet { (visit.say(page::NOTHING_FOUND)) }
        } @else {
            p { a.button href={ "/screenings.csv?" (visit.query_with("q", &search.words)) } {
                (visit.say(page::DOWNLOAD_CSV))
            } }
        }
        (display::patients(visit, &found))
        @if let Some(last) = found.last().filter(|_| has_more) { (forms::older(visit, last.study.id)) }
    })
}

pub fn criteria(visit: &Visit) -> Result<StudySearch, Failure> {
    let date = |name| match visit.field(name).trim() {
        "" => Ok(None),
        text => parse_date(text).map(Some).ok_or(Failure::invalid(page::BAD_DATE)),
    };
    let (from, to) = (date("from")?, date("to")?);
    if from.zip(to).is_some_and(|(from, to)| from > to) {
        return Err(Failure::invalid(page::BACKWARD_PERIOD));
    }
    Ok(StudySearch { words: visit.field("q").trim().chars().take(LONGEST_WORDS).collect(), from, to })
}

/// For the audit log.
pub fn describe(search: &StudySearch) -> String {
    let day = |date: Option<NaiveDate>| date.map(|date| date.to_string()).unwrap_or_default();
    match (search.from, search.to) {
        (None, None) => search.words.clone(),
        (from, to) => format!("{} {} … {}", search.words, day(from), day(to)),
    }
}

/// Only with the year first: 03/04/27 is a different day in each country.
fn parse_date(text: &str) -> Option<NaiveDate> {
    let format =
        if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) { "%Y%m%d" } else { "%Y-%m-%d" };
    NaiveDate::parse_from_str(&text.replace(['/', '.'], "-"), format).ok().filter(|date| date.year() >= 1900)
}
