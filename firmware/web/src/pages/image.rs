//! One photograph: its grades, its enlargement, and the correction of its eye.

use fundusgate_catalogue::{Worded, common, corrections, list, page};
use fundusgate_screening::{Eye, Field, ImageResult, Status, Warning, was_read};
use fundusgate_store::{Evidence, Object};
use maud::{Markup, html};

use super::{exclusion, patient};
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

pub fn is_photograph(object: &Object) -> bool {
    let by_its_tags = !object.facts.not_a_photograph && !object.facts.not_colour;
    object.result.as_ref().map_or(by_its_tags, ImageResult::is_colour_photograph)
}

pub fn eye_of(object: &Object) -> Eye {
    object.result.as_ref().map_or(object.facts.tagged_eye(), |result| result.eye)
}

/// The photograph as the patient's page shows it.
pub fn card(visit: &Visit, object: &Object) -> Markup {
    let has = |kind| visit.store().evidence_path(object, kind).is_some();
    let address = format!("/images/{}", object.id);
    html! {
        div.card.photograph {
            @if has(Evidence::Preview) {
                a href=(address) { (picture(visit, object, "preview")) }
            } @else {
                (no_picture(visit, object))
            }
            (findings(visit, object))
            @if has(Evidence::Preview) { a.button href=(address) { (visit.say(page::ENLARGE)) } }
            @if has(Evidence::Overlay) { a.button href={ (address) "?marks=1" } { (visit.say(page::SHOW_MARKS)) } }
            div { (eye_buttons(visit, object)) (exclusion::standing(visit, object, None)) }
        }
    }
}

