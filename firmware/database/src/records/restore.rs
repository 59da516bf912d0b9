//! Giving the records to an index that lacks them: a new one, one from before there were records, or one that has lost its
//! latest commits.

use rusqlite::{Connection, params};

use super::file::{Record, RecordsFile};
use super::tables::{Table, last_saved};
use crate::{Result, Schema};

/// Afterwards the index is ahead of both files, and they are filled from it.
pub(super) fn restore(index: &Connection, source: &RecordsFile, schema: &Schema) -> Result<()> {
    let tables = Table::all(index, schema)?;
    tables.iter().try_for_each(|table| table.unwatch(index))?;
    if source.position.number > 0 {
        merge(index, source, &tables)?;
    }
    index.execute_batch(schema.after_restore)?;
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
