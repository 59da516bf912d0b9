//! Names, dates and outcomes as every page shows them.

use chrono::{DateTime, Local, NaiveDate, Utc};
pub use fundusgate_catalogue::person;
use fundusgate_catalogue::{Text, advice, common, corrections, page, visit};
pub use fundusgate_reports::date;
use fundusgate_screening::{Assessment, Outcome, StudyDetails};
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

pub fn today() -> NaiveDate {
    Local::now().date_naive()
}

pub fn is_today(time: DateTime<Utc>) -> bool {
    time.with_timezone(&Local).date_naive() == today()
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

/// The instruction, with a sign and a word beside it so that colour is never the only signal.
pub fn instruction(request: &Request, listed: &ListedStudy) -> Markup {
    let Some(assessment) = listed.safe_assessment().filter(|_| !listed.is_withdrawn) else {
        let text = match (listed.is_withdrawn, &listed.study.assessment) {
            (false, _) => page::GRADING,
            (true, Some(_)) => visit::WITHDRAWN,
            // Only its referral has outlived the index.
            (true, None) => corrections::STILL_OPEN,
        };
        return html! { div.advice.waiting { (sign("…")) div.instruction { (request.say(text)) } } };
    };
    let (tone, symbol, label) = look(assessment);
    let advice = advice(assessment, request.language);
    html! {
        div class={ "advice " (tone) } {
            (sign(symbol))
            div.instruction {
                @if let Some(label) = label { span.level { (request.say(label)) } " " }
                (advice.instruction)
                @if !listed.study.settled { " " span.tag { (request.say(page::PROVISIONAL)) } }
            }
            @for detail in &advice.details { div { (detail) } }
            @if let Some(due) = assessment.due { div { (request.fill(visit::SEEN_BY, &[&due])) } }
            @if listed.awaits_grading { div { (request.say(page::GRADING_ANOTHER)) } }
        }
    }
}

/// An assessment's classes in the style sheet, its sign and its label.
pub fn look(assessment: &Assessment) -> (&'static str, &'static str, Option<Text>) {
    match assessment.outcome {
        _ if assessment.within_months.is_some_and(|months| months <= 1) => {
            ("refer urgent", "!!", Some(visit::URGENT))
        }
        Outcome::Refer | Outcome::ReferUngradable => ("refer", "!", Some(visit::ROUTINE)),
        Outcome::Retake => ("act", "↻", None),
        Outcome::Incomplete => ("act", "+", None),
        Outcome::Review => ("look", "?", None),
        Outcome::NotScreened => ("look", "×", None),
        Outcome::Rescreen if assessment.is_mild() => ("clear mild", "i", Some(visit::MILD)),
        Outcome::Rescreen => ("clear", "✓", None),
    }
}

pub fn who(request: &Request, details: &StudyDetails) -> Markup {
    html! {
        div.name { (patient_name(request, &details.patient_name)) }
        div.quiet { (identity(request, &details.patient_id, &details.birth_date)) }
    }
}

/// When the last photograph came.
pub fn when(request: &Request, study: &Study) -> Markup {
    let received = study.last_received_at;
    html! {
        div.quiet {
            @if is_today(received) { (local(received, "%H:%M")) } @else { (moment(received)) }
            (other_day(request, study, received))
        }
    }
}

pub fn sign(symbol: &str) -> Markup {
    html! { span.sign aria-hidden="true" { (symbol) } }
}

pub fn patients(request: &Request, studies: &[ListedStudy]) -> Markup {
    html! {
        @for listed in studies {
            a.card.patient href={ "/patients/" (listed.study.id) } {
                div.who { (who(request, &listed.study.details)) (when(request, &listed.study)) }
                (instruction(request, listed))
            }
        }
    }
}
