//! A clinician grades one visit, and signs.

use axum::http::StatusCode;
use fundusgate_catalogue::{Worded, advice, common, corrections, list, page, review, visit};
use fundusgate_runtime::Action;
use fundusgate_screening::{Assessment, Dme, DrGrade, Eye, EyeGrade, EyeGrades};
use fundusgate_store::{ListedStudy, SigningRefusal};
use maud::{Markup, html};

use super::{image, patient, referrals, report, viewer};
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

/// Nobody signs for pictures that they were not shown.
const MOST_PICTURES: usize = 100;
const UNGRADABLE: &str = "ungradable";

pub fn show(request: &Request) -> Reply {
    page(request, None)
}

pub fn sign(request: &Request) -> Reply {
    let id = request.id()?;
    let signed = || {
        let grades = EyeGrades { right: typed(request, Eye::Right)?, left: typed(request, Eye::Left)? };
        let revision = request.field("revision").parse().map_err(|_| PageError::invalid(page::STALE_FORM))?;
        request.store().sign_grades(id, revision, grades, request.account_name())?.map_err(|refusal| {
            match refusal {
                SigningRefusal::PhotographsChanged => {
                    PageError::new(StatusCode::CONFLICT, review::PHOTOGRAPHS_CHANGED)
                }
                SigningRefusal::SignedSince => PageError::new(StatusCode::CONFLICT, review::SIGNED_SINCE),
                SigningRefusal::EyeNotGraded => PageError::invalid(review::GRADE_EACH),
            }
        })?;
        request.audit(Action::SignedGrades, Some(id), &grades.to_string());
        // So that the queue no longer has it.
        report::wait_until_settled(request, id)?;
        Answer::redirect("/review?signed=1")
    };
    signed().or_else(|refusal| page(request, Some(&refusal)))
}

/// Who has graded the visit, with the model's answer beside it.
pub fn signature(request: &Request, listed: &ListedStudy) -> Result<Markup, PageError> {
    let signed = request
        .store()
        .signed_grades(listed.study.id)?
        .filter(|signed| signed.grades != EyeGrades::default());
    let model = listed.safe_assessment().and_then(|assessment| assessment.model_answer.as_ref());
    Ok(html! {
        @if let Some(signed) = signed {
            p {
                b { (request.fill(review::SIGNED_BY, &[&signed.reviewer, &display::moment(signed.at)])) }
                @if !signed.is_current { " · " (request.say(review::OUTDATED)) }
                @if let Some(model) = model { " · " (request.say(review::MODELS_ANSWER)) ": " (advice(model, request.language).instruction) }
            }
        }
    })
}

/// None for an eye that the form did not ask about.
fn typed(request: &Request, eye: Eye) -> Result<Option<EyeGrade>, PageError> {
    let [dr, dme, other] = ["dr", "dme", "other"].map(|name| request.field(&format!("{eye}_{name}")));
    let grade =
        EyeGrade { dr: DrGrade::from_word(dr), dme: Dme::from_word(dme), other_disease: !other.is_empty() };
    let is_whole = (grade.dr.is_some() || dr == UNGRADABLE) && (grade.dme.is_some() || dme == UNGRADABLE);
    match is_whole || [dr, dme, other] == [""; 3] {
        true => Ok(is_whole.then_some(grade)),
        false => Err(PageError::invalid(review::GRADE_EACH)),
    }
}

