//! Search by name, ID, date and outcome.

use chrono::{Datelike, NaiveDate};
use fundusgate_catalogue::{Worded, common, follow_up, page};
use fundusgate_runtime::Action;
use fundusgate_screening::Outcome;
use fundusgate_store::StudySearch;
use maud::{Markup, html};

use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

const PAGE_LENGTH: usize = 50;
const LONGEST_WORDS: usize = 200;

pub fn show(request: &Request) -> Reply {
    let results = criteria(request).and_then(|search| results(request, &search));
    let outcomes = Outcome::ALL.iter().map(|outcome| (outcome.as_str(), outcome.words(request.language)));
    let outcomes = [("", request.say(follow_up::ANY_OUTCOME))].into_iter().chain(outcomes);
    let body = html! {
        h1 { (request.say(page::SEARCH)) }
        (forms::refusal(request, results.as_ref().err()))
        form.card.row method="get" action="/search" {
            (forms::text(request, page::SEARCH_WORDS, "q", request.field("q")))
            (forms::date(request, page::FROM, "from", request.field("from")))
            (forms::date(request, page::TO, "to", request.field("to")))
            (forms::choice(request, common::OUTCOME, "outcome", request.field("outcome"), outcomes))
            (forms::submit(request, page::SEARCH))
        }
        @if let Ok(results) = &results { (results) }
    };
    Answer::form(page::SEARCH, results.as_ref().err(), body)
}

fn results(request: &Request, search: &StudySearch) -> Result<Markup, PageError> {
    let mut found =
        request.store().search_by_outcome(search, outcome(request), request.before(), PAGE_LENGTH + 1)?;
    let has_more = found.len() > PAGE_LENGTH;
    found.truncate(PAGE_LENGTH);
    request.audit(Action::Searched, None, &describe(search, outcome(request)));
    Ok(html! {
        @if found.is_empty() {
            p.card.quiet { (request.say(page::NOTHING_FOUND)) }
        } @else {
            p { a.button href={ "/screenings.csv?" (request.query_with("q", &search.words)) } {
                (request.say(page::DOWNLOAD_CSV))
            } }
        }
        (display::patients(request, &found))
        @if let Some(last) = found.last().filter(|_| has_more) { (forms::older(request, last.study.id)) }
    })
}

pub fn criteria(request: &Request) -> Result<StudySearch, PageError> {
    let date = |name| match request.field(name).trim() {
        "" => Ok(None),
        text => parse_date(text).map(Some).ok_or(PageError::invalid(page::BAD_DATE)),
    };
    let (from, to) = (date("from")?, date("to")?);
    if from.zip(to).is_some_and(|(from, to)| from > to) {
        return Err(PageError::invalid(page::BACKWARD_PERIOD));
    }
    Ok(StudySearch { words: request.field("q").trim().chars().take(LONGEST_WORDS).collect(), from, to })
}

pub fn outcome(request: &Request) -> Option<Outcome> {
    Outcome::from_word(request.field("outcome"))
}

/// For the audit log.
pub fn describe(search: &StudySearch, outcome: Option<Outcome>) -> String {
    let day = |date: Option<NaiveDate>| date.map(|date| date.to_string()).unwrap_or_default();
    let outcome = outcome.map(|outcome| format!(" ({outcome})")).unwrap_or_default();
    match (search.from, search.to) {
        (None, None) => format!("{}{outcome}", search.words),
        (from, to) => format!("{} {} … {}{outcome}", search.words, day(from), day(to)),
    }
}

/// Only with the year first: 03/04/27 is a different day in each country.
fn parse_date(text: &str) -> Option<NaiveDate> {
    let format =
        if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) { "%Y%m%d" } else { "%Y-%m-%d" };
    NaiveDate::parse_from_str(&text.replace(['/', '.'], "-"), format).ok().filter(|date| date.year() >= 1900)
}
