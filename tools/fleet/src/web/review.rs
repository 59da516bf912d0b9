//! The form on which a clinician grades one study.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use fundusgate_messages::{Action, Address, State};
use fundusgate_screening::{Dme, DrGrade, Eye, EyeGrade, EyeGrades};
use maud::{Markup, html};

use super::commands::standing;
use super::queue::{form_address, set_up, viewer_link, why};
use super::{Fields, Request};
use crate::dispatch::{dated, new_id};
use crate::records::{EyeResult, Issued, StoredStudy, StudyKey};

const EYES: [Eye; 2] = [Eye::Right, Eye::Left];
const UNGRADABLE: &str = "ungradable";
const NO_PHOTOGRAPH: &str = "no_photograph";

/// Why a form's grades cannot be sent.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Mistake {
    #[error("Choose a retinopathy grade for the {0} eye.")]
    NoRetinopathy(Eye),
    #[error("Say whether the {0} eye has macular oedema.")]
    NoOedema(Eye),
    #[error("The {0} eye has a finding, and also no photograph. Choose one.")]
    FindingWithoutPhotograph(Eye),
    #[error("Grade at least one eye.")]
    NoEye,
}

/// `GET /review`
pub fn show(request: &Request) -> anyhow::Result<Response> {
    let Some(study) = request.records.study(&key(request))? else { return not_found(request) };
    // Grades that were refused need not be entered twice, unless the study has changed since.
    let fields =
        match request.records.last_review(&study.key)?.filter(Issued::has_failed).map(|sent| sent.action) {
            Some(Action::Review { grades, revision, reviewer, .. })
                if revision == study.revision && reviewer == request.account.name =>
            {
                fields_of(grades)
            }
            _ => Fields::new(),
        };
    page(request, &study, &fields, None)
}

/// `POST /review`
pub fn send(request: &Request) -> anyhow::Result<Response> {
    request.records.atomically(|| {
        let Some(study) = request.records.study(&key(request))? else { return not_found(request) };
        let refuse = |status: StatusCode, fields: &Fields, why: &str| {
            Ok((status, page(request, &study, fields, Some(why))?).into_response())
        };
        let Some(signer) = &request.site.signer else {
            return refuse(
                StatusCode::CONFLICT,
                &request.form,
                "Nothing was sent, as the monitor has no signing key.",
            );
        };
        if request.records.last_review(&study.key)?.is_some_and(|sent| is_on_its_way(&sent, &study)) {
            return refuse(
                StatusCode::CONFLICT,
                &request.form,
                "These grades were not sent, as others are on their way.",
            );
        }
        if request.field("revision") != study.revision.to_string() {
            let why = "Nothing was sent: the study has changed since you opened it. Look at it again.";
            return refuse(StatusCode::CONFLICT, &Fields::new(), why);
        }
        let grades = match read_grades(&request.form, EYES.map(|eye| may_skip(&study, eye))) {
            Ok(grades) => grades,
            Err(mistake) => {
                return refuse(StatusCode::UNPROCESSABLE_ENTITY, &request.form, &mistake.to_string());
            }
        };
        let (StudyKey { device, uid, patient }, id) = (study.key.clone(), new_id());
        let reviewer = request.account.name.clone();
        let action =
            Action::Review { study_instance_uid: uid, patient, revision: study.revision, reviewer, grades };
        // No expiry, as the box may be away for weeks. It refuses grades of photographs that have changed.
        let command = signer.sign(dated(action, None), Address { device: &device, id: &id })?;
        request.records.issue(&request.account.name, &device, &id, &command)?;
        Ok(Redirect::to("/reviews").into_response())
    })
}

fn key(request: &Request) -> StudyKey {
    let params = &request.params;
    StudyKey { device: params.id.clone(), uid: params.study.clone(), patient: params.patient.clone() }
}

fn not_found(request: &Request) -> anyhow::Result<Response> {
    request.refuse(
        StatusCode::NOT_FOUND,
        "There is no such study. Its photographs may have been moved, or its box retired.",
    )
}

/// The box has not answered, or the revision that it made has not arrived.
fn is_on_its_way(sent: &Issued, study: &StoredStudy) -> bool {
    let is_latest = matches!(sent.action, Action::Review { revision, .. } if revision == study.revision);
    sent.is_pending || (is_latest && matches!(sent.state, Some(State::Done { .. })))
}

