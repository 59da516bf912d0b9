//! One patient's visit: both eyes, delivery, and other visits.

use fundusgate_catalogue::{Worded, common, corrections, eye_summary, list, page};
use fundusgate_screening::{Eye, EyeReport};
use fundusgate_store::{DeliveryCount, Detail, DetailChange, ListedStudy, Object, Origin, PseudonymRecord};
use maud::{Markup, html};

use super::{exclusion, image, referrals};
use crate::web::access::Action;
use crate::web::answer::{Answer, Reply};
use crate::web::visit::Visit;
use crate::web::{display, live};

const OTHER_VISITS: usize = 20;
/// A scanner can put hundreds of objects in one study.
const MOST_IN_A_GROUP: usize = 30;

pub fn show(visit: &Visit) -> Reply {
    let (store, id) = (visit.store(), visit.id()?);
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
    visit.audit(Action::SawStudy, Some(id), "");

    let (photographs, others): (Vec<_>, Vec<_>) =
        objects.iter().partition(|object| image::is_photograph(object));
    let of_eye =
        |eye| photographs.iter().copied().filter(|object| image::eye_of(object) == eye).collect::<Vec<_>>();
    let unassigned = of_eye(Eye::Unknown);
    let body = html! {
        (heading(visit, &listed))
        (referrals::banners(visit, id, &referrals))
        div.card { (display::instruction(visit, &listed)) }
        @for change in store.detail_changes(id)? { p.banner { (detail_change(visit, &change)) } }
        @if !study.notes.contraindications.is_empty() {
            p { b { (visit.say(page::CONTRAINDICATIONS)) ": " } (list(&study.notes.contraindications, visit.language)) }
        }
        p {
            @if study.settled {
                a.button.main href={ "/patients/" (id) "/report.pdf" } { (visit.say(page::PRINT_REPORT)) }
            }
            a.button href={ "/patients/" (id) "/notes" } { (visit.say(page::NOTES)) }
            @if !referrals.is_empty() {
                a.button href={ "/patients/" (id) "/referrals" } { (visit.say(corrections::REFERRALS)) }
            }
        }
        @if !study.settled { p.quiet { (visit.say(page::PROVISIONAL_MEANING)) " " (visit.say(page::REPORT_NOT_READY)) } }
        // As a clinician faces the patient: the right eye is on the left.
        div.columns {
            @for side in [Eye::Right, Eye::Left] { div.column { (eye(visit, &listed, side, &of_eye(side))) } }
        }
        @if !unassigned.is_empty() { div.columns { div.column { (eye(visit, &listed, Eye::Unknown, &unassigned)) } } }
        @if !others.is_empty() {
            h2 { (visit.say(page::OTHER_OBJECTS)) " (" (others.len()) ")" }
            div.card {
                @for object in others.iter().take(MOST_IN_A_GROUP) {
                    div { a href={ "/images/" (object.id) } { (display::moment(object.received_at)) } " " (image::verdict(visit, object)) }
                }
            }
        }
        @if !uncounted.is_empty() {
            h2 { (visit.say(corrections::NOT_COUNTED)) " (" (uncounted.len()) ")" }
            div.card {
                @for object in uncounted.iter().take(MOST_IN_A_GROUP) {
                    div.entry {
                        a href={ "/images/" (object.id) } { (display::moment(object.received_at)) } " "
                        (exclusion::standing(visit, object, set_aside.get(&object.id)))
                    }
                }
            }
        }
        h2 { (visit.say(page::DELIVERY)) }
        div.card { (delivery(visit, &store.delivery_counts(id)?)) (pseudonyms(visit, &store.study_pseudonyms(id)?)) }
        @if !other_visits.is_empty() {
            h2 { (visit.say(page::OTHER_VISITS)) }
            (display::patients(visit, &other_visits))
        }
    };
    Answer::live(common::PATIENT, live::PROMPT, body)
}

