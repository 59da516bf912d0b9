//! One patient's visit: both eyes, delivery, and other visits.

use fundusgate_catalogue::{Worded, common, corrections, eye_summary, list, page};
use fundusgate_runtime::Action;
use fundusgate_screening::{Eye, EyeReport};
use fundusgate_store::{DeliveryCount, Detail, DetailChange, ListedStudy, Object, Origin, PseudonymRecord};
use maud::{Markup, html};

use super::{exclusion, image, referrals};
use crate::answer::{Answer, PROMPT, Reply};
use crate::display;
use crate::request::Request;

const OTHER_VISITS: usize = 20;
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
        p {
            @if study.settled {
                a.button.main href={ "/patients/" (id) "/report.pdf" } { (request.say(page::PRINT_REPORT)) }
            }
            a.button href={ "/patients/" (id) "/notes" } { (request.say(page::NOTES)) }
            @if !referrals.is_empty() {
                a.button href={ "/patients/" (id) "/referrals" } { (request.say(corrections::REFERRALS)) }
            }
        }
        @if !study.settled { p.quiet { (request.say(page::PROVISIONAL_MEANING)) " " (request.say(page::REPORT_NOT_READY)) } }
        // As a clinician faces the patient: the right eye is on the left.
        div.columns {
            @for side in [Eye::Right, Eye::Left] { div.column { (eye(request, &listed, side, &of_eye(side))) } }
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
            @if study.settled { " · " span.whole { (request.say(common::REVISION)) " " (study.revision) } }
        }
    }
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
    // An image that awaits grading may be of either eye, whatever its tag says.
    let eyes = listed.study.assessment.as_ref().filter(|_| !listed.awaits_grading).map(|each| &each.eyes);
    let report: Option<&EyeReport> = eyes.and_then(|eyes| match side {
        Eye::Right => Some(&eyes.right),
        Eye::Left => Some(&eyes.left),
        Eye::Unknown => eyes.unknown.as_ref(),
    });
    html! {
        h2 { (side.words(request.language)) }
        p.summary {
            @match report {
                // The grades stand above and below, and a second line would put the two eyes out of step.
                Some(report) if report.assessed => { (report.state.words(request.language)) }
                Some(report) => { (eye_summary(side, report, request.language)) }
                None => { (request.say(page::BEING_GRADED)) }
            }
        }
        @for object in photographs.iter().take(MOST_IN_A_GROUP) { (image::card(request, object)) }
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
