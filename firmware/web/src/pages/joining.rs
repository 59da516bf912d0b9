//! Joining two studies of one visit, as when a camera makes a study of each eye.

use fundusgate_catalogue::refiling;
use fundusgate_runtime::Action;
use fundusgate_screening::is_same_visit;
use fundusgate_store::{Correction, ListedStudy, Study};
use maud::{Markup, html};

use super::patient;
use super::refiling::done;
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

/// How many of everyone's latest visits are looked through, besides the patient's own.
const LATEST: usize = 20;

pub fn show(request: &Request) -> Reply {
    let listed = request.store().listed_study(request.id()?)?;
    let others = candidates(request, &listed.study)?;
    let content = html! {
        p { (request.say(if others.is_empty() { refiling::NONE_TO_JOIN } else { refiling::JOIN_EFFECT })) }
        @for other in &others {
            div.entry {
                (display::who(request, &other.study.details)) (display::when(request, &other.study))
                (display::instruction(request, other))
                (button(request, &listed.study, &other.study))
            }
        }
    };
    patient::form_page(request, &listed, refiling::JOIN_WITH, None, content)
}

/// The later study goes into the earlier.
pub fn join(request: &Request) -> Reply {
    let (one, other) = (request.id()?, request.field("with").parse().map_err(|_| PageError::not_found())?);
    let (earlier, later) = (one.min(other), one.max(other));
    let correction = Correction { account: request.account_name(), reason: "one visit" };
    done(request.store().join_studies(later, earlier, correction)?)?;
    for study in [earlier, later] {
        request.audit(Action::JoinedStudies, Some(study), &format!("visit {later} → {earlier}"));
    }
    Answer::redirect(&format!("/patients/{earlier}"))
}

/// Offers to join a study with whichever of the patient's `others` has the same day.
pub fn offer(request: &Request, study: &Study, others: &[ListedStudy]) -> Markup {
    let twin =
        others.iter().find(|other| other.study.day() == study.day() && study.is_of_same_person(&other.study));
    html! {
        @if let Some(twin) = twin {
            div.banner { (request.say(refiling::MAY_JOIN)) " " (button(request, study, &twin.study)) }
        }
    }
}

fn candidates(request: &Request, study: &Study) -> Result<Vec<ListedStudy>, PageError> {
    let mut others = request.store().other_visits(study, patient::OTHER_VISITS)?;
    others.extend(request.store().latest_studies(LATEST)?);
    others.retain(|ListedStudy { study: other, .. }| {
        other.id != study.id
            && study.is_of_same_person(other)
            && is_same_visit(Some(study.day()), Some(other.day()))
    });
    others.sort_by_key(|other| -other.study.id);
    others.dedup_by_key(|other| other.study.id);
    Ok(others)
}

fn button(request: &Request, study: &Study, other: &Study) -> Markup {
    forms::button(
        request,
        &format!("/patients/{}/join", study.id),
        &[("with", &other.id.to_string())],
        refiling::JOIN,
    )
}
