//! The page's accounts, and the audit trail.

use chrono::{DateTime, Utc};
use rusqlite::params;

use super::Records;
use crate::printable;

/// Stands for the account in what is done from a terminal. An account's name has no capitals.
pub const COMMAND_LINE: &str = "Command line";

/// What an account may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Role {
    /// Sees counts and boxes, as every account does
    Viewer,
    /// Sees the review queue, and grades studies
    Clinician,
    /// Sends boxes commands, names their clinics and reads the audit trail
    Operator,
}

impl Role {
    /// As the command line takes it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Viewer => "viewer",
            Self::Clinician => "clinician",
            Self::Operator => "operator",
        }
    }
}

/// Someone who can sign in.
pub struct Account {
    pub name: String,
    /// Of the password.
    pub sha256: String,
    pub roles: Vec<Role>,
}

impl Account {
    /// Whether it has this role.
    pub fn is(&self, role: Role) -> bool {
        self.roles.contains(&role)
    }
}

/// One line of the audit trail.
pub struct AuditEntry {
    pub at: DateTime<Utc>,
    pub account: String,
    /// Empty if it concerns no box.
    pub device: String,
    pub event: String,
}

impl Records {
    /// Makes the account, as a viewer, if there is none.
    pub fn set_password(&self, name: &str, sha256: &str) -> anyhow::Result<()> {
        let set = "INSERT INTO accounts (name, sha256) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET sha256 = ?2";
        self.0.execute(set, [name, sha256])?;
        Ok(())
    }

    /// Takes away those that are not given.
    pub fn set_roles(&self, name: &str, roles: &[Role]) -> anyhow::Result<()> {
        let values = params![roles.contains(&Role::Clinician), roles.contains(&Role::Operator), name];
        self.0.execute("UPDATE accounts SET clinician = ?, operator = ? WHERE name = ?", values)?;
        Ok(())
    }

    /// Says whether there was one.
    pub fn remove_account(&self, name: &str) -> anyhow::Result<bool> {
        Ok(self.0.execute("DELETE FROM accounts WHERE name = ?", [name])? > 0)
    }

    /// As it is now, so that a change applies to those who are signed in.
    pub fn account(&self, name: &str) -> anyhow::Result<Option<Account>> {
        let sql = "SELECT sha256, clinician, operator FROM accounts WHERE name = ?";
        let mut found = self.rows(sql, [name], |row| {
            let held = [(Role::Viewer, true), (Role::Clinician, row.get(1)?), (Role::Operator, row.get(2)?)];
            let roles = held.into_iter().filter_map(|(role, is_held)| is_held.then_some(role)).collect();
            Ok(Account { name: name.to_owned(), sha256: row.get(0)?, roles })
        })?;
        Ok(found.pop())
    }

    /// Adds a line to the audit trail. Nothing removes one.
    pub fn audit(&self, account: &str, device: &str, event: &str) -> anyhow::Result<()> {
        let values = params![Utc::now().timestamp_millis(), account, device, printable(event)];
        self.0.prepare_cached("INSERT INTO audit VALUES (?, ?, ?, ?)")?.execute(values)?;
        Ok(())
    }

    /// Latest first.
    pub fn audit_trail(&self, skip: usize, most: usize) -> anyhow::Result<Vec<AuditEntry>> {
        let sql = "SELECT at, account, box, event FROM audit ORDER BY rowid DESC LIMIT ? OFFSET ?";
        self.rows(sql, [most, skip].map(super::limit), |row| {
            let at = DateTime::from_timestamp_millis(row.get(0)?).unwrap_or_default();
            Ok(AuditEntry { at, account: row.get(1)?, device: row.get(2)?, event: row.get(3)? })
        })
    }
}
