//! Finishing a visit, and its printable report.

use std::time::Duration;

use axum::http::StatusCode;
use fundusgate_catalogue::{page, visit};
use fundusgate_pipeline::reporting;
use fundusgate_runtime::Action;
use fundusgate_screening::Outcome;
use fundusgate_store::{Study, StudyId};
use maud::{Markup, html};

use crate::answer::{Answer, PageError, Reply};
use crate::forms;
use crate::request::Request;

/// Time for the box to grade the last photograph or two.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

pub fn button(request: &Request, study: &Study) -> Markup {
    let finish = format!("/patients/{}/finish", study.id);
    // The next step is then another photograph, so the button must not stand out.
    let is_unfinished = study
        .assessment
        .as_ref()
        .is_none_or(|each| matches!(each.outcome, Outcome::Retake | Outcome::Incomplete));
    html! {
        @if study.settled {
            a.button.main href={ "/patients/" (study.id) "/report.pdf" } { (request.say(page::PRINT_REPORT)) }
        } @else if is_unfinished {
            (forms::button(request, &finish, &[], visit::FINISH_AND_PRINT))
        } @else {
            div.inline { (forms::post(request, &finish, forms::submit(request, visit::FINISH_AND_PRINT))) }
        }
    }
}

pub fn finish(request: &Request) -> Reply {
    let id = request.store().study(request.id()?)?.id;
    request.store().finish_study(id)?;
    request.audit(Action::Finished, Some(id), "");
    match (wait_until_settled(request, id)?, request.field("next")) {
        (false, _) => Err(PageError::new(StatusCode::CONFLICT, visit::STILL_GRADING)),
        (true, "review") => Answer::redirect(&format!("/review/{id}")),
        (true, _) => Answer::redirect(&format!("/patients/{id}/report.pdf")),
    }
}

/// Says whether the study settled in time.
pub fn wait_until_settled(request: &Request, id: StudyId) -> Result<bool, PageError> {
    let (mut changes, until) = (request.store().changes(), tokio::time::Instant::now() + LONGEST_WAIT);
    while !request.store().study(id)?.settled {
        let next = async { tokio::time::timeout_at(until, changes.next()).await };
        if tokio::runtime::Handle::current().block_on(next).is_err() || tokio::time::Instant::now() >= until {
            return Ok(false);
        }
    }
    Ok(true)
}

pub fn download(request: &Request) -> Reply {
    let study = request.store().study(request.id()?)?;
    if !study.settled {
        return Err(PageError::new(StatusCode::CONFLICT, page::REPORT_NOT_READY));
    }
    let pdf = reporting::pdf(&request.site.runtime, study.id, request.language)?;
    request.audit(Action::Printed, Some(study.id), "");
    Answer::file("application/pdf", &format!("inline; filename=\"{}\"", file_name(&study)), pdf)
}

/// Only what is safe in a header and on any disk.
fn file_name(study: &Study) -> String {
    let id = &study.details.patient_id;
    let is_plain = !id.is_empty() && id.chars().all(|each| each.is_ascii_alphanumeric() || each == '-');
    let who = if is_plain { id.chars().take(64).collect() } else { format!("visit-{}", study.id) };
    format!("eye-report-{who}-{}-r{}.pdf", study.day(), study.revision)
}
