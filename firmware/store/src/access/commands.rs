//! The ledger of signed commands. A change of state and its reply are one transaction.

use fundusgate_database::sql::{json, rows};
use fundusgate_messages::{Command, Reply, State};
use rusqlite::{Row, Transaction, params};

use crate::queues::messages;
use crate::schema::result_json;
use crate::{Result, Store};

/// A signed command, and how far it has got.
#[derive(Clone, Debug)]
pub struct CommandRecord {
    pub id: String,
    pub command: Command,
    pub state: State,
    /// What the command must know of its own past after a restart.
    pub checkpoint: String,
}

impl CommandRecord {
    /// The message that tells its sender so.
    pub fn reply(&self) -> Reply {
        Reply { action: Some(self.command.action.name()), ..self.state.clone().into() }
    }
}

impl Store {
    /// The command with this id, if it was ever received.
    pub fn command(&self, id: &str) -> Result<Option<CommandRecord>> {
        self.row("SELECT * FROM commands WHERE id = ?", [id], read_command)
    }

    /// The commands still to be carried out, oldest first.
    pub fn unfinished_commands(&self) -> Result<Vec<CommandRecord>> {
        let sql = "SELECT * FROM commands WHERE NOT finished ORDER BY number";
        self.database.read_saved(|connection| Ok(rows(connection, sql, [], read_command)?))
    }

    /// The most recent commands, latest first.
    pub fn latest_commands(&self, most: u32) -> Result<Vec<CommandRecord>> {
        let sql = "SELECT * FROM commands ORDER BY number DESC LIMIT ?";
        self.rows(sql, [most], read_command)
    }

    /// Adds a command or moves it on, and queues its reply. A finished one never changes.
    pub fn save_command(&self, record: &CommandRecord) -> Result<()> {
        self.write(|transaction| save(transaction, record))
    }
}

fn save(transaction: &Transaction, record: &CommandRecord) -> Result<()> {
    let changed = transaction.execute(
        "INSERT INTO commands (id, command, state, finished, checkpoint) VALUES (?1, ?2, ?3, ?4, ?5)
         ON CONFLICT (id) DO UPDATE SET state = ?3, finished = ?4, checkpoint = ?5
         WHERE NOT finished AND (state, checkpoint) != (?3, ?5)",
        params![
            record.id,
            result_json::write_command(&record.command)?,
            serde_json::to_string(&record.state)?,
            record.state.is_final(),
            record.checkpoint,
        ],
    )?;
    if changed > 0 {
        let reply = serde_json::to_string(&record.reply())?;
        messages::enqueue(transaction, &format!("reply/{}", record.id), &reply)?;
    }
    Ok(())
}

fn read_command(row: &Row) -> rusqlite::Result<CommandRecord> {
    Ok(CommandRecord {
        id: row.get("id")?,
        command: result_json::read(row, "command")?,
        state: json(row, "state")?,
        checkpoint: row.get("checkpoint")?,
    })
}