fn by_model(study: &StoredStudy, eye: Eye) -> Option<&EyeResult> {
    study.model_eyes.as_ref().map(|eyes| if eye == Eye::Right { &eyes.right } else { &eyes.left })
}

/// An eye with a photograph must be graded, or the model's grade would pass for the clinician's.
fn may_skip(study: &StoredStudy, eye: Eye) -> bool {
    by_model(study, eye).is_none_or(|result| !result.has_photograph())
}

fn read_grades(fields: &Fields, may_skip: [bool; 2]) -> Result<EyeGrades, Mistake> {
    let right = read_eye(fields, Eye::Right, may_skip[0])?;
    let left = read_eye(fields, Eye::Left, may_skip[1])?;
    right.or(left).map(|_| EyeGrades { right, left }).ok_or(Mistake::NoEye)
}

fn read_eye(fields: &Fields, eye: Eye, may_skip: bool) -> Result<Option<EyeGrade>, Mistake> {
    let field = |name| fields.get(&format!("{eye}_{name}")).map_or("", String::as_str);
    let other_disease = !field("other").is_empty();
    let dr = match field("dr") {
        NO_PHOTOGRAPH if may_skip && (other_disease || field("dme") == Dme::Present.as_str()) => {
            return Err(Mistake::FindingWithoutPhotograph(eye));
        }
        NO_PHOTOGRAPH if may_skip => return Ok(None),
        UNGRADABLE => None,
        word => Some(DrGrade::from_word(word).ok_or(Mistake::NoRetinopathy(eye))?),
    };
    let dme = match field("dme") {
        UNGRADABLE => None,
        word => Some(Dme::from_word(word).ok_or(Mistake::NoOedema(eye))?),
    };
    Ok(Some(EyeGrade { dr, dme, other_disease }))
}

fn fields_of(grades: EyeGrades) -> Fields {
    let mut fields = Fields::new();
    for (eye, grade) in EYES.into_iter().zip([grades.right, grades.left]) {
        let mut set = |name, word: &str| fields.insert(format!("{eye}_{name}"), word.to_owned());
        set("dr", grade.map_or(NO_PHOTOGRAPH, |grade| grade.dr.map_or(UNGRADABLE, DrGrade::as_str)));
        set("dme", grade.map_or("", |grade| grade.dme.map_or(UNGRADABLE, Dme::as_str)));
        set("other", if grade.is_some_and(|grade| grade.other_disease) { "on" } else { "" });
    }
    fields
}

fn page(
    request: &Request,
    study: &StoredStudy,
    fields: &Fields,
    fault: Option<&str>,
) -> anyhow::Result<Response> {
    let last = request.records.last_review(&study.key)?;
    let is_waiting = last.as_ref().is_some_and(|sent| is_on_its_way(sent, study));
    let body = html! {
        @if let Some(fault) = fault { p.banner role="alert" { (fault) } }
        (set_up(request))
        section.card {
            h2 { "Grade a study" a href="/reviews" { "The queue" } }
            dl {
                dt { "Clinic" } dd { (request.link_to(&study.key.device)?) }
                dt { "Screened" } dd { (study.day) }
                dt { "Study" } dd.uid { (study.key.uid) }
                @if let Some(sent) = &last {
                    dt { "Last grades" } dd #last { (standing(sent)) div.quiet { "Signed by " (sent.account) ", " (sent.at.format("%F %R")) } }
                }
            }
            p { (viewer_link(request, &study.key)) }
            @if study.has_old_firmware { p.notice { "This box's latest result came from firmware that refuses grades as an unknown action. It needs newer firmware first." } }
            @if study.is_reviewed { p.notice { "A clinician has graded this study. New grades replace theirs." } }
            @if request.records.shares_uid(&study.key)? {
                p.notice { "The box has another patient or visit under this UID, and your viewer may show both. If you cannot tell them apart, leave this study to the clinic." }
            }
            // Folded, so that the grades can be made without it.
            details {
                summary { "What the model found" }
                dl {
                    dt { "Outcome" } dd { (why(study.model_outcome)) ", revision " (study.revision) }
                    @for eye in EYES { @if let Some(result) = by_model(study, eye) { dt { (title(eye)) } dd { (in_words(result)) } } }
                }
            }
        }
        @if !is_waiting {
            form #grades method="post" action=(form_address(&study.key)) {
                (request.csrf_field())
                input type="hidden" name="revision" value=(study.revision);
                div.halves { @for eye in EYES { (eye_fields(study, eye, fields)) } }
                p.sign {
                    button.primary disabled[request.site.signer.is_none()] { "Sign and send" }
                    span { "The clinic's report will name " b { (request.account.name) } " as the reviewer." }
                }
            }
        }
    };
    request.respond("Grade a study", body)
}

