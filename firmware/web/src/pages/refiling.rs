//! Moving a photograph to another patient, and correcting whom a visit is of.

use axum::http::StatusCode;
use fundusgate_catalogue::{Worded, corrections, page, refiling, visit};
use fundusgate_runtime::Action;
use fundusgate_screening::walk_in_numbers;
use fundusgate_store::{
    Correction, Evidence, Object, Refiled, RefilingRefusal, Study, StudyDetails, StudyId,
};
use maud::{Markup, html};

use super::{image, patient};
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms, patient_form};

/// How many of the latest visits are offered.
const OFFERED: usize = 12;

pub fn show_move(request: &Request) -> Reply {
    move_form(request, &request.store().object(request.id()?)?, None)
}

pub fn move_photograph(request: &Request) -> Reply {
    let object = request.store().object(request.id()?)?;
    let moved = || {
        let (from, correction) = (request.store().study(object.study_id)?, correction(request)?);
        let to = destination(request, &from)?;
        let target = done(request.store().move_object(object.id, &to, correction)?)?;
        let (old, new) = (&from.details.patient_id, &to.patient_id);
        for study in [from.id, target] {
            let detail = format!("image {}: {old} → {new}: {}", object.id, correction.reason);
            request.audit(Action::MovedPhotograph, Some(study), &detail);
        }
        Answer::redirect(&format!("/patients/{target}"))
    };
    moved().or_else(|refusal| move_form(request, &object, Some(&refusal)))
}

pub fn show_details(request: &Request) -> Reply {
    details_form(request, None)
}

pub fn correct_details(request: &Request) -> Reply {
    let study = request.store().study(request.id()?)?;
    let corrected = || {
        let (patient, correction) = (patient_form::typed(request)?, correction(request)?);
        let target = done(request.store().correct_patient(study.id, &patient, correction)?)?;
        let [old, new] = [&study.details, &patient.named_in(StudyDetails::default())].map(|each| {
            format!("{} {} {} {}", each.patient_id, each.patient_name, each.birth_date, each.sex)
        });
        request.audit(
            Action::CorrectedDetails,
            Some(target),
            &format!("{old} → {new}: {}", correction.reason),
        );
        Answer::redirect(&format!("/patients/{target}"))
    };
    corrected().or_else(|refusal| details_form(request, Some(&refusal)))
}

/// The study that the photographs are now in, or why nothing was done.
pub fn done(refiled: Refiled) -> Result<StudyId, PageError> {
    refiled.map_err(|refusal| {
        let text = match refusal {
            RefilingRefusal::StillGrading => visit::STILL_GRADING,
            RefilingRefusal::SameStudy => refiling::SAME_STUDY,
            RefilingRefusal::OtherPerson => refiling::OTHER_PERSON,
            RefilingRefusal::OtherVisit => refiling::OTHER_VISIT,
        };
        PageError::new(StatusCode::CONFLICT, text)
    })
}

fn correction(request: &Request) -> Result<Correction<'_>, PageError> {
    Ok(Correction { account: request.account_name(), reason: forms::given_reason(request)? })
}

fn destination(request: &Request, from: &Study) -> Result<StudyDetails, PageError> {
    if request.field("to") != "typed" {
        let chosen = offered(request, from.id)?.into_iter().find(|(key, _)| key == request.field("to"));
        return chosen.map(|(_, details)| details).ok_or(PageError::invalid(refiling::CHOOSE_PATIENT));
    }
    let typed = patient_form::typed(request)?.named_in(StudyDetails::default());
    // Not random, so that the second eye that is moved finds the first.
    let seed =
        request.store().derived_key(&format!("moved\0{}\0{}", from.details.study_uid, typed.patient_id));
    let bits = seed.iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
    let (study_date, study_time) = (from.details.study_date.clone(), from.details.study_time.clone());
    Ok(StudyDetails { study_uid: walk_in_numbers(bits).1, study_date, study_time, ..typed })
}

/// The latest visits, and the walk-ins who have none yet, each with the value that chooses it.
fn offered(request: &Request, except: StudyId) -> Result<Vec<(String, StudyDetails)>, PageError> {
    let latest = request.store().latest_studies(OFFERED)?;
    let mut walk_ins = request.store().waiting_walk_ins()?;
    walk_ins.retain(|walk_in| latest.iter().all(|each| each.study.details.study_uid != walk_in.study_uid));
    let visits = latest.into_iter().filter(|each| each.study.id != except);
    Ok((visits.map(|each| (format!("visit-{}", each.study.id), each.study.details)))
        .chain(walk_ins.iter().map(|each| (format!("walk-in-{}", each.id), each.details())))
        .collect())
}

fn move_form(request: &Request, object: &Object, refusal: Option<&PageError>) -> Reply {
    let radio = |value: &str, words: Markup| {
        html! { label.tick { input type="radio" name="to" value=(value) checked[request.ticked("to", value)]; " " (words) } }
    };
    let fields = html! {
        p.summary { (image::eye_of(object).words(request.language)) }
        @if request.store().evidence_path(object, Evidence::Preview).is_some() {
            div.photograph { (image::picture(request, object, "preview")) }
        }
        fieldset {
            legend { (request.say(refiling::WHOSE)) }
            @for (value, details) in offered(request, object.study_id)? {
                (radio(&value, html! {
                    b { (display::patient_name(request, &details.patient_name)) } " "
                    span.quiet { (display::identity(request, &details.patient_id, &details.birth_date)) " · " (display::date(&details.study_date)) }
                }))
            }
            (radio("typed", html! { (request.say(refiling::SOMEONE_ELSE)) }))
        }
        div.indented { (patient_form::fields(request, &StudyDetails::default())) }
        (forms::text(request, corrections::REASON, "reason", request.field("reason")))
        p.quiet { (request.say(refiling::MOVE_EFFECT)) }
        (forms::submit(request, refiling::MOVE))
    };
    request.audit(Action::SawToday, None, "");
    let listed = request.store().listed_study(object.study_id)?;
    patient::form_page(
        request,
        &listed,
        refiling::MOVE,
        refusal,
        forms::post(request, request.uri.path(), fields),
    )
}

fn details_form(request: &Request, refusal: Option<&PageError>) -> Reply {
    let listed = request.store().listed_study(request.id()?)?;
    let fields = html! {
        (patient_form::fields(request, &listed.study.details))
        (forms::text(request, corrections::REASON, "reason", request.field("reason")))
        p.quiet { (request.say(refiling::CORRECT_EFFECT)) }
        (forms::submit(request, page::SAVE))
    };
    patient::form_page(
        request,
        &listed,
        refiling::CORRECT_DETAILS,
        refusal,
        forms::post(request, request.uri.path(), fields),
    )
}
