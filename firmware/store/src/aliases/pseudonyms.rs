//! The names under which de-identified copies have left, by which a service's answer finds its patient.

use fundusgate_database::sql::rows;
use rusqlite::{Connection, Row, params};

use crate::{Object, Result, Store, StudyId};

/// Whether a row has `?1` among its copy's names.
const NAMES_COPY: &str = "?1 IN (copy_patient_id, copy_study_uid, copy_sop_instance_uid)";

/// What a de-identified copy is known by at its destination.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pseudonyms {
    pub destination: String,
    pub patient_id: String,
    pub study_uid: String,
    pub sop_instance_uid: String,
}

/// A copy's pseudonyms, and what they stood for when it was made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PseudonymRecord {
    pub copy: Pseudonyms,
    pub patient_id: String,
    pub study_uid: String,
    pub sop_instance_uid: String,
}

impl Store {
    /// Records a copy's names. Call it before sending, so that no answer can come for an unknown copy.
    pub fn keep_pseudonyms(&self, object: &Object, copy: &Pseudonyms) -> Result<()> {
        let sql =
            "INSERT OR REPLACE INTO pseudonyms (sha256, destination, patient_id, study_uid, sop_instance_uid,
            copy_patient_id, copy_study_uid, copy_sop_instance_uid)
            SELECT o.sha256, ?2, s.patient_id, s.study_uid, o.sop_instance_uid, ?3, ?4, ?5
            FROM objects o JOIN studies s ON s.id = o.study_id WHERE o.id = ?1";
        let values =
            params![object.id, copy.destination, copy.patient_id, copy.study_uid, copy.sop_instance_uid];
        self.execute(sql, values).map(drop)
    }

    /// The pseudonyms of a study's objects, by destination.
    pub fn study_pseudonyms(&self, study: StudyId) -> Result<Vec<PseudonymRecord>> {
        let sql = "SELECT * FROM pseudonyms WHERE sha256 IN (SELECT sha256 FROM objects WHERE study_id = ?)
                   ORDER BY destination, rowid";
        self.rows(sql, [study], record)
    }

    /// The copies with this patient ID or UID, whether pseudonymous or real, or else all. Oldest first.
    pub fn find_pseudonyms(&self, name: Option<&str>) -> Result<Vec<PseudonymRecord>> {
        let sql = format!(
            "SELECT * FROM pseudonyms
             WHERE ?1 IS NULL OR {NAMES_COPY} OR ?1 IN (patient_id, study_uid, sop_instance_uid) ORDER BY rowid"
        );
        self.rows(&sql, [name], record)
    }
}

/// The studies of which a copy has left under this pseudonymous patient ID or UID.
pub(crate) fn studies_known_as(connection: &Connection, name: &str) -> Result<Vec<StudyId>> {
    // Every pseudonym is longer than this, and most searches are not.
    if name.len() < 32 {
        return Ok(Vec::new());
    }
    let sql = format!(
        "SELECT study_id FROM objects WHERE sha256 IN (SELECT sha256 FROM pseudonyms WHERE {NAMES_COPY})"
    );
    Ok(rows(connection, &sql, [name], |row| row.get(0))?)
}

fn record(row: &Row) -> rusqlite::Result<PseudonymRecord> {
    Ok(PseudonymRecord {
        copy: Pseudonyms {
            destination: row.get("destination")?,
            patient_id: row.get("copy_patient_id")?,
            study_uid: row.get("copy_study_uid")?,
            sop_instance_uid: row.get("copy_sop_instance_uid")?,
        },
        patient_id: row.get("patient_id")?,
        study_uid: row.get("study_uid")?,
        sop_instance_uid: row.get("sop_instance_uid")?,
    })
}
