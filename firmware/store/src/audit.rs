//! Who saw or changed what.

use chrono::{DateTime, Utc};
use rusqlite::params;

use crate::database::{now, rows, time};
use crate::{Result, Store, StudyId};

const ENTRIES_KEPT: i64 = 200_000;
const LONGEST_DETAIL: u32 = 300;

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

#[derive(Clone, Debug)]
pub struct AuditRecord {
    pub id: i64,
    pub at: DateTime<Utc>,
    pub entry: AuditEntry,
    /// The study's.
    pub patient_id: Option<String>,
}

impl Store {
    /// Appends an entry, and drops the oldest once the log is full.
    pub fn audit(&self, entry: &AuditEntry) -> Result<()> {
        let AuditEntry { account, host, action, study, detail } = entry;
        self.write(|transaction| {
            transaction.execute(
                "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, substr(?, 1, ?))",
                params![now(), account, host, action, study, detail, LONGEST_DETAIL],
            )?;
            transaction.execute("DELETE FROM audit WHERE id <= last_insert_rowid() - ?", [ENTRIES_KEPT])?;
            Ok(())
        })
    }

    /// Entries with an id below `before`, newest first.
    pub fn audit_records(&self, before: i64, most: usize) -> Result<Vec<AuditRecord>> {
        let sql = "SELECT audit.*, patient_id FROM audit LEFT JOIN studies ON studies.id = study_id
                   WHERE audit.id < ? ORDER BY audit.id DESC LIMIT ?";
        self.read(|connection| {
            rows(connection, sql, [before, most as i64], |row| {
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
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_log_drops_only_its_oldest_entry() {
        let directory = tempfile::tempdir().unwrap();
        let store = Store::open(directory.path()).unwrap();
        let old = "INSERT INTO audit SELECT column1, 0, '', '', '', NULL, '' FROM (VALUES (1), (2), (?))";
        store.write(|transaction| Ok(transaction.execute(old, [ENTRIES_KEPT])?)).unwrap();
        store.audit(&AuditEntry { detail: "é".repeat(999), ..AuditEntry::default() }).unwrap();
        let records = store.audit_records(i64::MAX, 9).unwrap();
        assert_eq!(
            Vec::from_iter(records.iter().map(|record| record.id)),
            [ENTRIES_KEPT + 1, ENTRIES_KEPT, 2]
        );
        assert_eq!(records[0].entry.detail, "é".repeat(300));
    }
}
