//! The printable report.

use axum::http::StatusCode;
use fundusgate_catalogue::page;

use crate::reporting;
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;

pub fn download(visit: &Visit) -> Reply {
    let study = visit.store().study(visit.id()?)?;
    if !study.settled {
        return Err(Failure::new(StatusCode::CONFLICT, page::REPORT_NOT_READY));
    }
    let pdf = reporting::pdf(&visit.context, study.id, visit.language)?;
    visit.audit(Action::Printed, Some(study.id), "");
    Answer::file("application/pdf", "inline; filename=\"report.pdf\"", pdf)
}