fn eye_fields(study: &StoredStudy, eye: Eye, fields: &Fields) -> Markup {
    let may_skip = may_skip(study, eye);
    let unless_chosen = if may_skip && study.model_eyes.is_some() { NO_PHOTOGRAPH } else { "" };
    let choice = |part: &str, word: &str, label: &str| {
        let name = format!("{eye}_{part}");
        let is_chosen = fields.get(&name).map_or(unless_chosen, String::as_str) == word;
        html! { label.choice { input type="radio" name=(name) value=(word) checked[is_chosen] required[part == "dr" || !may_skip]; (label) } }
    };
    let other = format!("{eye}_other");
    html! {
        section.card {
            h2 { (title(eye)) }
            fieldset {
                legend { "Retinopathy" }
                @for (grade, label) in DrGrade::ALL.iter().zip(["None", "Mild", "Moderate", "Severe", "Proliferative"]) { (choice("dr", grade.as_str(), label)) }
                (choice("dr", UNGRADABLE, "Ungradable"))
                @if may_skip { (choice("dr", NO_PHOTOGRAPH, "No photograph")) }
            }
            fieldset {
                legend { "Macular oedema" }
                (choice("dme", Dme::Absent.as_str(), "Absent"))
                (choice("dme", Dme::Present.as_str(), "Present"))
                (choice("dme", UNGRADABLE, "Ungradable"))
            }
            label.choice { input type="checkbox" name=(other) checked[fields.get(&other).is_some_and(|on| !on.is_empty())]; "Refer for another disease" }
        }
    }
}

fn title(eye: Eye) -> &'static str {
    if eye == Eye::Right { "Right eye" } else { "Left eye" }
}

fn in_words(result: &EyeResult) -> String {
    let grades = [result.dr.map(|dr| format!("DR {dr}")), result.dme.map(|dme| format!("DME {dme}"))];
    let words: Vec<_> = [result.state.clone()]
        .into_iter()
        .chain(grades.into_iter().flatten())
        .chain(result.reasons.clone())
        .collect();
    words.join(", ").replace('_', " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(form: &str, may_skip: [bool; 2]) -> Result<EyeGrades, Mistake> {
        read_grades(&url::form_urlencoded::parse(form.as_bytes()).into_owned().collect(), may_skip)
    }

    #[test]
    fn nothing_that_is_left_out_is_taken_for_no_disease() {
        let well = "right_dr=none&right_dme=absent";
        for (form, may_skip, mistake) in [
            ("", [true; 2], Mistake::NoRetinopathy(Eye::Right)),
            ("right_dr=none", [true; 2], Mistake::NoOedema(Eye::Right)),
            (&format!("{well}&left_dr=fine&left_dme=absent"), [false; 2], Mistake::NoRetinopathy(Eye::Left)),
            (&format!("{well}&left_dr=no_photograph"), [false; 2], Mistake::NoRetinopathy(Eye::Left)),
            (
                &format!("{well}&left_dr=no_photograph&left_dme=present"),
                [true; 2],
                Mistake::FindingWithoutPhotograph(Eye::Left),
            ),
            ("right_dr=no_photograph&left_dr=no_photograph", [true; 2], Mistake::NoEye),
        ] {
            assert_eq!(read(form, may_skip), Err(mistake), "{form}");
        }
    }

    #[test]
    fn refused_grades_fill_the_form_as_they_were() {
        let grades =
            read("right_dr=severe&right_dme=ungradable&right_other=on&left_dr=no_photograph", [true; 2]);
        let right = Some(EyeGrade { dr: Some(DrGrade::Severe), dme: None, other_disease: true });
        assert_eq!(grades, Ok(EyeGrades { right, left: None }));
        assert_eq!(read_grades(&fields_of(EyeGrades { right, left: None }), [true; 2]), grades);
    }
}
