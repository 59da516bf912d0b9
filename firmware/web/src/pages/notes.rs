//! What only the operator can know: an absent eye, or a contraindication.

use axum::http::StatusCode;
use fundusgate_catalogue::{Worded, corrections, page};
use fundusgate_runtime::Action;
use fundusgate_screening::{Contraindication, Eye, StudyNotes};
use maud::html;

use super::{patient, symptoms};
use crate::answer::{Answer, PageError, Reply};
use crate::forms;
use crate::request::Request;

const SIDES: [Eye; 2] = [Eye::Right, Eye::Left];

pub fn show(request: &Request) -> Reply {
    form(request, None)
}

fn form(request: &Request, refusal: Option<&PageError>) -> Reply {
    let listed = request.store().listed_study(request.id()?)?;
    let (id, notes) = (listed.study.id, &listed.study.notes);
    request.audit(Action::SawStudy, Some(id), "");
    let fields = html! {
        fieldset {
            legend { (request.say(page::ABSENT_EYES)) }
            @for eye in SIDES {
                (forms::tick(eye.words(request.language), "absent", eye.as_str(), notes.absent_eyes.contains(&eye)))
            }
        }
        fieldset {
            legend { (request.say(page::CONTRAINDICATIONS)) }
            p.quiet { (request.say(page::CONTRAINDICATIONS_EFFECT)) }
            @for each in Contraindication::ALL {
                @let noted = notes.contraindications.contains(each);
                (forms::tick(each.words(request.language), "contraindication", each.as_str(), noted))
            }
        }
        p.quiet { (request.say(page::NOTES_EFFECT)) }
        (forms::submit(request, page::SAVE))
        a.button href={ "/patients/" (id) } { (request.say(page::CANCEL)) }
    };
    let body = html! {
        (patient::heading(request, &listed))
        (forms::refusal(request, refusal))
        div.card.narrow { (forms::post(request, request.uri.path(), fields)) }
    };
    Answer::form(page::NOTES, refusal, body)
}

pub fn save(request: &Request) -> Reply {
    let id = request.id()?;
    let (mut absent_eyes, mut refusal) = (Vec::new(), None);
    for eye in SIDES.into_iter().filter(|eye| request.ticked("absent", eye.as_str())) {
        if request.store().may_be_absent(id, eye)? {
            absent_eyes.push(eye);
        } else {
            refusal = Some(
                PageError::new(StatusCode::CONFLICT, corrections::NOT_ABSENT)
                    .with(eye.words(request.language)),
            );
        }
    }
    // The rest is saved all the same: a symptom must not be lost with a refused tick.
    let notes = StudyNotes { absent_eyes, contraindications: symptoms::ticked(request) };
    request.store().set_study_notes(id, &notes)?;
    let absent = notes.absent_eyes.iter().map(|eye| format!("{eye} eye absent"));
    let all: Vec<_> = absent.chain(notes.contraindications.iter().map(ToString::to_string)).collect();
    request.audit(Action::ChangedNotes, Some(id), &all.join(", "));
    match refusal {
        Some(refusal) => form(request, Some(&refusal)),
        None => Answer::redirect(&format!("/patients/{id}")),
    }
}
