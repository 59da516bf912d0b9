//! Uploading a photograph for a visit or a walk-in.

use axum::http::StatusCode;
use fundusgate_catalogue::{Worded, visit};
use fundusgate_pipeline::uploads;
use fundusgate_runtime::Action;
use fundusgate_screening::Eye;
use fundusgate_store::{Added, StudyDetails};
use fundusgate_workers::ConversionError;
use maud::html;
use tokio::runtime::Handle;

use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

pub fn show(request: &Request) -> Reply {
    form(request, &patient(request)?, None)
}

pub fn keep(request: &Request) -> Reply {
    let details = patient(request)?;
    take_in(request, &details).or_else(|refusal| form(request, &details, Some(&refusal)))
}

fn patient(request: &Request) -> Result<StudyDetails, PageError> {
    let id = request.id()?;
    if request.uri.path().starts_with("/patients/") {
        request.audit(Action::SawStudy, Some(id), "");
        return Ok(request.store().study(id)?.details);
    }
    let walk_in = request.store().walk_ins()?.into_iter().find(|each| each.id == id);
    walk_in.map(|each| each.details()).ok_or_else(PageError::not_found)
}

fn take_in(request: &Request, details: &StudyDetails) -> Reply {
    let site = &request.site;
    let not_kept =
        |status, cause: &dyn std::fmt::Display| PageError::new(status, visit::NOT_UPLOADED).with(cause);
    // The file first: a browser that is cut off while it sends shows no answer.
    let file = request
        .file(request.config().limits.object_size.as_u64())
        .map_err(|cause| not_kept(StatusCode::BAD_REQUEST, &cause))?;
    let eye = Eye::from_word(request.field("eye")).filter(|eye| *eye != Eye::Unknown);
    let eye = eye.ok_or(PageError::invalid(visit::CHOOSE_EYE))?;
    let wrapped = uploads::wrap(request.store(), &site.converter, &file.path, details, eye).map_err(
        |fault| match fault {
            ConversionError::Unreadable(cause) => PageError::invalid(visit::NOT_A_PICTURE).with(cause),
            fault => not_kept(StatusCode::INTERNAL_SERVER_ERROR, &fault),
        },
    )?;
    let added = Handle::current().block_on(site.intake.accept_file(&wrapped.path, uploads::SOURCE));
    let (Added::New(id) | Added::Duplicate(id) | Added::Conflict(id)) =
        added.map_err(|cause| not_kept(StatusCode::CONFLICT, &cause))?;
    let study = request.store().object(id)?.study_id;
    request.audit(Action::UploadedPhotograph, Some(study), &format!("image {id}: {eye}"));
    Answer::redirect(&format!("/patients/{study}"))
}

fn form(request: &Request, details: &StudyDetails, refusal: Option<&PageError>) -> Reply {
    let eyes = [Eye::Right, Eye::Left].map(|eye| (eye.as_str(), eye.words(request.language)));
    let eyes = [("", request.say(visit::CHOOSE))].into_iter().chain(eyes);
    let eye = forms::choice(request, visit::WHICH_EYE, "eye", request.field("eye"), eyes);
    let content = html! {
        (display::who(request, details))
        p { (request.say(visit::UPLOAD_HELP)) }
        (forms::upload(request, request.uri.path(), eye, visit::PICTURE_FILE, visit::UPLOAD))
    };
    forms::alone(request, visit::UPLOAD, refusal, content)
}
