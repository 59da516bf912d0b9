//! Each camera's accuracy, by the clinicians' reviews.

use axum::response::Response;
use maud::{Markup, html};

use super::Request;
use super::layout::{counted, number, percent};
use super::queue::why;
use crate::accuracy::{Estimate, FEWEST_ALL_CLEARS, FEWEST_PATIENTS, NoSuggestion, WANTED_SENSITIVITY};
use crate::records::CameraStudies;

/// Few, as all of each one's studies are read.
const BOXES_SHOWN: usize = 20;

/// `/cameras`
pub fn list(request: &Request) -> anyhow::Result<Response> {
    let mut boxes = request.records.reviewed_boxes()?;
    let search = request.params.search.trim();
    let has_any = !boxes.is_empty();
    boxes.retain(|(device, clinic)| {
        [device, clinic].iter().any(|text| text.to_lowercase().contains(&search.to_lowercase()))
    });
    let skipped = request.params.page.saturating_mul(BOXES_SHOWN);
    let body = html! {
        section.card #accuracy {
            h2 { "Accuracy by camera" }
            @if !has_any { p { "No clinician has graded a study yet." } } @else {
                form.filter action="/cameras" {
                    input name="search" value=(search) placeholder="Clinic or box" aria-label="Clinic or box";
                    button { "Find" }
                }
                table.stacked {
                    tr { th { "Clinic" } th { "Camera and model" } th.count { "Reviews" } th { "Sensitivity" } th { "Specificity" } th { "Suggested threshold" } }
                    @for (device, _) in boxes.iter().skip(skipped).take(BOXES_SHOWN) {
                        @for studies in request.records.cameras(device)? {
                            @let (sample, accuracy) = (&studies.sample, studies.sample.accuracy());
                            tr {
                                td { (request.link_to(device)?) }
                                td { (name(&studies)) }
                                td.count data-label="Reviews" { (number(sample.strata.iter().map(|stratum| stratum.reviews.len()).sum::<usize>())) }
                                td data-label="Sensitivity" { (estimate(accuracy.sensitivity)) }
                                td data-label="Specificity" { (estimate(accuracy.specificity)) }
                                td data-label="Suggested threshold" {
                                    @match studies.threshold.map(|current| (current, sample.suggest_threshold(current))) {
                                        Some((current, Ok((threshold, _)))) => { b { (format!("{threshold:.2}")) } " " span.quiet { "now " (format!("{current:.3}")) } },
                                        Some((_, Err(NoSuggestion::TooFewReviews))) => { "Too few reviews" },
                                        Some((_, Err(NoSuggestion::OutOfReach))) => { span.tag { "None finds enough" } },
                                        None => { "–" },
                                    }
                                }
                            }
                        }
                    }
                }
                (request.page_links("/cameras", &[("search", search)], boxes.len().saturating_sub(skipped) > BOXES_SHOWN))
                (method())
            }
        }
    };
    request.respond("Cameras", body)
}

/// For a box's page. Nothing if none of its studies has been reviewed.
pub fn section(request: &Request, device: &str) -> anyhow::Result<Markup> {
    let cameras = request.records.cameras(device)?;
    Ok(html! {
        @if !cameras.is_empty() {
            section.card #accuracy {
                h2 { "Accuracy" }
                @for studies in &cameras { (camera(studies)) }
                (method())
            }
        }
    })
}

fn camera(studies: &CameraStudies) -> Markup {
    let (sample, accuracy) = (&studies.sample, studies.sample.accuracy());
    let undrawn_referable = sample.undrawn.iter().filter(|review| review.referable == Some(true)).count();
    html! {
        h3 { (name(studies)) }
        dl {
            dt { "Sensitivity" } dd { (estimate(accuracy.sensitivity)) }
            dt { "Specificity" } dd { (estimate(accuracy.specificity)) }
            dt { "Referable but cleared" } dd { (estimate(sample.missed())) }
        }
        table {
            tr { th { "By the model" } th.count { "Studies" } th.count.wide { "Drawn" } th.count { "Reviewed" } th.count { "Referable" } th.count.wide { "Ungradable" } }
            @for (outcome, stratum) in sample.by_outcome() {
                @let found = |referable| number(stratum.reviews.iter().filter(|review| review.referable == referable).count());
                tr {
                    td { (why(Some(outcome))) }
                    td.count { (number(stratum.studies)) } td.count.wide { (number(stratum.drawn)) }
                    td.count { (number(stratum.reviews.len())) } td.count { (found(Some(true))) } td.count.wide { (found(None)) }
                }
            }
        }
        @if !sample.undrawn.is_empty() {
            p {
                "Left out, as they were chosen and not drawn: " (counted(sample.undrawn.len(), "review of an all-clear", "reviews of all-clears"))
                ", with " (number(undrawn_referable)) " referable."
            }
        }
        @if let Some(current) = studies.threshold { (suggestion(studies, current)) }
    }
}

fn suggestion(CameraStudies { sample, .. }: &CameraStudies, current: f64) -> Markup {
    html! {
        p {
            "The threshold is " (format!("{current:.3}")) ". "
            @match sample.suggest_threshold(current) {
                Ok((threshold, accuracy)) => {
                    "Suggested: " code { (format!("referable_threshold = {threshold:.2}")) } ". On these reviews it gives a sensitivity of "
                    (estimate(accuracy.sensitivity)) " and a specificity of " (estimate(accuracy.specificity))
                    ". It was chosen on them, so expect a little less. It would apply to every camera of this box."
                },
                Err(NoSuggestion::OutOfReach) => { "No threshold would find " (percent(WANTED_SENSITIVITY)) " of the referable patients. Check the camera, and the studies that were missed." },
                Err(NoSuggestion::TooFewReviews) => {
                    "There are too few reviews to suggest another. That takes some of every outcome, with "
                    (FEWEST_PATIENTS) " referable patients (so far " (sample.found(true)) "), "
                    (FEWEST_PATIENTS) " who are not (" (sample.found(false)) ") and "
                    (FEWEST_ALL_CLEARS) " drawn all-clears (" (sample.all_clears_reviewed()) ")."
                },
            }
        }
    }
}

fn name(studies: &CameraStudies) -> Markup {
    html! { (studies.camera.as_deref().unwrap_or("Several cameras, or not known")) " " span.quiet.id { (studies.model) } }
}

/// The limits are rounded outwards.
fn estimate(Estimate { share, low, high }: Estimate) -> Markup {
    html! {
        @match share { Some(share) => { b { (percent(share)) } }, None => { "Not known yet" } }
        " " span.whole { (format!("({}–{}%)", (low * 100.0).floor(), (high * 100.0).ceil())) }
    }
}

fn method() -> Markup {
    html! {
        p.quiet {
            "By patient, against a clinician's grade of moderate retinopathy or worse, or macular oedema, with 95% intervals. "
            "A study that the model left undecided counts as not referred. Each review stands for the unreviewed studies "
            "with the same outcome, so a figure is not known until every outcome has one."
        }
    }
}
