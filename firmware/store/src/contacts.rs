//! How the clinic reaches a patient.

use fundusgate_database::sql::row;
use fundusgate_screening::StudyDetails;
use rusqlite::Connection;

use crate::{Result, Store};

/// A patient's phone number, and the clinic's note on them. Neither ever leaves the box.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Contact {
    pub phone: String,
    pub note: String,
    /// The patient is not to be listed as due for screening again.
    pub no_recall: bool,
}

impl Store {
    /// The contact of the patient whom these details name. It is empty if none was recorded.
    pub fn contact(&self, patient: &StudyDetails) -> Result<Contact> {
        self.read(|connection| read(connection, patient))
    }

    /// Replaces a patient's contact.
    pub fn set_contact(&self, patient: &StudyDetails, contact: &Contact) -> Result<()> {
        self.write(|transaction| {
            write(transaction, patient, contact)?;
            // The settling stage then lists these anew.
            let relist = "UPDATE studies SET listed_revision = 0
                          WHERE patient_id = ?1 COLLATE NOCASE AND (?1 != '' OR study_uid = ?2)";
            transaction.execute(relist, [&patient.patient_id, &patient.study_uid])?;
            Ok(())
        })
    }
}

/// An ID may have been given to two people, so a contact under another birth date is not used.
pub(crate) fn read(connection: &Connection, patient: &StudyDetails) -> Result<Contact> {
    let sql = "SELECT phone, note, no_recall FROM contacts WHERE patient = ?1 AND (?2 = '' OR birth_date IN (?2, ''))
               ORDER BY birth_date = ?2 DESC";
    let found = row(connection, sql, (key(patient), &patient.birth_date), |row| {
        Ok(Contact { phone: row.get(0)?, note: row.get(1)?, no_recall: row.get(2)? })
    })?;
    Ok(found.unwrap_or_default())
}

pub(crate) fn write(connection: &Connection, patient: &StudyDetails, contact: &Contact) -> Result<()> {
    let sql = "INSERT INTO contacts VALUES (?1, ?2, ?3, ?4, ?5)
               ON CONFLICT DO UPDATE SET phone = ?3, note = ?4, no_recall = ?5";
    connection.execute(
        sql,
        (key(patient), &patient.birth_date, &contact.phone, &contact.note, contact.no_recall),
    )?;
    Ok(())
}

fn key(patient: &StudyDetails) -> &str {
    if patient.patient_id.is_empty() { &patient.study_uid } else { &patient.patient_id }
}
