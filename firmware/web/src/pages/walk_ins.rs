//! Patients with no appointment, put on the camera's worklist.

use fundusgate_catalogue::{Worded, common, page};
use fundusgate_screening::Contraindication;
use fundusgate_store::{InvalidWalkIn, NewWalkIn};
use maud::html;

use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

pub fn show(visit: &Visit) -> Reply {
    form(visit, None)
}

pub fn add(visit: &Visit) -> Reply {
    let patient = NewWalkIn {
        patient_id: visit.field("patient_id").into(),
        patient_name: format!("{}^{}", visit.field("family_name").trim(), visit.field("given_name").trim()),
        birth_date: visit.field("birth_date").into(),
        sex: visit.field("sex").into(),
        pregnant: visit.ticked("pregnant", "yes"),
    };
    if let Err(mistake) = patient.checked() {
        let text = match mistake {
            InvalidWalkIn::PatientId => page::BAD_PATIENT_ID,
            InvalidWalkIn::Name => page::BAD_PATIENT_NAME,
            InvalidWalkIn::BirthDate => page::BAD_DATE,
            InvalidWalkIn::Sex => page::BAD_SEX,
        };
        return form(visit, Some(&Failure::invalid(text)));
    }
    let added = visit.store().add_walk_in(&patient)?;
    visit.audit(Action::AddedWalkIn, None, &added.patient.patient_id);
    Answer::redirect("/walk-ins")
}

pub fn remove(visit: &Visit) -> Reply {
    let id = visit.id()?;
    if let Some(listed) = visit.store().walk_ins()?.into_iter().find(|each| each.id == id) {
        visit.store().remove_walk_in(id)?;
        visit.audit(Action::RemovedWalkIn, None, &listed.patient.patient_id);
    }
    Answer::redirect("/walk-ins")
}

fn form(visit: &Visit, refusal: Option<&Failure>) -> Reply {
    let listed = visit.store().walk_ins()?;
    visit.audit(Action::SawWalkIns, None, "");
    let text = |label, name| forms::text(visit, label, name, visit.field(name));
    let sexes = [("", page::NOT_STATED), ("F", page::FEMALE), ("M", page::MALE), ("O", page::OTHER_SEX)];
    let pregnant = Contraindication::Pregnant.words(visit.language);
    let fields = html! {
        (text(common::PATIENT_ID, "patient_id"))
        (text(page::FAMILY_NAME, "family_name"))
        (text(page::GIVEN_NAME, "given_name"))
        (forms::date(visit, common::BIRTH_DATE, "birth_date"))
        (forms::choice(visit, common::SEX, "sex", &sexes))
        (forms::tick(pregnant, "pregnant", "yes", visit.ticked("pregnant", "yes")))
        (forms::submit(visit, page::ADD_WALK_IN))
    };
    let body = html! {
        h1 { (visit.say(page::WALK_IN_HEADING)) }
        @if visit.context.config.peers.is_empty() { p.banner { (visit.say(page::NO_CAMERA_LISTED)) } }
        (forms::refusal(visit, refusal))
        div.columns {
            div.column { div.card { (forms::post(visit, "/walk-ins", fields)) } }
            div.column {
                @for walk_in in listed.iter().rev() {
                    @let patient = &walk_in.patient;
                    div.card {
                        div.aside { (forms::button(visit, &format!("/walk-ins/{}/remove", walk_in.id), &[], page::REMOVE)) }
                        div.name { (display::patient_name(visit, &patient.patient_name)) }
                        div.quiet { (display::identity(visit, &patient.patient_id, &patient.birth_date)) }
                        div { (visit.say(page::ON_THE_WORKLIST)) @if patient.pregnant { " · " b { (pregnant) } } }
                    }
                }
            }
        }
    };
    Answer::form(page::WALK_INS, refusal, body)
}
