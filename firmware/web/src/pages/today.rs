//! The patient in the chair, and then today's others, newest first.

use fundusgate_catalogue::{follow_up, page, visit};
use fundusgate_runtime::Action;
use fundusgate_screening::{Eye, EyeState};
use fundusgate_store::{Evidence, ListedStudy, Object, PatientList};
use maud::{Markup, html};

use super::{image, joining, patient, report, status};
use crate::answer::{Answer, PROMPT, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

const MOST_TODAY: usize = 150;
/// Shown whatever their date, with all of the last hours, so that a clock that jumps hides nobody.
const EARLIER: usize = 10;

pub fn show(request: &Request) -> Reply {
    let up_to_last = |latest: &[ListedStudy], is_wanted: fn(&ListedStudy) -> bool| {
        latest.iter().rposition(is_wanted).map_or(0, |last| last + 1)
    };
    let count_today =
        |latest: &[ListedStudy]| up_to_last(latest, |each| display::is_today(each.study.last_received_at));
    let count_shown = |latest: &[ListedStudy]| {
        (count_today(latest) + EARLIER).max(up_to_last(latest, |each| each.is_recent))
    };
    let mut latest = request.store().latest_studies_until(|found| {
        found.len() >= MOST_TODAY || (found.len() >= 2 * EARLIER && found.len() > count_shown(found))
    })?;
    latest.truncate(count_shown(&latest));
    let (today, earlier) = latest.split_at(count_today(&latest));
    let overdue = request.store().list_length(PatientList::Overdue, display::today())?;
    request.audit(Action::SawToday, None, "");
    let body = html! {
        (status::alarms(request)?)
        div.aside.beside-heading { (forms::link(request, "/symptoms", visit::SYMPTOMS_FIRST)) }
        h1 { (request.say(page::TODAYS_PATIENTS)) }
        @match today {
            [] => { p.card.quiet { (request.say(page::NOBODY_TODAY)) } }
            [listed, others @ ..] => {
                (current(request, listed)?)
                @if !others.is_empty() { h2 { (request.say(visit::BEFORE_THEM)) } (display::patients(request, others)) }
            }
        }
        @if today.iter().any(|each| !each.study.settled) { p.quiet { (request.say(page::PROVISIONAL_MEANING)) } }
        @if overdue > 0 {
            p.banner { (request.fill(follow_up::OVERDUE_COUNT, &[&overdue])) " " a href="/lists" { (request.say(follow_up::SEE_WHO)) } }
        }
        @if !earlier.is_empty() {
            h2 { (request.say(page::EARLIER)) }
            (display::patients(request, earlier))
        }
        @if !latest.is_empty() { p { (forms::link(request, "/search", page::ALL_PATIENTS)) } }
    };
    Answer::live(page::TODAYS_PATIENTS, PROMPT, body)
}

fn current(request: &Request, listed: &ListedStudy) -> Result<Markup, PageError> {
    let (study, address) = (&listed.study, format!("/patients/{}", listed.study.id));
    let photographs = image::counted_photographs(request, study.id)?;
    let has_unassigned = photographs.iter().any(|object| image::eye_of(object) == Eye::Unknown);
    Ok(html! {
        div.card.current {
            div.quiet { (request.say(visit::CURRENT_PATIENT)) }
            a.patient href=(address) {
                div.who { (display::who(request, &study.details)) (display::when(request, study)) }
                (display::instruction(request, listed))
            }
            (joining::offer(request, study, &request.store().other_visits(study, patient::OTHER_VISITS)?))
            div.actions {
                (report::button(request, study))
                (forms::link(request, &format!("{address}/notes"), page::NOTES))
                (forms::link(request, &address, visit::OPEN_VISIT))
            }
            // As a clinician faces the patient: the right eye is on the left.
            div.columns.eyes { @for side in [Eye::Right, Eye::Left] { (eye(request, listed, side, &photographs)) } }
            @if has_unassigned { div.columns.eyes { (eye(request, listed, Eye::Unknown, &photographs)) } }
        }
    })
}

/// One photograph for the eye: the one that needs a hand, or else that refers it, or else the latest.
fn eye(request: &Request, listed: &ListedStudy, side: Eye, photographs: &[Object]) -> Markup {
    let of_side = || photographs.iter().filter(|object| image::eye_of(object) == side);
    let refers =
        |object: &&Object| object.result.as_ref().is_some_and(|result| result.referable == Some(true));
    let shown =
        of_side().find(|object| image::is_misfiled(object)).or(of_side().find(refers)).or(of_side().next());
    let has_failed = patient::eye_report(listed, side)
        .is_some_and(|report| matches!(report.state, EyeState::Retake | EyeState::Ungradable));
    let faults = shown
        .filter(|_| has_failed)
        .and_then(|object| object.result.as_ref())
        .into_iter()
        .flat_map(|result| &result.reasons);
    let tips: Vec<_> = faults.filter_map(|fault| visit::tip(*fault)).collect();
    html! {
        div.column.photograph {
            (patient::eye_heading(request, listed, side))
            @if let Some(object) = shown {
                @if request.store().evidence_path(object, Evidence::Preview).is_some() {
                    a href={ "/images/" (object.id) } { (image::picture(request, object, "preview")) }
                }
                (image::mismatch(request, object))
                @if image::is_misfiled(object) || side == Eye::Unknown { div { (image::eye_buttons(request, object)) } }
            }
            @if !tips.is_empty() {
                div.banner { b { (request.say(visit::BETTER_PHOTOGRAPH)) } @for tip in tips { div { (request.say(tip)) } } }
            }
        }
    }
}
