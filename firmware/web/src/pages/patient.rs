//! One patient's visit: both eyes, delivery, and other visits.

use std::collections::BTreeSet;

use fundusgate_catalogue::{
    Text, Worded, common, corrections, eye_summary, follow_up, list, page, refiling, visit,
};
use fundusgate_runtime::Action;
use fundusgate_screening::{Eye, EyeReport};
use fundusgate_store::{
    DeliveryCount, Detail, DetailChange, ListedStudy, Object, Origin, PseudonymRecord, Revision, Role,
    StudyId,
};
use maud::{Markup, html};

use super::{exclusion, image, joining, referrals, report, review};
use crate::answer::{Answer, PROMPT, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

pub const OTHER_VISITS: usize = 20;
/// A scanner can put hundreds of objects in one study.
const MOST_IN_A_GROUP: usize = 30;

pub fn show(request: &Request) -> Reply {
    let (store, id) = (request.store(), request.id()?);
    let mut objects = store.study_objects(id)?;
    objects.retain(|object| object.origin == Origin::Camera);
    objects.reverse();
    let set_aside = store.set_aside(id)?;
    let (uncounted, objects): (Vec<_>, Vec<_>) =
        objects.into_iter().partition(|object| set_aside.contains_key(&object.id));
    let listed = store.listed_study(id)?;
    let study = &listed.study;
    let other_visits = store.other_visits(study, OTHER_VISITS)?;
    let referrals = store.referrals(id)?;
    request.audit(Action::SawStudy, Some(id), "");

    let (photographs, others): (Vec<_>, Vec<_>) =
        objects.iter().partition(|object| image::is_photograph(object));
    let of_eye =
        |eye| photographs.iter().copied().filter(|object| image::eye_of(object) == eye).collect::<Vec<_>>();
    let unassigned = of_eye(Eye::Unknown);
    let body = html! {
        (heading(request, &listed))
        (referrals::banners(request, id, &referrals))
        div.card { (display::instruction(request, &listed)) }
        @for change in store.detail_changes(id)? { p.banner { (detail_change(request, &change)) } }
        @if !study.notes.contraindications.is_empty() {
            p { b { (request.say(page::CONTRAINDICATIONS)) ": " } (list(&study.notes.contraindications, request.language)) }
        }
        (review::signature(request, &listed)?)
        @if !listed.is_withdrawn { (joining::offer(request, study, &other_visits)) }
        (actions(request, &listed, !referrals.is_empty())?)
        @if !study.settled { p.quiet { (request.say(page::PROVISIONAL_MEANING)) } }
        // As a clinician faces the patient: the right eye is on the left.
        @if !listed.is_withdrawn {
            div.columns.eyes { @for side in [Eye::Right, Eye::Left] { div.column { (eye(request, &listed, side, &of_eye(side))) } } }
        }
        @if !unassigned.is_empty() { div.columns { div.column { (eye(request, &listed, Eye::Unknown, &unassigned)) } } }
        @if !others.is_empty() {
            h2 { (request.say(page::OTHER_OBJECTS)) " (" (others.len()) ")" }
            div.card {
                @for object in others.iter().take(MOST_IN_A_GROUP) {
                    div { a href={ "/images/" (object.id) } { (display::moment(object.received_at)) } " " (image::verdict(request, object)) }
                }
            }
        }
        @if !uncounted.is_empty() {
            h2 { (request.say(corrections::NOT_COUNTED)) " (" (uncounted.len()) ")" }
            div.card {
                @for object in uncounted.iter().take(MOST_IN_A_GROUP) {
                    div.entry {
                        a href={ "/images/" (object.id) } { (display::moment(object.received_at)) } " "
                        (exclusion::standing(request, object, set_aside.get(&object.id)))
                    }
                }
            }
        }
        h2 { (request.say(page::DELIVERY)) }
        div.card { (delivery(request, &store.delivery_counts(id)?)) (pseudonyms(request, &store.study_pseudonyms(id)?)) }
        (history(request, id, &objects)?)
        @if !other_visits.is_empty() {
            h2 { (request.say(page::OTHER_VISITS)) }
            (display::patients(request, &other_visits))
        }
    };
    Answer::live(common::PATIENT, PROMPT, body)
}

pub fn heading(request: &Request, listed: &ListedStudy) -> Markup {
    let (study, details) = (&listed.study, &listed.study.details);
    html! {
        h1.name { (display::patient_name(request, &details.patient_name)) }
        p.quiet {
            (display::identity(request, &details.patient_id, &details.birth_date))
            " · " span.whole { (request.fill(page::RECEIVED, &[&display::moment(study.first_received_at)])) }
            (display::other_day(request, study, study.first_received_at))
        }
    }
}

/// A page about one visit that is a form.
pub fn form_page(
    request: &Request,
    listed: &ListedStudy,
    title: Text,
    refusal: Option<&PageError>,
    form: Markup,
) -> Reply {
    request.audit(Action::SawStudy, Some(listed.study.id), "");
    let body = html! {
        (heading(request, listed))
        (forms::refusal(request, refusal))
        div.card.narrow { h2 { (request.say(title)) } (form) }
        p { (forms::link(request, &format!("/patients/{}", listed.study.id), page::BACK_TO_PATIENT)) }
    };
    Answer::form(title, refusal, body)
}

fn actions(request: &Request, listed: &ListedStudy, has_referrals: bool) -> Result<Markup, PageError> {
    let id = listed.study.id;
    let link = |leaf, label| forms::link(request, &format!("/patients/{id}/{leaf}"), label);
    Ok(html! {
        @if let Some(referral) = request.store().follow_up(id)? {
            p { b { (request.say(follow_up::REFERRAL)) ": " } (referral.state.words(request.language)) }
        }
        div.actions {
            @if !listed.is_withdrawn || listed.study.assessment.is_some() { (report::button(request, &listed.study)) }
            (link("follow-up", follow_up::FOLLOW_UP))
            @if has_referrals { (link("referrals", corrections::REFERRALS)) }
            @if !listed.is_withdrawn {
                @if request.may_act_as(Role::Clinician) { (forms::link(request, &format!("/review/{id}"), fundusgate_catalogue::review::GRADE)) }
                (link("notes", page::NOTES))
                (link("upload", visit::UPLOAD))
                (link("details", refiling::CORRECT_DETAILS))
                (link("join", refiling::JOIN_WITH))
            }
        }
    })
}

/// Behind a fold, as the person at the camera needs none of it.
fn history(request: &Request, id: StudyId, objects: &[Object]) -> Result<Markup, PageError> {
    let models = objects.iter().filter_map(|object| object.result.as_ref()?.model.as_ref());
    let models: BTreeSet<_> = models.map(|model| format!("{} {}", model.name, model.version)).collect();
    Ok(html! {
        details.card {
            summary { (request.say(visit::MODELS_AND_REVISIONS)) }
            @for model in &models { div { (request.say(common::MODEL)) ": " (model) } }
            @for Revision { message, .. } in request.store().revisions(id)?.iter().rev().take(MOST_IN_A_GROUP) {
                @let assessment = &message.result.assessment;
                div {
                    (request.say(common::REVISION)) " " (message.result.revision) " · " (display::moment(message.time))
                    " · " (assessment.outcome.words(request.language)) " · " (assessment.decided_by.words(request.language))
                }
            }
        }
    })
}

fn detail_change(request: &Request, change: &DetailChange) -> String {
    let (label, shown): (_, fn(&str) -> String) = match change.detail {
        Detail::Name => (corrections::NAME, display::person),
        Detail::BirthDate => (common::BIRTH_DATE, display::date),
        Detail::Sex => (common::SEX, str::to_owned),
        Detail::StudyDate => (common::DATE, display::date),
        Detail::Accession => (common::ACCESSION, str::to_owned),
    };
    let earlier = if change.earlier.is_empty() { "–".into() } else { shown(&change.earlier) };
    request.fill(corrections::CORRECTED, &[&request.say(label), &earlier, &shown(&change.later)])
}

fn eye(request: &Request, listed: &ListedStudy, side: Eye, photographs: &[&Object]) -> Markup {
    html! {
        (eye_heading(request, listed, side))
        @for object in photographs.iter().take(MOST_IN_A_GROUP) { (image::card(request, object)) }
    }
}

/// The eye and how it stands.
pub fn eye_heading(request: &Request, listed: &ListedStudy, side: Eye) -> Markup {
    html! {
        h2 { (side.words(request.language)) }
        p.summary {
            @match eye_report(listed, side) {
                // The grades stand above and below, and a second line would put the two eyes out of step.
                Some(report) if report.assessed => { (report.state.words(request.language)) }
                Some(report) => { (eye_summary(side, report, request.language)) }
                None => { (request.say(page::BEING_GRADED)) }
            }
        }
    }
}

/// None while an image awaits grading, as that may be of either eye, whatever its tag says.
pub fn eye_report(listed: &ListedStudy, side: Eye) -> Option<&EyeReport> {
    let eyes = &listed.study.assessment.as_ref().filter(|_| !listed.awaits_grading)?.eyes;
    match side {
        Eye::Right => Some(&eyes.right),
        Eye::Left => Some(&eyes.left),
        Eye::Unknown => eyes.unknown.as_ref(),
    }
}

/// By these, a service's answer about a de-identified copy is matched to this visit.
fn pseudonyms(request: &Request, records: &[PseudonymRecord]) -> Markup {
    html! {
        @for PseudonymRecord { copy, .. } in records.iter().take(MOST_IN_A_GROUP) {
            p.quiet {
                (request.fill(page::PSEUDONYMS, &[&copy.destination, &copy.patient_id, &copy.study_uid, &copy.sop_instance_uid]))
            }
        }
    }
}

fn delivery(request: &Request, counts: &[DeliveryCount]) -> Markup {
    html! {
        @if counts.is_empty() && request.config().destinations.is_empty() { (request.say(page::NO_DESTINATION)) }
        @else if counts.is_empty() { (request.say(page::NOTHING_WAITING)) }
        @for states in counts.chunk_by(|one, next| one.destination == next.destination) {
            @let count = |wanted: &str| -> u32 {
                states.iter().filter(|each| wanted.is_empty() || each.state == wanted).map(|each| each.objects).sum()
            };
            @let (delivered, parked, skipped) = (count("delivered"), count("parked"), count("skipped"));
            @let waiting = count("") - delivered - parked - skipped;
            div {
                b { (states[0].destination) ": " }
                (request.fill(page::DELIVERED_OF, &[&delivered, &(count("") - skipped)]))
                @for (number, text) in [(waiting, page::COUNT_WAITING), (parked, page::COUNT_PARKED), (skipped, page::COUNT_SKIPPED)] {
                    @if number > 0 { " · " (request.fill(text, &[&number])) }
                }
                @for reason in states.iter().filter_map(|each| each.reason.as_ref()) {
                    div.quiet { (request.fill(page::FOR_THE_ENGINEER, &[reason])) }
                }
            }
        }
    }
}
