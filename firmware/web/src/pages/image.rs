//! One photograph: its grades, its enlargement, and the correction of its eye.

use fundusgate_catalogue::{Worded, common, corrections, list, page, refiling, visit};
use fundusgate_runtime::Action;
use fundusgate_screening::{Eye, Field, ImageResult, Status, Warning, was_read};
use fundusgate_store::{Evidence, Object, Origin, StudyId};
use maud::{Markup, html};

use super::{exclusion, patient};
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

pub fn is_photograph(object: &Object) -> bool {
    let by_its_tags = !object.facts.not_a_photograph && !object.facts.not_colour;
    object.result.as_ref().map_or(by_its_tags, ImageResult::is_colour_photograph)
}

pub fn eye_of(object: &Object) -> Eye {
    object.result.as_ref().map_or(object.facts.tagged_eye(), |result| result.eye)
}

/// The photograph as the patient's page shows it.
pub fn card(request: &Request, object: &Object) -> Markup {
    let has = |kind| request.store().evidence_path(object, kind).is_some();
    let address = format!("/images/{}", object.id);
    html! {
        div.card.photograph {
            @if has(Evidence::Preview) {
                a href=(address) { (picture(request, object, "preview")) }
            } @else {
                (no_picture(request, object))
            }
            (mismatch(request, object))
            (findings(request, object))
            @if has(Evidence::Preview) { a.button href=(address) { (request.say(page::ENLARGE)) } }
            @if has(Evidence::Overlay) { a.button href={ (address) "?marks=1" } { (request.say(page::SHOW_MARKS)) } }
            div { (eye_buttons(request, object)) }
            div {
                (exclusion::standing(request, object, None))
                @if object.result.is_some() { (forms::link(request, &format!("{address}/move"), refiling::MOVE)) }
            }
        }
    }
}

pub fn show(request: &Request) -> Reply {
    let object = seen_object(request)?;
    let listed = request.store().listed_study(object.study_id)?;
    let has = |kind| request.store().evidence_path(&object, kind).is_some();
    let set_aside = request.store().set_aside(object.study_id)?;
    let marked = request.field("marks") == "1" && has(Evidence::Overlay);
    let zooms = [("1", request.say(page::FIT)), ("2", "× 2"), ("4", "× 4")];
    let zoom = zooms.iter().map(|(zoom, _)| *zoom).find(|zoom| *zoom == request.field("zoom")).unwrap_or("1");
    let body = html! {
        (patient::heading(request, &listed))
        h2 { (eye_of(&object).words(request.language)) }
        p {
            a.button href={ "/patients/" (object.study_id) } { (request.say(page::BACK_TO_PATIENT)) }
            @if has(Evidence::Preview) {
                @for (each, label) in zooms {
                    a.button.main[each == zoom] href={ "?" (request.query_with("zoom", each)) "#middle" } { (label) }
                }
            }
            @if has(Evidence::Overlay) {
                a.button href={ "?" (request.query_with("marks", if marked { "0" } else { "1" })) "#middle" } {
                    (request.say(if marked { page::HIDE_MARKS } else { page::SHOW_MARKS }))
                }
            }
        }
        @if has(Evidence::Preview) {
            div class={ "viewer zoom" (zoom) } tabindex="0" {
                div {
                    (picture(request, &object, if marked { "overlay" } else { "preview" }))
                    // Scrolled to, or a zoom would open on a black corner.
                    @if zoom != "1" { span #middle {} }
                }
            }
        } @else {
            (no_picture(request, &object))
        }
        @if marked { p.quiet { (request.say(page::MARKS_KEY)) } }
        div.card {
            (findings(request, &object))
            (exclusion::standing(request, &object, set_aside.get(&object.id)))
            (forms::link(request, &format!("/images/{}/move", object.id), refiling::MOVE))
        }
    };
    Answer::page(page::PHOTOGRAPH, body)
}

pub fn preview(request: &Request) -> Reply {
    jpeg(request, Evidence::Preview)
}

pub fn overlay(request: &Request) -> Reply {
    jpeg(request, Evidence::Overlay)
}

pub fn correct_eye(request: &Request) -> Reply {
    let object = request.store().object(request.id()?)?;
    let eye = Eye::from_word(request.field("eye")).filter(|eye| *eye != Eye::Unknown);
    let eye = eye.ok_or(PageError::invalid(page::STALE_FORM))?;
    request.store().correct_eye(object.id, eye)?;
    let change = format!("image {}: {} → {eye}", object.id, eye_of(&object));
    request.audit(Action::CorrectedEye, Some(object.study_id), &change);
    Answer::redirect(&if request.field("back") == "today" {
        "/".into()
    } else {
        format!("/patients/{}", object.study_id)
    })
}

/// Why the object has no grade, or lacks one of its two.
pub fn verdict(request: &Request, object: &Object) -> Markup {
    html! {
        @match &object.result {
            None => { (request.say(page::BEING_GRADED)) }
            Some(result) => {
                (if result.status == Status::Graded { request.say(page::PARTLY_GRADED) } else { result.status.words(request.language) })
                @if !result.reasons.is_empty() { ": " (list(&result.reasons, request.language)) }
            }
        }
    }
}

pub fn seen_object(request: &Request) -> Result<Object, PageError> {
    let object = request.store().object(request.id()?)?;
    request.audit(Action::SawStudy, Some(object.study_id), "");
    Ok(object)
}

fn jpeg(request: &Request, kind: Evidence) -> Reply {
    let path = request.store().evidence_path(&seen_object(request)?, kind);
    let content = path.and_then(|path| std::fs::read(path).ok()).ok_or_else(PageError::not_found)?;
    Answer::file("image/jpeg", "inline", content)
}

pub fn picture(request: &Request, object: &Object, kind: &str) -> Markup {
    html! { img src={ "/images/" (object.id) "/" (kind) ".jpg" } alt=(request.say(page::PHOTOGRAPH)); }
}

pub fn no_picture(request: &Request, object: &Object) -> Markup {
    html! { p.blank { (request.say(if object.pruned { page::PRUNED } else { page::NO_PICTURE })) } }
}

pub fn findings(request: &Request, object: &Object) -> Markup {
    let language = request.language;
    let row = |label, words: Option<&str>| {
        html! { tr { th { (request.say(label)) } td { (words.unwrap_or(request.say(common::NO_GRADE))) } } }
    };
    let answer = |known: Option<bool>| known.map(|yes| request.say(if yes { page::YES } else { page::NO }));
    html! {
        @if object.result.as_ref().is_none_or(|result| result.status != Status::Graded || result.is_failed()) {
            p.summary { (verdict(request, object)) }
        }
        @if object.result.as_ref().is_some_and(reassures_weakly) {
            p.summary { (request.say(page::CANNOT_CLEAR)) }
        }
        @if object.result.as_ref().is_some_and(|result| result.status != Status::NotGraded && !was_read(result)) {
            p.summary { (request.say(corrections::MAY_SHOW_DISEASE)) }
        }
        @if object.result.iter().flat_map(|result| &result.model).any(|model| !model.validated) {
            p.summary { (request.say(common::NOT_VALIDATED)) }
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
            }
            (row(page::ARRIVED, Some(&display::moment(object.received_at))))
        }
    }
}

