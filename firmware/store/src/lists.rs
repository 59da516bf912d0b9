//! The lists by which a clinic loses nobody.

use chrono::{Days, NaiveDate};

use crate::outcomes::following;
use crate::search::listings;
use crate::{Contact, FollowUp, ListedStudy, Result, Store, StudyId, contacts};

/// A patient is listed this long before the next screening is due, which leaves time to call.
const NOTICE: Days = Days::new(30);

/// A list of patients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PatientList {
    /// Referred, awaited and past the due date, the longest overdue first.
    Overdue,
    /// Every referral that is not closed, by due date.
    Referred,
    /// Awaiting a clinician, in the order of `ReviewPriority` and then the oldest first.
    Review,
    /// Due for screening again, by due date.
    Rescreen,
}

/// One patient on a list.
#[derive(Clone, Debug)]
pub struct ListedPatient {
    pub listed: ListedStudy,
    pub follow_up: Option<FollowUp>,
    pub contact: Contact,
}

impl PatientList {
    /// The list's studies and their order. `?1` is the day that [`Self::horizon`] gives.
    fn sql(self) -> (&'static str, &'static str) {
        match self {
            Self::Overdue => (
                "follow_ups f CROSS JOIN studies s USING (study_uid, patient_id, part)
                 WHERE f.state != 'closed' AND f.state IN ('open', 'booked', 'unreachable') AND due < ?1",
                "due",
            ),
            Self::Referred => (
                "follow_ups f CROSS JOIN studies s USING (study_uid, patient_id, part)
                 WHERE f.state != 'closed' AND ?1 IS NOT NULL",
                "due",
            ),
            Self::Review => {
                ("studies s WHERE review_priority IS NOT NULL AND ?1 IS NOT NULL", "review_priority, s.id")
            }
            Self::Rescreen => ("studies s WHERE rescreen_due <= ?1", "rescreen_due"),
        }
    }

    fn horizon(self, today: NaiveDate) -> String {
        (if self == Self::Rescreen { today + NOTICE } else { today }).to_string()
    }
}

impl Store {
    /// How many patients are on a list.
    pub fn list_length(&self, list: PatientList, today: NaiveDate) -> Result<u32> {
        let sql = format!("SELECT count(*) FROM {}", list.sql().0);
        Ok(self.row(&sql, [list.horizon(today)], |row| row.get(0))?.unwrap_or(0))
    }

    /// The studies of at most `most` of a list's patients, after the first `skipped`.
    pub fn patient_list(
        &self,
        list: PatientList,
        today: NaiveDate,
        skipped: u32,
        most: u32,
    ) -> Result<Vec<StudyId>> {
        let (studies, order) = list.sql();
        let sql = format!("SELECT s.id FROM {studies} ORDER BY {order} LIMIT ?2 OFFSET ?3");
        self.rows(&sql, (list.horizon(today), most, skipped), |row| row.get(0))
    }

    /// These studies' patients, as a list shows them.
    pub fn listed_patients(&self, studies: &[StudyId]) -> Result<Vec<ListedPatient>> {
        self.read(|connection| {
            let describe = |&id: &StudyId| {
                let listed = listings::listed(connection, id)?;
                let follow_up = following::read(connection, &listed.study)?;
                Ok(ListedPatient {
                    follow_up,
                    contact: contacts::read(connection, &listed.study.details)?,
                    listed,
                })
            };
            studies.iter().map(describe).collect()
        })
    }
}
