//! The printable report.

use axum::http::StatusCode;
use fundusgate_catalogue::page;
use fundusgate_pipeline::reporting;
use fundusgate_runtime::Action;

use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;

pub fn download(request: &Request) -> Reply {
    let study = request.store().study(request.id()?)?;
    if !study.settled {
        return Err(PageError::new(StatusCode::CONFLICT, page::REPORT_NOT_READY));
    }
    let pdf = reporting::pdf(&request.site.runtime, study.id, request.language)?;
    request.audit(Action::Printed, Some(study.id), "");
    Answer::file("application/pdf", "inline; filename=\"report.pdf\"", pdf)
}