pub fn show(visit: &Visit) -> Reply {
    let object = seen_object(visit)?;
    let listed = visit.store().listed_study(object.study_id)?;
    let has = |kind| visit.store().evidence_path(&object, kind).is_some();
    let set_aside = visit.store().set_aside(object.study_id)?;
    let marked = visit.field("marks") == "1" && has(Evidence::Overlay);
    let zooms = [("1", visit.say(page::FIT)), ("2", "× 2"), ("4", "× 4")];
    let zoom = zooms.iter().map(|(zoom, _)| *zoom).find(|zoom| *zoom == visit.field("zoom")).unwrap_or("1");
    let body = html! {
        (patient::heading(visit, &listed))
        h2 { (eye_of(&object).words(visit.language)) }
        p {
            a.button href={ "/patients/" (object.study_id) } { (visit.say(page::BACK_TO_PATIENT)) }
            @if has(Evidence::Preview) {
                @for (each, label) in zooms {
                    a.button.main[each == zoom] href={ "?" (visit.query_with("zoom", each)) "#middle" } { (label) }
                }
            }
            @if has(Evidence::Overlay) {
                a.button href={ "?" (visit.query_with("marks", if marked { "0" } else { "1" })) "#middle" } {
                    (visit.say(if marked { page::HIDE_MARKS } else { page::SHOW_MARKS }))
                }
            }
        }
        @if has(Evidence::Preview) {
            div class={ "viewer zoom" (zoom) } tabindex="0" {
                div {
                    (picture(visit, &object, if marked { "overlay" } else { "preview" }))
                    // Scrolled to, or a zoom would open on a black corner.
                    @if zoom != "1" { span #middle {} }
                }
            }
        } @else {
            (no_picture(visit, &object))
        }
        @if marked { p.quiet { (visit.say(page::MARKS_KEY)) } }
        div.card { (findings(visit, &object)) (exclusion::standing(visit, &object, set_aside.get(&object.id))) }
    };
    Answer::page(page::PHOTOGRAPH, body)
}

pub fn preview(visit: &Visit) -> Reply {
    jpeg(visit, Evidence::Preview)
}

pub fn overlay(visit: &Visit) -> Reply {
    jpeg(visit, Evidence::Overlay)
}

pub fn correct_eye(visit: &Visit) -> Reply {
    let object = visit.store().object(visit.id()?)?;
    let eye = Eye::from_word(visit.field("eye")).filter(|eye| *eye != Eye::Unknown);
    let eye = eye.ok_or(Failure::invalid(page::STALE_FORM))?;
    visit.store().correct_eye(object.id, eye)?;
    let change = format!("image {}: {} → {eye}", object.id, eye_of(&object));
    visit.audit(Action::CorrectedEye, Some(object.study_id), &change);
    Answer::redirect(&format!("/patients/{}", object.study_id))
}

/// Why the object has no grade, or lacks one of its two.
pub fn verdict(visit: &Visit, object: &Object) -> Markup {
    html! {
        @match &object.result {
            None => { (visit.say(page::BEING_GRADED)) }
            Some(result) => {
                (if result.status == Status::Graded { visit.say(page::PARTLY_GRADED) } else { result.status.words(visit.language) })
                @if !result.reasons.is_empty() { ": " (list(&result.reasons, visit.language)) }
            }
        }
    }
}

fn seen_object(visit: &Visit) -> Result<Object, Failure> {
    let object = visit.store().object(visit.id()?)?;
    visit.audit(Action::SawStudy, Some(object.study_id), "");
    Ok(object)
}

fn jpeg(visit: &Visit, kind: Evidence) -> Reply {
    let path = visit.store().evidence_path(&seen_object(visit)?, kind);
    let content = path.and_then(|path| std::fs::read(path).ok()).ok_or_else(Failure::not_found)?;
    Answer::file("image/jpeg", "inline", content)
}

pub fn picture(visit: &Visit, object: &Object, kind: &str) -> Markup {
    html! { img src={ "/images/" (object.id) "/" (kind) ".jpg" } alt=(visit.say(page::PHOTOGRAPH)); }
}

fn no_picture(visit: &Visit, object: &Object) -> Markup {
    html! { p.blank { (visit.say(if object.pruned { page::PRUNED } else { page::NO_PICTURE })) } }
}

pub fn findings(visit: &Visit, object: &Object) -> Markup {
    let language = visit.language;
    let row = |label, words: Option<&str>| {
        html! { tr { th { (visit.say(label)) } td { (words.unwrap_or(visit.say(common::NO_GRADE))) } } }
    };
    let answer = |known: Option<bool>| known.map(|yes| visit.say(if yes { page::YES } else { page::NO }));
    html! {
        @if object.result.as_ref().is_none_or(|result| result.status != Status::Graded || result.is_failed()) {
            p.summary { (verdict(visit, object)) }
        }
        @if object.result.as_ref().is_some_and(reassures_weakly) {
            p.summary { (visit.say(page::CANNOT_CLEAR)) }
        }
        @if object.result.as_ref().is_some_and(|result| result.status != Status::NotGraded && !was_read(result)) {
            p.summary { (visit.say(corrections::MAY_SHOW_DISEASE)) }
        }
        table.facts {
            @if let Some(result) = &object.result {
                @if result.status == Status::Graded && result.field == Field::Widefield {
                    (row(page::REFERABLE, answer(result.referable)))
                    (row(page::VISION_THREATENING, answer(result.vision_threatening)))
                } @else if result.status == Status::Graded {
                    (row(common::DR, result.dr.map(|grade| grade.words(language))))
                    (row(common::DME, result.dme.map(|grade| grade.words(language))))
                }
                @if !result.other_findings.is_empty() {
                    (row(common::ALSO_NOTICED, Some(&list(&result.other_findings, language))))
                }
                @if !result.warnings.is_empty() { (row(common::WARNINGS, Some(&list(&result.warnings, language)))) }
                @if let Some(model) = &result.model {
                    tr { th { (visit.say(common::MODEL)) } td {
                        (model.name) " " (model.version)
                        @if !model.validated { br; b { (visit.say(common::NOT_VALIDATED)) } }
                    } }
                }
            }
            (row(page::ARRIVED, Some(&display::moment(object.received_at))))
        }
    }
}

fn reassures_weakly(result: &ImageResult) -> bool {
    result.status == Status::Graded && result.referable != Some(true) && !result.can_clear()
}

/// The other eye, and also this one when the box doubts it.
fn eye_buttons(visit: &Visit, object: &Object) -> Markup {
    let Some(result) = &object.result else { return html! {} };
    let doubted =
        result.warnings.iter().any(|each| matches!(each, Warning::EyeInferred | Warning::EyeMismatch));
    html! {
        @for (eye, label) in [(Eye::Right, page::MOVE_TO_RIGHT), (Eye::Left, page::MOVE_TO_LEFT)] {
            @if doubted || eye != result.eye {
                @let label = if eye == result.eye { page::CONFIRM_EYE } else { label };
                (forms::button(visit, &format!("/images/{}/eye", object.id), &[("eye", eye.as_str())], label))
            }
        }
    }
}
