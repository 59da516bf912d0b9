//! Giving the records to an index that lacks them: a new one, one of format 1, or one that has lost its
//! latest commits.

use rusqlite::{Connection, params};

use super::file::{Record, RecordsFile};
use super::last_saved;
use super::tables::Table;
use crate::Result;

/// Images that are indexed later get their corrections from a trigger.
const CORRECT_INDEXED_IMAGES: &str = "
    UPDATE studies SET state = 'ended' WHERE state = 'settled' AND id IN (
        SELECT o.study_id FROM image_records r JOIN objects o USING (sha256) JOIN studies s ON s.id = o.study_id
        WHERE r.corrected_eye IS NOT o.corrected_eye OR r.notes != s.notes OR r.revision > s.revision);
    UPDATE objects SET corrected_eye = r.corrected_eye FROM image_records r
    WHERE r.sha256 = objects.sha256 AND r.corrected_eye IS NOT objects.corrected_eye;
    UPDATE studies SET notes = latest.notes, revision = max(studies.revision, latest.revision) FROM (
        SELECT o.study_id, r.notes, max(r.revision) AS revision
        FROM image_records r JOIN objects o USING (sha256) GROUP BY o.study_id) AS latest
    WHERE studies.id = latest.study_id AND (latest.notes != studies.notes OR latest.revision > studies.revision);
    INSERT OR IGNORE INTO image_records SELECT * FROM indexed_images WHERE revision > 0";

/// Afterwards the index is ahead of both files, and they are filled from it.
pub(super) fn restore(index: &Connection, source: &RecordsFile) -> Result<()> {
    let tables = Table::all(index)?;
    tables.iter().try_for_each(|table| table.unwatch(index))?;
    if source.position.number > 0 {
        merge(index, source, &tables)?;
    }
    index.execute_batch(CORRECT_INDEXED_IMAGES)?;
    let ahead = "INSERT INTO record_changes (number) SELECT max(max(number), ?) + 1 FROM record_changes";
    index.execute(ahead, [source.position.number])?;
    index.execute("DELETE FROM record_changes WHERE number < last_insert_rowid()", [])?;
    tables.iter().try_for_each(|table| table.watch(index))
}

/// The file's records, with what the index has never saved on top.
fn merge(index: &Connection, source: &RecordsFile, tables: &[Table]) -> Result<()> {
    index.execute_batch("CREATE TABLE merged (kind TEXT, key TEXT, value TEXT, PRIMARY KEY (kind, key))")?;
    source.for_each(|Record { kind, key, value }| {
        index.prepare_cached("INSERT INTO merged VALUES (?, ?, ?)")?.execute(params![kind, key, value])?;
        Ok(())
    })?;
    let unsaved = match last_saved(index)? {
        0 => tables.iter().map(|table| table.select() + " WHERE TRUE").collect(),
        saved => vec![format!(
            "SELECT kind, key, value FROM record_changes WHERE number > {saved} ORDER BY number"
        )],
    };
    for changes in unsaved {
        index.execute(
            &format!("INSERT INTO merged {changes} ON CONFLICT DO UPDATE SET value = excluded.value"),
            [],
        )?;
    }
    tables.iter().try_for_each(|table| table.load(index, "merged"))?;
    Ok(index.execute_batch("DROP TABLE merged")?)
}
