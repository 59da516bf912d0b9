//! The lists by which a clinic loses nobody, and the clinician's queue.

use chrono::NaiveDate;
use fundusgate_catalogue::{Text, Worded, advice, common, corrections, follow_up, page, review};
use fundusgate_runtime::Action;
use fundusgate_screening::{Outcome, ReferralState};
use fundusgate_store::{ListedPatient, PatientList, Role};
use maud::{Markup, html};

use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms, layout};

/// A list's name in addresses, the list, and its title.
type Named = (&'static str, PatientList, Text);

const QUEUE: Named = ("review", PatientList::Review, follow_up::AWAITING_REVIEW);
const LISTS: [Named; 4] = [
    ("overdue", PatientList::Overdue, follow_up::OVERDUE),
    QUEUE,
    ("rescreen", PatientList::Rescreen, follow_up::DUE_AGAIN),
    ("referred", PatientList::Referred, follow_up::REFERRED),
];
const PAGE_LENGTH: u32 = 50;
const PRINTED_LENGTH: u32 = 1000;

/// Without a name, it is the first.
pub fn named(name: &str) -> Result<Named, PageError> {
    LISTS.into_iter().find(|list| name.is_empty() || list.0 == name).ok_or_else(PageError::not_found)
}

pub fn show(request: &Request) -> Reply {
    let (shown, prints) = (named(request.subject())?, request.ticked("print", "1"));
    let body = html! {
        div.actions {
            @for (name, list, title) in LISTS {
                a.button.main[name == shown.0] href={ "/lists/" (name) } {
                    (request.say(title)) " (" (request.store().list_length(list, display::today())?) ")"
                }
            }
        }
        div.aside.beside-heading {
            (forms::link(request, &format!("/lists/{}?print=1", shown.0), follow_up::PRINT_LIST))
            (forms::link(request, &format!("/lists/{}/patients.csv", shown.0), page::DOWNLOAD_CSV))
        }
        h1 { (request.say(shown.2)) " " span.quiet { (request.config().clinic.name) " " span.whole { (display::today()) } } }
        (table(request, shown, if prints { PRINTED_LENGTH } else { PAGE_LENGTH })?)
        @if prints { (layout::PRINT.tag()) }
    };
    Answer::page(shown.2, body)
}

pub fn queue(request: &Request) -> Reply {
    let body = html! {
        @if request.ticked("signed", "1") { p.banner.good { (request.say(review::SIGNED)) } }
        h1 { (request.say(QUEUE.2)) " (" (request.store().list_length(QUEUE.1, display::today())?) ")" }
        (table(request, QUEUE, PAGE_LENGTH)?)
    };
    Answer::page(QUEUE.2, body)
}

/// By when the patient should be seen, or screened again.
pub fn due(patient: &ListedPatient) -> Option<NaiveDate> {
    let study = &patient.listed.study;
    let referral = patient.follow_up.filter(|referral| referral.state != ReferralState::Closed);
    referral
        .map(|referral| referral.due)
        .or_else(|| study.assessment.as_ref()?.recall_due(study.day(), patient.follow_up.is_some()))
}

fn table(request: &Request, shown: Named, length: u32) -> Result<Markup, PageError> {
    let skipped: u32 = request.field("skip").parse().unwrap_or(0);
    let mut studies = request.store().patient_list(shown.1, display::today(), skipped, length + 1)?;
    let has_more = studies.len() > length as usize;
    studies.truncate(length as usize);
    request.audit(Action::SawList, None, shown.0);
    let headings = [common::PATIENT, common::OUTCOME, follow_up::DUE, follow_up::PHONE];
    Ok(html! {
        @if studies.is_empty() {
            p.card.quiet { (request.say(follow_up::NOBODY)) }
        } @else {
            div.card { table.list {
                thead { tr { @for heading in headings { th { (request.say(heading)) } } th {} } }
                @for patient in request.store().listed_patients(&studies)? { (row(request, shown, &patient)) }
            } }
        }
        @if has_more {
            @let query = request.query_with("skip", &skipped.saturating_add(length).to_string());
            p { a href={ "?" (query) } { (request.say(follow_up::NEXT_PAGE)) } }
        }
    })
}

fn row(request: &Request, (name, list, _): Named, patient: &ListedPatient) -> Markup {
    let (study, is_queue) = (&patient.listed.study, list == PatientList::Review);
    let due = due(patient).filter(|_| !is_queue || patient.follow_up.is_some());
    let is_late = due.is_some_and(|due| due < display::today())
        && patient
            .follow_up
            .is_none_or(|each| each.state.is_awaited() || each.state == ReferralState::Closed);
    html! {
        tr {
            td { a.patient href={ "/patients/" (study.id) } { (display::who(request, &study.details)) } }
            td {
                @match patient.listed.safe_assessment() {
                    None if patient.listed.is_withdrawn => { (request.say(corrections::STILL_OPEN)) }
                    None => { (request.say(page::BEING_GRADED)) }
                    Some(assessment) if is_queue && assessment.outcome == Outcome::Rescreen => { (request.say(review::SAMPLED)) }
                    Some(assessment) => {
                        @let (tone, _, label) = display::look(assessment);
                        @if let Some(label) = label { span class=(tone) { span.level { (request.say(label)) } } " " }
                        (advice(assessment, request.language).instruction)
                    }
                }
                div.quiet { (request.say(follow_up::SCREENED)) " " span.whole { (study.day()) } }
            }
            td {
                @if let Some(due) = due { span.label { (request.say(follow_up::DUE)) " " } span.whole.late[is_late] { (due) } }
                @if let Some(referral) = patient.follow_up { div.quiet { (referral.state.words(request.language)) } }
            }
            td { div { span dir="ltr" { (patient.contact.phone) } } div.quiet { span dir="auto" { (patient.contact.note) } } }
            td {
                @if is_queue && request.may_act_as(Role::Clinician) {
                    (forms::link(request, &format!("/review/{}", study.id), review::GRADE))
                } @else {
                    (forms::link(request, &format!("/patients/{}/follow-up?list={name}", study.id), follow_up::FOLLOW_UP))
                }
            }
        }
    }
}
