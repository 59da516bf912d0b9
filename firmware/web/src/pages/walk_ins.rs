//! Patients with no appointment, put on the camera's worklist.

use axum::http::StatusCode;
use fundusgate_catalogue::{Worded, follow_up, list, page, visit};
use fundusgate_runtime::Action;
use fundusgate_screening::Contraindication::{Pregnant, VisualSymptoms};
use fundusgate_store::{Contact, StudyDetails, WalkIn};
use maud::{Markup, html};

use super::follow_up::typed_contact;
use super::symptoms;
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms, patient_form};

pub fn show(request: &Request) -> Reply {
    form(request, None)
}

pub fn add(request: &Request) -> Reply {
    list_patient(request).or_else(|refusal| form(request, Some(&refusal)))
}

fn list_patient(request: &Request) -> Reply {
    let (store, patient, phone) =
        (request.store(), patient_form::typed(request)?, typed_contact(request)?.phone);
    let details = patient.named_in(StudyDetails::default());
    let is_other = |listed: &WalkIn| {
        listed.patient.patient_id.eq_ignore_ascii_case(&patient.patient_id)
            && !listed.details().person().agrees_with(&details.person())
    };
    if let Some(other) =
        store.walk_ins()?.into_iter().find(is_other).filter(|_| !request.ticked("same_person", "yes"))
    {
        return Err(PageError::new(StatusCode::CONFLICT, follow_up::ID_TAKEN)
            .with(display::person(&other.patient.patient_name)));
    }
    // The symptoms first, as a patient must never be listed without them.
    symptoms::record(request, &patient.patient_id)?;
    if !phone.is_empty() {
        store.set_contact(&details, &Contact { phone, ..store.contact(&details)? })?;
    }
    store.add_walk_in(&patient)?;
    request.audit(Action::AddedWalkIn, None, &patient.patient_id);
    Answer::redirect("/walk-ins")
}

pub fn remove(request: &Request) -> Reply {
    let id = request.id()?;
    if let Some(listed) = request.store().walk_ins()?.into_iter().find(|each| each.id == id) {
        request.store().remove_walk_in(id)?;
        request.audit(Action::RemovedWalkIn, None, &listed.patient.patient_id);
    }
    Answer::redirect("/walk-ins")
}

fn form(request: &Request, refusal: Option<&PageError>) -> Reply {
    let (listed, waiting) = (request.store().walk_ins()?, request.store().waiting_walk_ins()?);
    request.audit(Action::SawWalkIns, None, "");
    let fields = html! {
        (patient_form::fields(request, &StudyDetails::default()))
        (forms::text(request, follow_up::PHONE, "phone", request.field("phone")))
        (symptoms::ticks(request, |each| each == VisualSymptoms))
        (forms::tick(Pregnant.words(request.language), "pregnant", "yes", request.ticked("pregnant", "yes")))
        details open[!symptoms::ticked(request).is_empty()] {
            summary { (request.say(visit::MORE_CONTRAINDICATIONS)) }
            (symptoms::ticks(request, |each| each != VisualSymptoms && each != Pregnant))
        }
        @if refusal.is_some_and(|refusal| refusal.status == StatusCode::CONFLICT) {
            div.banner { (forms::tick(request.say(follow_up::SAME_PERSON), "same_person", "yes", false)) }
        }
        (forms::submit(request, page::ADD_WALK_IN))
    };
    let body = html! {
        h1 { (request.say(page::WALK_IN_HEADING)) }
        @if request.config().peers.is_empty() { p.banner { (request.say(page::NO_CAMERA_LISTED)) } }
        (forms::refusal(request, refusal))
        div.columns {
            div.column { div.card { (forms::post(request, "/walk-ins", fields)) } }
            div.column {
                @for walk_in in waiting.iter().rev() { (card(request, walk_in)?) }
                @for walk_in in listed.iter().rev().filter(|each| !waiting.contains(each)) {
                    div.card { (display::who(request, &walk_in.details())) "✓ " (request.say(follow_up::SCREENED)) }
                }
            }
        }
    };
    Answer::form(page::WALK_INS, refusal, body)
}

fn card(request: &Request, walk_in: &WalkIn) -> Result<Markup, PageError> {
    let mut noted = request.store().early_notes(&walk_in.patient.patient_id)?;
    noted.extend((walk_in.patient.pregnant && !noted.contains(&Pregnant)).then_some(Pregnant));
    Ok(html! {
        div.card {
            (display::who(request, &walk_in.details()))
            div { (request.say(page::ON_THE_WORKLIST)) @if !noted.is_empty() { " · " b { (list(&noted, request.language)) } } }
            (forms::link(request, &format!("/walk-ins/{}/upload", walk_in.id), visit::UPLOAD))
            (forms::button(request, &format!("/walk-ins/{}/remove", walk_in.id), &[], page::REMOVE))
        }
    })
}
