//! Who saw or changed what.

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{now, time};
use rusqlite::params;

use crate::{Result, Store, StudyId};

const ENTRIES_KEPT: i64 = 200_000;
/// Actions that begin with `dicom_` are counted apart, so that no device can push people's entries out.
const DICOM_ENTRIES_KEPT: i64 = 50_000;
const LONGEST_DETAIL: u32 = 300;

/// Something that was seen or done.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct AuditEntry {
    /// Empty when no account was involved.
    pub account: String,
    /// Empty for the command line.
    pub host: String,
    pub action: String,
    pub study: Option<StudyId>,
    pub detail: String,
}

/// An entry as the log holds it.
#[derive(Clone, Debug)]
pub struct AuditRecord {
    pub id: i64,
    pub at: DateTime<Utc>,
    pub entry: AuditEntry,
    /// The study's, at the time.
    pub patient_id: Option<String>,
}

impl Store {
    /// Appends an entry, and drops the oldest once the log is full.
    pub fn audit(&self, entry: &AuditEntry) -> Result<()> {
        self.audit_all(std::slice::from_ref(entry))
    }

    /// As [`Store::audit`], with one sync for them all.
    pub fn audit_all(&self, entries: &[AuditEntry]) -> Result<()> {
        self.write(|transaction| {
            // Older firmware reads this table. A trigger copies each entry to `audit_log`.
            for AuditEntry { account, host, action, study, detail } in entries {
                transaction.execute(
                    "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, substr(?, 1, ?))",
                    params![now(), account, host, action, study, detail, LONGEST_DETAIL],
                )?;
            }
            transaction
                .execute("DELETE FROM audit WHERE id <= (SELECT max(id) FROM audit) - ?", [ENTRIES_KEPT])?;
            let trim = "DELETE FROM audit_log WHERE id IN (SELECT id FROM audit_log
                WHERE (action GLOB 'dicom_*') = ? ORDER BY id DESC LIMIT -1 OFFSET ?)";
            transaction.execute(trim, params![false, ENTRIES_KEPT])?;
            transaction.execute(trim, params![true, DICOM_ENTRIES_KEPT])?;
            Ok(())
        })
    }

    /// Entries with an id below `before`, newest first.
    pub fn audit_records(&self, before: i64, most: usize) -> Result<Vec<AuditRecord>> {
        let sql = "SELECT a.*, o.study_id FROM audit_log a LEFT JOIN objects o USING (sha256)
                   WHERE a.id < ? ORDER BY a.id DESC LIMIT ?";
        self.rows(sql, [before, most as i64], |row| {
            Ok(AuditRecord {
                id: row.get("id")?,
                at: time(row.get("at")?),
                patient_id: row.get("patient_id")?,
                entry: AuditEntry {
                    account: row.get("account")?,
                    host: row.get("host")?,
                    action: row.get("action")?,
                    study: row.get("study_id")?,
                    detail: row.get("detail")?,
                },
            })
        })
    }
}
