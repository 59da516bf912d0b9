//! The review queue, and the grades that have been sent.

use axum::response::Response;
use fundusgate_messages::Action;
use fundusgate_screening::Outcome;
use maud::{Markup, html};

use super::Request;
use super::commands::{needs_key, standing};
use super::layout::{PAGE_LENGTH, address, counted, number};
use crate::records::{Issued, StudyKey, describe_grade};

const GROUPS: [&str; 3] = ["the model could not decide", "referred", "all-clears drawn at random"];

/// `/reviews`
pub fn show(request: &Request) -> anyhow::Result<Response> {
    let (records, device) = (request.records, request.params.id.trim());
    let (lengths, studies) =
        (records.queue_lengths(device)?, records.queue(device, request.skipped(), PAGE_LENGTH + 1)?);
    let pending = records.pending_reviews()?;
    let body = html! {
        (set_up(request))
        div.tiles { @for (length, words) in lengths.iter().zip(GROUPS) { div.card { b { (number(length)) } (words) } } }
        section.card #queue {
            h2 { "Awaiting review: " (number(lengths.iter().sum::<usize>())) a href="/reviews/sent" { "Sent grades" } }
            @if pending > 0 { p #pending { "Grades for " (counted(pending, "study", "studies")) " are on their way, and not in this list." } }
            form.filter action="/reviews" {
                input name="id" value=(device) placeholder="One box's id" aria-label="One box's id";
                button { "Find" }
            }
            @if !device.is_empty() && records.device(device)?.is_none() { p { "No box has that id." } }
            @else if studies.is_empty() { p { "No study awaits review." } } @else {
                table.stacked {
                    tr { th { "Clinic" } th { "Screened" } th { "Why" } th.desktop { "Study" } th {} }
                    @for study in studies.iter().take(PAGE_LENGTH) {
                        tr {
                            td { (request.link_to(&study.key.device)?) @if study.has_old_firmware { " " span.tag.plain { "old firmware" } } }
                            td.whole data-label="Screened" { (study.day) }
                            td data-label="Why" {
                                (why(study.model_outcome))
                                @if study.is_reviewed { div { "Graded, and still not decided. Ask the clinic to check the visit." } }
                                @if let Some(sent) = records.last_review(&study.key)?.filter(Issued::has_failed) { div { (standing(&sent)) } }
                            }
                            td.uid.desktop { (study.key.uid) }
                            td.actions { (viewer_link(request, &study.key)) " " a.button href=(form_address(&study.key)) { "Grade" } }
                        }
                    }
                }
                (request.pager("/reviews", &[("id", device)], studies.len()))
                p.quiet { "Take them in order. A camera's accuracy is true only if nobody picks which to grade." }
            }
        }
    };
    request.respond("Review", body)
}

/// `/reviews/sent`
pub fn sent(request: &Request) -> anyhow::Result<Response> {
    let reviews = request.records.sent_reviews(request.skipped(), PAGE_LENGTH + 1)?;
    let body = html! {
        section.card #sent {
            h2 { "Sent grades" a href="/reviews" { "The queue" } }
            @if reviews.is_empty() { p { "None has been sent from this page." } } @else {
                table.stacked {
                    tr { th { "Clinic and study" } th { "Signed" } th { "Grades" } th { "State" } }
                    @for sent in reviews.iter().take(PAGE_LENGTH) {
                        @if let Action::Review { study_instance_uid: uid, patient, grades, .. } = &sent.action {
                            @let key = StudyKey { device: sent.device.clone(), uid: uid.clone(), patient: patient.clone() };
                            tr {
                                td { (request.link_to(&key.device)?) div.uid { a href=(form_address(&key)) { (uid) } } }
                                td data-label="Signed" { (sent.account) " " span.whole { (sent.at.format("%F %R")) } }
                                td.grades { div { "Right: " (describe_grade(grades.right)) } div { "Left: " (describe_grade(grades.left)) } }
                                td { (standing(sent)) }
                            }
                        }
                    }
                }
                (request.pager("/reviews/sent", &[], reviews.len()))
                p.quiet { "Grades wait here for as long as their box is away. A study that is refused goes back into the queue. "
                    "A box that answers “unknown action” needs newer firmware." }
            }
        }
    };
    request.respond("Sent grades", body)
}

/// What fleet.toml still lacks for reviewing.
pub fn set_up(request: &Request) -> Markup {
    html! {
        (needs_key(request))
        @if request.site.config.review.viewer_url.is_none() {
            p.notice {
                "Studies have no link to their photographs. Set " code { "viewer_url" } " under " code { "[review]" }
                " in fleet.toml to your viewer's address, with " code { "{study_instance_uid}" } " in it, and restart the monitor."
            }
        }
    }
}

/// Nothing if no viewer is set.
pub fn viewer_link(request: &Request, key: &StudyKey) -> Markup {
    html! {
        @if let Some(viewer) = &request.site.config.review.viewer_url {
            a.button href=(viewer.of(&key.device, &key.uid, &key.patient)) target="_blank" rel="noreferrer" { "Photographs" }
        }
    }
}

/// Where a study is graded.
pub fn form_address(key: &StudyKey) -> String {
    address("/review", &[("id", &key.device), ("study", &key.uid), ("patient", &key.patient)])
}

/// The model's outcome, in words.
pub fn why(outcome: Option<Outcome>) -> &'static str {
    match outcome {
        Some(Outcome::Review) => "Not decided",
        Some(Outcome::Refer) => "Referred",
        Some(Outcome::ReferUngradable) => "Referred as ungradable",
        Some(Outcome::Rescreen) => "All-clear",
        Some(Outcome::Retake) => "Retake",
        Some(Outcome::Incomplete) => "Incomplete",
        Some(Outcome::NotScreened) => "Not screened",
        None => "Not known",
    }
}