fn page(request: &Request, refusal: Option<&PageError>) -> Reply {
    let listed = request.store().listed_study(request.id()?)?;
    let (study, photographs) = (&listed.study, image::counted_photographs(request, listed.study.id)?);
    let pictures = viewer::pictures(request, &photographs, MOST_PICTURES)?;
    let mut eyes = vec![Eye::Right, Eye::Left];
    eyes.retain(|eye| photographs.iter().any(|object| image::eye_of(object) == *eye));
    let signed = request.store().signed_grades(study.id)?.filter(|signed| signed.is_current);
    let fields = html! {
        (forms::hidden("revision", &study.revision.to_string()))
        @for &eye in &eyes { (eye_fields(request, eye, signed.as_ref().and_then(|signed| signed.grades.of(eye)))) }
        p.quiet { (request.say(review::SIGN_EFFECT)) }
        (forms::submit(request, review::SIGN))
    };
    request.audit(Action::SawStudy, Some(study.id), "");
    let body = html! {
        (patient::heading(request, &listed))
        (forms::refusal(request, refusal))
        (referrals::banners(request, study.id, &request.store().referrals(study.id)?))
        @if !study.notes.contraindications.is_empty() {
            p.banner { b { (request.say(page::CONTRAINDICATIONS)) ": " } (list(&study.notes.contraindications, request.language)) }
        }
        (signature(request, &listed)?)
        div.columns.reading {
            div.column { @if pictures.is_empty() { p.blank { (request.say(page::NO_PICTURE)) } } @else { (viewer::show(request, &pictures)) } }
            div.column {
                div.card {
                    @if !study.settled {
                        p { (request.say(review::NOT_FINISHED)) }
                        (forms::button(request, &format!("/patients/{}/finish", study.id), &[("next", "review")], review::FINISH))
                    } @else if pictures.len() > MOST_PICTURES {
                        p { (request.fill(review::NOT_ALL_SHOWN, &[&MOST_PICTURES])) }
                    } @else if eyes.is_empty() {
                        (display::instruction(request, &listed))
                    } @else {
                        (forms::post(request, request.uri.path(), fields))
                    }
                }
                @if let Some(assessment) = &study.assessment { (models_answer(request, assessment)) }
                (forms::link(request, &format!("/patients/{}", study.id), visit::OPEN_VISIT))
                (forms::link(request, &format!("/patients/{}/referrals", study.id), corrections::REFERRALS))
            }
        }
    };
    Answer::form(review::REVIEW, refusal, body)
}

/// They start empty, and never from the model's grades: the sample must measure the model.
fn eye_fields(request: &Request, eye: Eye, signed: Option<EyeGrade>) -> Markup {
    let language = request.language;
    let choice = |label, name, signed: Option<Option<&str>>, grades: Vec<(&str, &str)>| {
        let (name, signed) =
            (format!("{eye}_{name}"), signed.map_or("", |grade| grade.unwrap_or(UNGRADABLE)));
        let options = [("", request.say(visit::CHOOSE))]
            .into_iter()
            .chain(grades)
            .chain([(UNGRADABLE, request.say(review::UNGRADABLE))]);
        forms::choice(request, label, &name, request.typed_or(&name, signed), options)
    };
    let other = format!("{eye}_other");
    let has_other = request
        .typed_or(&other, if signed.is_some_and(|grade| grade.other_disease) { "yes" } else { "" })
        == "yes";
    html! {
        fieldset {
            legend { (eye.words(language)) }
            (choice(common::DR, "dr", signed.map(|grade| grade.dr.map(DrGrade::as_str)), DrGrade::ALL.iter().map(|each| (each.as_str(), each.words(language))).collect()))
            (choice(common::DME, "dme", signed.map(|grade| grade.dme.map(Dme::as_str)), Dme::ALL.iter().map(|each| (each.as_str(), each.words(language))).collect()))
            (forms::tick(request.say(review::OTHER_DISEASE), &other, "yes", has_other))
        }
    }
}

/// Behind a fold, so that the clinician can look first.
fn models_answer(request: &Request, assessment: &Assessment) -> Markup {
    let advice = advice(assessment.model_answer.as_deref().unwrap_or(assessment), request.language);
    html! {
        details.card {
            summary { (request.say(review::MODELS_ANSWER)) }
            p.summary { (advice.instruction) }
            @for detail in &advice.details { div { (detail) } }
        }
    }
}