fn reassures_weakly(result: &ImageResult) -> bool {
    result.status == Status::Graded && result.referable != Some(true) && !result.can_clear()
}

/// Says so when the picture shows the other eye than it is filed as.
pub fn mismatch(request: &Request, object: &Object) -> Markup {
    html! {
        @if is_misfiled(object) {
            @let [filed, seen] = [eye_of(object), eye_of(object).opposite()].map(|eye| eye.words(request.language));
            p.banner { (request.fill(visit::LOOKS_LIKE, &[&filed, &seen])) }
        }
    }
}

pub fn is_misfiled(object: &Object) -> bool {
    has_warning(object, Warning::EyeMismatch)
}

fn has_warning(object: &Object, warning: Warning) -> bool {
    object.result.as_ref().is_some_and(|result| result.warnings.contains(&warning))
}

/// "Move", and then "Confirm" when the box doubts the eye: the same order under both eyes.
pub fn eye_buttons(request: &Request, object: &Object) -> Markup {
    let Some(filed) = object.result.as_ref().map(|result| result.eye) else { return html! {} };
    let button = |eye: Eye, label| {
        let values = [("eye", eye.as_str()), ("back", if request.uri.path() == "/" { "today" } else { "" })];
        forms::button(request, &format!("/images/{}/eye", object.id), &values, label)
    };
    html! {
        @if filed != Eye::Right { (button(Eye::Right, page::MOVE_TO_RIGHT)) }
        @if filed != Eye::Left { (button(Eye::Left, page::MOVE_TO_LEFT)) }
        @if filed != Eye::Unknown && (is_misfiled(object) || has_warning(object, Warning::EyeInferred)) { (button(filed, page::CONFIRM_EYE)) }
    }
}

/// The colour photographs that count in a study, newest first.
pub fn counted_photographs(request: &Request, study: StudyId) -> Result<Vec<Object>, PageError> {
    let set_aside = request.store().set_aside(study)?;
    let counts = |object: &Object| {
        object.origin == Origin::Camera && is_photograph(object) && !set_aside.contains_key(&object.id)
    };
    Ok(request.store().study_objects(study)?.into_iter().rev().filter(counts).collect())
}
