//! The store's format and the migrations that lead to it.
//!
//! Never edit a released migration: add one. A box may fall back to older firmware after an update,
//! so prefer changes that the older code can ignore, and leave `oldest_reader` alone.

use rusqlite::{Connection, TransactionBehavior};

use crate::{Error, Result};

pub(crate) struct Migration {
    scripts: &'static [&'static str],
    /// The oldest format whose code can still use the store after this migration.
    oldest_reader: u32,
}

pub(crate) const MIGRATIONS: &[Migration] = &[
    Migration {
        scripts: &[
            "CREATE TABLE format (oldest_reader INTEGER NOT NULL) STRICT; INSERT INTO format VALUES (1);",
            include_str!("v1/index.sql"),
            include_str!("v1/outbox.sql"),
            include_str!("v1/visits.sql"),
            include_str!("v1/page.sql"),
            include_str!("v1/fleet.sql"),
        ],
        oldest_reader: 1,
    },
    Migration {
        scripts: &[
            include_str!("v2/studies.sql"),
            include_str!("v2/deliveries.sql"),
            include_str!("v2/pseudonyms.sql"),
            include_str!("v2/records.sql"),
        ],
        oldest_reader: 1,
    },
];

/// The format that this build writes.
pub const FORMAT: u32 = MIGRATIONS.len() as u32;

pub(crate) fn migrate(connection: &mut Connection, migrations: &[Migration]) -> Result<()> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let found: u32 = transaction.pragma_query_value(None, "user_version", |row| row.get(0))?;
    let known = migrations.len() as u32;
    if found > known {
        let oldest_reader: u32 =
            transaction.query_row("SELECT oldest_reader FROM format", [], |row| row.get(0))?;
        return if oldest_reader <= known { Ok(()) } else { Err(Error::TooNew { found, known }) };
    }
    for (format, migration) in (1u32..).zip(migrations).skip(found as usize) {
        for script in migration.scripts {
            transaction.execute_batch(script)?;
        }
        transaction.execute("UPDATE format SET oldest_reader = ?", [migration.oldest_reader])?;
        transaction.pragma_update(None, "user_version", format)?;
    }
    Ok(transaction.commit()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_then(scripts: &'static [&'static str], oldest_reader: u32) -> [Migration; 2] {
        [Migration { ..MIGRATIONS[0] }, Migration { scripts, oldest_reader }]
    }

    fn store_with_a_message() -> Connection {
        let mut connection = Connection::open_in_memory().unwrap();
        migrate(&mut connection, &MIGRATIONS[..1]).unwrap();
        connection
            .execute("INSERT INTO messages (topic, payload, queued_at) VALUES ('t', 'p', 0)", [])
            .unwrap();
        connection
    }

    #[test]
    fn an_upgrade_keeps_the_data_and_older_code_still_opens_it() {
        let mut connection = store_with_a_message();
        migrate(&mut connection, &first_then(&["ALTER TABLE messages ADD extra TEXT DEFAULT 'x'"], 1))
            .unwrap();
        migrate(&mut connection, &MIGRATIONS[..1]).unwrap();
        let row: String =
            connection.query_row("SELECT payload || extra FROM messages", [], |r| r.get(0)).unwrap();
        assert_eq!(row, "px");
    }

    #[test]
    fn older_code_refuses_a_format_it_would_misread() {
        let mut connection = store_with_a_message();
        migrate(&mut connection, &first_then(&["DROP TABLE callers"], 2)).unwrap();
        let refusal = migrate(&mut connection, &MIGRATIONS[..1]);
        assert!(matches!(refusal, Err(Error::TooNew { found: 2, known: 1 })));
    }

    #[test]
    fn a_failed_migration_changes_nothing() {
        let mut connection = store_with_a_message();
        assert!(migrate(&mut connection, &first_then(&["DELETE FROM messages", "nonsense"], 1)).is_err());
        let count: u32 = connection.query_row("SELECT count(*) FROM messages", [], |r| r.get(0)).unwrap();
        let format: u32 = connection.pragma_query_value(None, "user_version", |r| r.get(0)).unwrap();
        assert_eq!((count, format), (1, 1));
    }
}
