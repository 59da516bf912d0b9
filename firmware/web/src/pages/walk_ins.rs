//! Patients with no appointment, put on the camera's worklist.

use fundusgate_catalogue::{Worded, common, page};
use fundusgate_runtime::Action;
use fundusgate_screening::Contraindication;
use fundusgate_store::{InvalidWalkIn, NewWalkIn};
use maud::html;

use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

pub fn show(request: &Request) -> Reply {
    form(request, None)
}

pub fn add(request: &Request) -> Reply {
    let patient = NewWalkIn {
        patient_id: request.field("patient_id").into(),
        patient_name: format!(
            "{}^{}",
            request.field("family_name").trim(),
            request.field("given_name").trim()
        ),
        birth_date: request.field("birth_date").into(),
        sex: request.field("sex").into(),
        pregnant: request.ticked("pregnant", "yes"),
    };
    if let Err(mistake) = patient.checked() {
        let text = match mistake {
            InvalidWalkIn::PatientId => page::BAD_PATIENT_ID,
            InvalidWalkIn::Name => page::BAD_PATIENT_NAME,
            InvalidWalkIn::BirthDate => page::BAD_DATE,
            InvalidWalkIn::Sex => page::BAD_SEX,
        };
        return form(request, Some(&PageError::invalid(text)));
    }
    let added = request.store().add_walk_in(&patient)?;
    request.audit(Action::AddedWalkIn, None, &added.patient.patient_id);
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
    let listed = request.store().walk_ins()?;
    request.audit(Action::SawWalkIns, None, "");
    let text = |label, name| forms::text(request, label, name, request.field(name));
    let sexes = [("", page::NOT_STATED), ("F", page::FEMALE), ("M", page::MALE), ("O", page::OTHER_SEX)];
    let pregnant = Contraindication::Pregnant.words(request.language);
    let fields = html! {
        (text(common::PATIENT_ID, "patient_id"))
        (text(page::FAMILY_NAME, "family_name"))
        (text(page::GIVEN_NAME, "given_name"))
        (forms::date(request, common::BIRTH_DATE, "birth_date"))
        (forms::choice(request, common::SEX, "sex", &sexes))
        (forms::tick(pregnant, "pregnant", "yes", request.ticked("pregnant", "yes")))
        (forms::submit(request, page::ADD_WALK_IN))
    };
    let body = html! {
        h1 { (request.say(page::WALK_IN_HEADING)) }
        @if request.config().peers.is_empty() { p.banner { (request.say(page::NO_CAMERA_LISTED)) } }
        (forms::refusal(request, refusal))
        div.columns {
            div.column { div.card { (forms::post(request, "/walk-ins", fields)) } }
            div.column {
                @for walk_in in listed.iter().rev() {
                    @let patient = &walk_in.patient;
                    div.card {
                        div.aside { (forms::button(request, &format!("/walk-ins/{}/remove", walk_in.id), &[], page::REMOVE)) }
                        div.name { (display::patient_name(request, &patient.patient_name)) }
                        div.quiet { (display::identity(request, &patient.patient_id, &patient.birth_date)) }
                        div { (request.say(page::ON_THE_WORKLIST)) @if patient.pregnant { " · " b { (pregnant) } } }
                    }
                }
            }
        }
    };
    Answer::form(page::WALK_INS, refusal, body)
}
