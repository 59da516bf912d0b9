//! Screenings and lists of patients as CSV. The columns and words are a public format, the same in every language.

use axum::body::Body;
use fundusgate_catalogue::{Language, advice};
use fundusgate_messages::csv::cell;
use fundusgate_runtime::Action;
use fundusgate_screening::{Dme, DrGrade, EyeReport, EyeState};
use fundusgate_store::{ListedPatient, ListedStudy, Store, StudyId};
use futures_util::{StreamExt, stream};

use super::{lists, search};
use crate::answer::{Answer, Reply};
use crate::display;
use crate::request::Request;

const ROWS_AT_A_TIME: usize = 500;
/// Without the byte-order mark, Excel reads UTF-8 as its own code page.
const HEADING: &str = "\u{feff}received,study_date,patient_id,patient_name,birth_date,sex,accession,state,revision,\
    outcome,within_months,instruction,right_state,right_dr,right_dme,left_state,left_dr,left_dme,\
    study_instance_uid,regulator_cleared\r\n";
const LIST_HEADING: &str = "\u{feff}patient_id,patient_name,birth_date,sex,screened,outcome,instruction,due,\
    referral,phone,note\r\n";

pub fn download(request: &Request) -> Reply {
    let (criteria, outcome) = (search::criteria(request)?, search::outcome(request));
    request.audit(Action::Exported, None, &search::describe(&criteria, outcome));
    let (store, language) = (request.store().clone(), request.language);
    let rows = stream::try_unfold(StudyId::MAX, move |before| {
        let (store, criteria) = (store.clone(), criteria.clone());
        async move {
            let next = store.run(move |store| {
                let studies = store.search_by_outcome(&criteria, outcome, before, ROWS_AT_A_TIME)?;
                let lines: String = studies.iter().map(|listed| line(listed, language)).collect();
                Ok(studies.last().map(|last| (lines, last.study.id)))
            });
            next.await
        }
    });
    let content = Body::from_stream(stream::iter([Ok(HEADING.to_owned())]).chain(rows));
    Answer::file("text/csv; charset=utf-8", "attachment; filename=\"screenings.csv\"", content)
}

pub fn list(request: &Request) -> Reply {
    let (name, list, _) = lists::named(request.subject())?;
    request.audit(Action::Exported, None, name);
    let (store, language) = (request.store().clone(), request.language);
    let studies = store.patient_list(list, display::today(), 0, u32::MAX)?;
    let batches: Vec<_> = studies.chunks(ROWS_AT_A_TIME).map(<[_]>::to_vec).collect();
    let rows = stream::iter(batches).then(move |batch| {
        let store = store.clone();
        let lines = move |store: &Store| {
            Ok(store.listed_patients(&batch)?.iter().map(|each| list_line(each, language)).collect())
        };
        async move { store.run(lines).await }
    });
    let content = Body::from_stream(stream::iter([Ok(LIST_HEADING.to_owned())]).chain(rows));
    Answer::file("text/csv; charset=utf-8", &format!("attachment; filename=\"{name}.csv\""), content)
}

fn list_line(patient: &ListedPatient, language: Language) -> String {
    let (study, assessment) = (&patient.listed.study, patient.listed.safe_assessment());
    let cells: [&str; 11] = [
        &study.details.patient_id,
        &display::person(&study.details.patient_name),
        &display::date(&study.details.birth_date),
        &study.details.sex,
        &study.day().to_string(),
        assessment.map_or("", |assessment| assessment.outcome.as_str()),
        &assessment.map(|assessment| advice(assessment, language).instruction).unwrap_or_default(),
        &lists::due(patient).map(|due| due.to_string()).unwrap_or_default(),
        patient.follow_up.map_or("", |each| each.state.as_str()),
        &patient.contact.phone,
        &patient.contact.note,
    ];
    cells.map(cell).join(",") + "\r\n"
}

fn line(listed: &ListedStudy, language: Language) -> String {
    let (study, details, assessment) = (&listed.study, &listed.study.details, listed.safe_assessment());
    let eye = |report: Option<&EyeReport>| {
        let words = report.map(|eye| {
            // Disease is always given, and its absence only for an eye that was screened in full.
            let screened = eye.assessed && matches!(eye.state, EyeState::Clear | EyeState::Referable);
            let dr = eye.dr.filter(|&dr| screened || dr > DrGrade::None);
            let dme = eye.dme.filter(|&dme| screened || dme == Dme::Present);
            [Some(eye.state.as_str()), dr.map(DrGrade::as_str), dme.map(Dme::as_str)]
        });
        words.unwrap_or_default().map(Option::unwrap_or_default)
    };
    let eyes = assessment.filter(|_| !listed.awaits_grading).map(|assessment| &assessment.eyes);
    let cells: [&[&str]; 4] = [
        &[
            &display::moment(study.first_received_at),
            &display::date(&details.study_date),
            &details.patient_id,
            &display::person(&details.patient_name),
            &display::date(&details.birth_date),
            &details.sex,
            &details.accession,
            listed.state(),
            &if study.settled { study.revision.to_string() } else { String::new() },
            assessment.map_or("", |assessment| assessment.outcome.as_str()),
            &assessment
                .and_then(|each| each.within_months)
                .map(|months| months.to_string())
                .unwrap_or_default(),
            &assessment.map(|assessment| advice(assessment, language).instruction).unwrap_or_default(),
        ],
        &eye(eyes.map(|eyes| &eyes.right)),
        &eye(eyes.map(|eyes| &eyes.left)),
        &[&details.study_uid, "false"],
    ];
    cells.concat().into_iter().map(cell).collect::<Vec<_>>().join(",") + "\r\n"
}