pub fn heading(visit: &Visit, listed: &ListedStudy) -> Markup {
    let (study, details) = (&listed.study, &listed.study.details);
    html! {
        h1.name { (display::patient_name(visit, &details.patient_name)) }
        p.quiet {
            (display::identity(visit, &details.patient_id, &details.birth_date))
            " · " span.whole { (visit.fill(page::RECEIVED, &[&display::moment(study.first_received_at)])) }
            (display::other_day(visit, study, study.first_received_at))
            @if study.settled { " · " span.whole { (visit.say(common::REVISION)) " " (study.revision) } }
        }
    }
}

fn detail_change(visit: &Visit, change: &DetailChange) -> String {
    let (label, shown): (_, fn(&str) -> String) = match change.detail {
        Detail::Name => (corrections::NAME, display::person),
        Detail::BirthDate => (common::BIRTH_DATE, display::date),
        Detail::Sex => (common::SEX, str::to_owned),
        Detail::StudyDate => (common::DATE, display::date),
        Detail::Accession => (common::ACCESSION, str::to_owned),
    };
    let earlier = if change.earlier.is_empty() { "–".into() } else { shown(&change.earlier) };
    visit.fill(corrections::CORRECTED, &[&visit.say(label), &earlier, &shown(&change.later)])
}

fn eye(visit: &Visit, listed: &ListedStudy, side: Eye, photographs: &[&Object]) -> Markup {
    // An image that awaits grading may be of either eye, whatever its tag says.
    let eyes = listed.study.assessment.as_ref().filter(|_| !listed.awaits_grading).map(|each| &each.eyes);
    let report: Option<&EyeReport> = eyes.and_then(|eyes| match side {
        Eye::Right => Some(&eyes.right),
        Eye::Left => Some(&eyes.left),
        Eye::Unknown => eyes.unknown.as_ref(),
    });
    html! {
        h2 { (side.words(visit.language)) }
        p.summary {
            @match report {
                // The grades stand above and below, and a second line would put the two eyes out of step.
                Some(report) if report.assessed => { (report.state.words(visit.language)) }
                Some(report) => { (eye_summary(side, report, visit.language)) }
                None => { (visit.say(page::BEING_GRADED)) }
            }
        }
        @for object in photographs.iter().take(MOST_IN_A_GROUP) { (image::card(visit, object)) }
    }
}

/// By these, a service's answer about a de-identified copy is matched to this visit.
fn pseudonyms(visit: &Visit, records: &[PseudonymRecord]) -> Markup {
    html! {
        @for PseudonymRecord { copy, .. } in records.iter().take(MOST_IN_A_GROUP) {
            p.quiet {
                (visit.fill(page::PSEUDONYMS, &[&copy.destination, &copy.patient_id, &copy.study_uid, &copy.sop_instance_uid]))
            }
        }
    }
}

fn delivery(visit: &Visit, counts: &[DeliveryCount]) -> Markup {
    html! {
        @if counts.is_empty() && visit.context.config.destinations.is_empty() { (visit.say(page::NO_DESTINATION)) }
        @else if counts.is_empty() { (visit.say(page::NOTHING_WAITING)) }
        @for states in counts.chunk_by(|one, next| one.destination == next.destination) {
            @let count = |wanted: &str| -> u32 {
                states.iter().filter(|each| wanted.is_empty() || each.state == wanted).map(|each| each.objects).sum()
            };
            @let (delivered, parked, skipped) = (count("delivered"), count("parked"), count("skipped"));
            @let waiting = count("") - delivered - parked - skipped;
            div {
                b { (states[0].destination) ": " }
                (visit.fill(page::DELIVERED_OF, &[&delivered, &(count("") - skipped)]))
                @for (number, text) in [(waiting, page::COUNT_WAITING), (parked, page::COUNT_PARKED), (skipped, page::COUNT_SKIPPED)] {
                    @if number > 0 { " · " (visit.fill(text, &[&number])) }
                }
                @for reason in states.iter().filter_map(|each| each.reason.as_ref()) {
                    div.quiet { (visit.fill(page::FOR_THE_ENGINEER, &[reason])) }
                }
            }
        }
    }
}
