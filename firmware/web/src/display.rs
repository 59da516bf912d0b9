//! Names, dates and outcomes as every page shows them.

use chrono::{DateTime, Local, Utc};
pub use fundusgate_catalogue::person;
use fundusgate_catalogue::{advice, common, page};
pub use fundusgate_reports::date;
use fundusgate_screening::Outcome;
use fundusgate_store::{ListedStudy, Study};
use maud::{Markup, html};

use crate::request::Request;

pub fn patient_name(request: &Request, name: &str) -> Markup {
    let name = person(name);
    html! { @if name.is_empty() { (request.say(common::NO_NAME)) } @else { span dir="auto" { (name) } } }
}

pub fn local(time: DateTime<Utc>, format: &str) -> String {
    time.with_timezone(&Local).format(format).to_string()
}

pub fn moment(time: DateTime<Utc>) -> String {
    local(time, "%Y-%m-%d %H:%M")
}

pub fn is_today(time: DateTime<Utc>) -> bool {
    time.with_timezone(&Local).date_naive() == Local::now().date_naive()
}

pub fn identity(request: &Request, patient_id: &str, birth_date: &str) -> Markup {
    html! {
        "ID " span dir="auto" { @if patient_id.is_empty() { "–" } @else { (patient_id) } }
        @if !birth_date.is_empty() {
            " · " span.whole { (request.fill(page::BORN, &[&date(birth_date)])) }
        }
    }
}

/// An old visit that arrives late must not pass for one made on the day that is shown beside it.
pub fn other_day(request: &Request, study: &Study, received: DateTime<Utc>) -> Markup {
    let stated = &study.details.study_date;
    html! {
        @if !stated.is_empty() && date(stated) != local(received, "%Y-%m-%d") {
            " · " b { (request.fill(page::PHOTOGRAPHED_ON, &[&date(stated)])) }
        }
    }
}

/// The instruction, with a sign beside it so that colour is never the only signal.
pub fn instruction(request: &Request, listed: &ListedStudy) -> Markup {
    let Some(assessment) = listed.safe_assessment() else {
        return html! { div.advice.waiting { (sign("…")) div.instruction { (request.say(page::GRADING)) } } };
    };
    let (tone, symbol) = match assessment.outcome {
        Outcome::Refer | Outcome::ReferUngradable => ("refer", "!"),
        Outcome::Retake => ("act", "↻"),
        Outcome::Incomplete => ("act", "+"),
        Outcome::Review => ("look", "?"),
        Outcome::NotScreened => ("look", "×"),
        Outcome::Rescreen => ("clear", "✓"),
    };
    let advice = advice(assessment, request.language);
    html! {
        div class={ "advice " (tone) } {
            (sign(symbol))
            div.instruction {
                (advice.instruction)
                @if !listed.study.settled { " " span.tag { (request.say(page::PROVISIONAL)) } }
            }
            @for detail in &advice.details { div { (detail) } }
            @if listed.awaits_grading { div { (request.say(page::GRADING_ANOTHER)) } }
        }
    }
}

pub fn sign(symbol: &str) -> Markup {
    html! { span.sign aria-hidden="true" { (symbol) } }
}

pub fn patients(request: &Request, studies: &[ListedStudy]) -> Markup {
    html! {
        @for listed in studies {
            @let study = &listed.study;
            @let received = study.last_received_at;
            a.card.patient href={ "/patients/" (study.id) } {
                div.who {
                    div.name { (patient_name(request, &study.details.patient_name)) }
                    div.quiet { (identity(request, &study.details.patient_id, &study.details.birth_date)) }
                    div.quiet {
                        @if is_today(received) { (local(received, "%H:%M")) } @else { (moment(received)) }
                        (other_day(request, study, received))
                    }
                }
                (instruction(request, listed))
            }
        }
    }
}
