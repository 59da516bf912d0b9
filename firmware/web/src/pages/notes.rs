//! What only the operator can know: an absent eye, or a contraindication.

use axum::http::StatusCode;
use fundusgate_catalogue::{Worded, corrections, page};
use fundusgate_screening::{Contraindication, Eye, StudyNotes};
use maud::html;

use super::patient;
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::forms;
use crate::web::visit::Visit;

const SIDES: [Eye; 2] = [Eye::Right, Eye::Left];

pub fn show(visit: &Visit) -> Reply {
    form(visit, None)
}

fn form(visit: &Visit, refusal: Option<&Failure>) -> Reply {
    let listed = visit.store().listed_study(visit.id()?)?;
    let (id, notes) = (listed.study.id, &listed.study.notes);
    visit.audit(Action::SawStudy, Some(id), "");
    let fields = html! {
        fieldset {
            legend { (visit.say(page::ABSENT_EYES)) }
            @for eye in SIDES {
                (forms::tick(eye.words(visit.language), "absent", eye.as_str(), notes.absent_eyes.contains(&eye)))
            }
        }
        fieldset {
            legend { (visit.say(page::CONTRAINDICATIONS)) }
            p.quiet { (visit.say(page::CONTRAINDICATIONS_EFFECT)) }
            @for each in Contraindication::ALL {
                @let noted = notes.contraindications.contains(each);
                (forms::tick(each.words(visit.language), "contraindication", each.as_str(), noted))
            }
        }
        p.quiet { (visit.say(page::NOTES_EFFECT)) }
        (forms::submit(visit, page::SAVE))
        a.button href={ "/patients/" (id) } { (visit.say(page::CANCEL)) }
    };
    let body = html! {
        (patient::heading(visit, &listed))
        (forms::refusal(visit, refusal))
        div.card.narrow { (forms::post(visit, visit.uri.path(), fields)) }
    };
    Answer::form(page::NOTES, refusal, body)
}

pub fn save(visit: &Visit) -> Reply {
    let id = visit.id()?;
    let noted = |each: &Contraindication| visit.ticked("contraindication", each.as_str());
    let (mut absent_eyes, mut refusal) = (Vec::new(), None);
    for eye in SIDES.into_iter().filter(|eye| visit.ticked("absent", eye.as_str())) {
        if visit.store().may_be_absent(id, eye)? {
            absent_eyes.push(eye);
        } else {
            refusal = Some(
                Failure::new(StatusCode::CONFLICT, corrections::NOT_ABSENT).with(eye.words(visit.language)),
            );
        }
    }
    // The rest is saved all the same: a symptom must not be lost with a refused tick.
    let notes = StudyNotes {
        absent_eyes,
        contraindications: Contraindication::ALL.iter().copied().filter(noted).collect(),
    };
    visit.store().set_study_notes(id, &notes)?;
    let absent = notes.absent_eyes.iter().map(|eye| format!("{eye} eye absent"));
    let all: Vec<_> = absent.chain(notes.contraindications.iter().map(ToString::to_string)).collect();
    visit.audit(Action::ChangedNotes, Some(id), &all.join(", "));
    match refusal {
        Some(refusal) => form(visit, Some(&refusal)),
        None => Answer::redirect(&format!("/patients/{id}")),
    }
}
