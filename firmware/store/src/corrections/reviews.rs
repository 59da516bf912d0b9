//! A clinician's signed grades.

use fundusgate_database::sql::{exists, json, now, row};
use fundusgate_screening::{Eye, EyeGrades};
use rusqlite::Connection;

use crate::outcomes::assessing;
use crate::{Object, ObjectId, Result, Store, Study, StudyId, studies};

/// Why grades were not recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SigningRefusal {
    #[error("the study's photographs have changed since that revision: grade it again")]
    PhotographsChanged,
    #[error("a clinician has signed other grades since that revision: look at those first")]
    SignedSince,
    #[error("an eye that was photographed has no grade")]
    EyeNotGraded,
}

impl Store {
    /// Records a clinician's grades of a study as it was at `revision`, and returns the revision that has them.
    pub fn sign_grades(
        &self,
        id: StudyId,
        revision: u32,
        grades: EyeGrades,
        reviewer: &str,
    ) -> Result<std::result::Result<u32, SigningRefusal>> {
        self.write(|transaction| {
            let study = studies::read(transaction, id)?;
            if !is_as_at(transaction, &study, revision)? {
                return Ok(Err(SigningRefusal::PhotographsChanged));
            }
            let photographs = assessing::photographs(transaction, &study)?;
            let mut eyes = photographs.iter().map(|each| each.image.result.eye);
            if grades == EyeGrades::default()
                || eyes.any(|eye| eye != Eye::Unknown && grades.of(eye).is_none())
            {
                return Ok(Err(SigningRefusal::EyeNotGraded));
            }
            // The same again is a form sent twice, or a command that a power cut interrupted.
            match assessing::review_of(transaction, &study)?.filter(|signed| signed.revision >= revision) {
                Some(signed) if (signed.grades, signed.reviewer.as_str()) == (grades, reviewer) => {
                    return Ok(Ok(signed.revision + 1));
                }
                Some(_) => return Ok(Err(SigningRefusal::SignedSince)),
                None => {}
            }
            keep(transaction, &study, grades, &assessing::photograph_list(&photographs), reviewer, now())?;
            assessing::revise_and_reopen(transaction, id)?;
            Ok(Ok(study.revision + 1))
        })
    }
}

/// Whether the study still rests on the objects, and the eyes, that it did at a revision.
fn is_as_at(connection: &Connection, study: &Study, revision: u32) -> Result<bool> {
    let sql = "SELECT objects FROM revisions WHERE study_id = ? AND revision = ?";
    let then: Option<Vec<(ObjectId, Eye)>> =
        row(connection, sql, (study.id, revision), |row| json(row, "objects"))?;
    let counted = assessing::members(connection, study)?.into_iter().filter(|each| each.set_aside.is_none());
    let ungraded = "SELECT 1 FROM objects WHERE study_id = ? AND origin = 'camera' AND result IS NULL";
    Ok(then == Some(counted.map(|each| (each.id, each.image.result.eye)).collect())
        && !exists(connection, ungraded, [study.id])?)
}

/// Before objects go to another study: each eye's grade goes with the photographs that it was given for, and
/// with no others. It counts in full there only if nothing else has changed.
pub(crate) fn send_along(
    connection: &Connection,
    moved: &[Object],
    from: &Study,
    to: &Study,
    is_whole_study: bool,
) -> Result<()> {
    let Some(signed) = assessing::review_of(connection, from)? else { return Ok(()) };
    let graded = graded_photographs(connection, from)?;
    let (going, staying): (Vec<_>, Vec<_>) = (assessing::members(connection, from)?.into_iter())
        .map(|member| member.sha256)
        .filter(|sha256| graded.contains(sha256))
        .partition(|sha256| moved.iter().any(|object| object.sha256 == *sha256));
    if going.is_empty() && !is_whole_study {
        return Ok(());
    }
    let shows = |hashes: &[String], eye| hashes.iter().any(|hash| graded.contains(&format!("{hash} {eye}")));
    let goes = |eye| staying.is_empty() || shows(&going, eye);
    let (sent, left) =
        (signed.grades.only(goes), signed.grades.only(|eye| !goes(eye) || shows(&staying, eye)));
    let outdated = |hashes: &[String]| {
        let named = graded.split(',').filter(|name| hashes.iter().any(|hash| name.starts_with(hash)));
        named.chain(["moved"]).collect::<Vec<_>>().join(",")
    };
    keep(connection, from, left, &outdated(&staying), &signed.reviewer, signed.at.timestamp_millis())?;

    let own = assessing::review_of(connection, to)?.filter(|own| own.grades != EyeGrades::default());
    let grades = own.as_ref().map_or(sent, |own| own.grades.or_more_urgent(sent));
    let photographs = match own {
        None if is_whole_study => graded.clone(),
        None => outdated(&going),
        Some(_) => format!("{},{}", graded_photographs(connection, to)?, outdated(&going)),
    };
    let signer = own.filter(|own| own.grades == grades).unwrap_or(signed);
    keep(connection, to, grades, &photographs, &signer.reviewer, signer.at.timestamp_millis())
}

/// As [`assessing::photograph_list`] named them at the signing.
fn graded_photographs(connection: &Connection, study: &Study) -> Result<String> {
    let sql = "SELECT photographs FROM reviews WHERE (study_uid, patient_id, part) = (?, ?, ?)";
    Ok(row(connection, sql, study.key(), |row| row.get(0))?.unwrap_or_default())
}

fn keep(
    connection: &Connection,
    study: &Study,
    grades: EyeGrades,
    photographs: &str,
    reviewer: &str,
    at: i64,
) -> Result<()> {
    let sql = "INSERT INTO reviews VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)
               ON CONFLICT DO UPDATE SET grades = ?4, photographs = ?5, revision = ?6, reviewer = ?7, at = ?8";
    let (uid, patient_id, part) = study.key();
    let grades = serde_json::to_string(&grades)?;
    connection.execute(sql, (uid, patient_id, part, grades, photographs, study.revision, reviewer, at))?;
    Ok(())
}
