//! The index's tables that hold records, and the triggers that note every change to them.

use rusqlite::Connection;

use crate::sql::{exists, rows};
use crate::{Result, Schema};

/// A table of records, and the SQL that turns its rows into JSON and back.
pub(super) struct Table {
    name: &'static str,
    key: Vec<&'static str>,
    columns: Vec<String>,
}

impl Table {
    pub(super) fn all(index: &Connection, schema: &Schema) -> Result<Vec<Self>> {
        // A row's own number is left out, as two indexes may have used it. The rows' order is kept.
        let columns = "SELECT name FROM pragma_table_info(?1) WHERE NOT (pk AND type = 'INTEGER'
            AND (SELECT max(pk) FROM pragma_table_info(?1)) = 1 AND name != ?2) ORDER BY cid";
        let describe = |&(name, key): &(&'static str, &'static str)| {
            let columns = rows(index, columns, [name, key], |row| row.get(0))?;
            Ok(Self { name, key: key.split(',').map(str::trim).collect(), columns })
        };
        schema.records.iter().map(describe).collect()
    }

    /// Selects the kind, key and value of every row, oldest first.
    pub(super) fn select(&self) -> String {
        let name = self.name;
        format!("SELECT '{name}', {}, {} FROM {name} NOT INDEXED", self.key_of(name), self.value_of(name))
    }

    /// Replaces the rows by those of their kind in `source`. A column that they lack gets its default.
    pub(super) fn load(&self, index: &Connection, source: &str) -> Result<()> {
        let name = self.name;
        let columns = list(&self.columns, |column| format!("\"{column}\""));
        let values = list(&self.columns, |column| format!("value ->> '{column}'"));
        Ok(index.execute_batch(&format!(
            "DELETE FROM {name};
             INSERT OR REPLACE INTO {name} ({columns})
             SELECT {values} FROM {source} WHERE +kind = '{name}' AND value IS NOT NULL ORDER BY rowid"
        ))?)
    }

    /// Creates the triggers, or renews them after a migration has changed the columns.
    pub(super) fn watch(&self, index: &Connection) -> Result<()> {
        for (name, sql) in self.triggers() {
            let same = "SELECT 1 FROM sqlite_schema WHERE name = ? AND sql = ?";
            if !exists(index, same, [&name, &sql])? {
                index.execute_batch(&format!("DROP TRIGGER IF EXISTS {name}; {sql}"))?;
            }
        }
        Ok(())
    }

    pub(super) fn unwatch(&self, index: &Connection) -> Result<()> {
        for (name, _) in self.triggers() {
            index.execute_batch(&format!("DROP TRIGGER IF EXISTS {name}"))?;
        }
        Ok(())
    }

    fn triggers(&self) -> [(String, String); 3] {
        let table = self.name;
        let [old_key, new_key] = ["OLD", "NEW"].map(|row| self.key_of(row));
        let [old, new] = ["OLD", "NEW"].map(|row| self.value_of(row));
        let note = format!("INSERT INTO record_changes (kind, key, value) SELECT '{table}'");
        let (put, remove) = (format!("{note}, {new_key}, {new}"), format!("{note}, {old_key}, NULL"));
        [
            ("insert", put.clone()),
            ("update", format!("{remove} WHERE {old_key} != {new_key}; {put} WHERE {old} != {new}")),
            ("delete", remove),
        ]
        .map(|(event, body)| {
            let name = format!("{table}_saves_{event}");
            let sql = format!("CREATE TRIGGER {name} AFTER {event} ON {table} BEGIN {body}; END");
            (name, sql)
        })
    }

    fn key_of(&self, row: &str) -> String {
        format!("json_array({})", list(&self.key, |column| format!("{row}.\"{column}\"")))
    }

    fn value_of(&self, row: &str) -> String {
        format!("json_object({})", list(&self.columns, |column| format!("'{column}', {row}.\"{column}\"")))
    }
}

/// The latest change that the records files hold.
pub(super) fn last_saved(index: &Connection) -> Result<i64> {
    Ok(index.prepare_cached("SELECT min(number) FROM record_changes")?.query_row([], |row| row.get(0))?)
}

fn list<T>(items: &[T], each: impl Fn(&T) -> String) -> String {
    items.iter().map(each).collect::<Vec<_>>().join(", ")
}
