//! Who may sign in to the page.

use rusqlite::{Connection, Row};

use crate::database::{row, rows};
use crate::{Error, Result, Store};

/// 32 characters that are hard to mistake for one another.
const CODE_ALPHABET: &[u8; 32] = b"23456789ABCDEFGHJKLMNPQRSTUVWXYZ";

/// An engineer may do all that an operator may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Operator,
    Engineer,
}

impl Role {
    pub const ALL: [Self; 2] = [Self::Operator, Self::Engineer];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Operator => "operator",
            Self::Engineer => "engineer",
        }
    }

    pub fn from_word(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.as_str().eq_ignore_ascii_case(word))
    }
}

#[derive(Clone, PartialEq, Eq)]
pub struct Account {
    pub name: String,
    pub role: Role,
    pub password_hash: String,
}

impl Store {
    pub fn accounts(&self) -> Result<Vec<Account>> {
        self.read(|connection| rows(connection, "SELECT * FROM accounts ORDER BY name", [], read_account))
    }

    pub fn account(&self, name: &str) -> Result<Option<Account>> {
        self.read(|connection| row(connection, "SELECT * FROM accounts WHERE name = ?", [name], read_account))
    }

    /// False when the name is taken. Any new account uses up the first account's code.
    pub fn add_account(&self, account: &Account) -> Result<bool> {
        self.write(|transaction| {
            transaction.execute("DELETE FROM first_account_code", [])?;
            let values = [&account.name, account.role.as_str(), &account.password_hash];
            Ok(transaction.execute("INSERT OR IGNORE INTO accounts VALUES (?, ?, ?)", values)? > 0)
        })
    }

    pub fn set_password_hash(&self, name: &str, password_hash: &str) -> Result<()> {
        self.change_account("UPDATE accounts SET password_hash = ? WHERE name = ?", &[password_hash, name])
    }

    pub fn remove_account(&self, name: &str) -> Result<()> {
        self.change_account("DELETE FROM accounts WHERE name = ?", &[name])
    }

    /// The code that allows the first account to be made. `None` once there is an account.
    pub fn first_account_code(&self) -> Result<Option<String>> {
        if self.read(has_account)? {
            return Ok(None);
        }
        let groups: [[u8; 4]; 3] = rand::random();
        let letter = |byte: u8| char::from(CODE_ALPHABET[usize::from(byte) % CODE_ALPHABET.len()]);
        let fresh = groups.map(|group| String::from_iter(group.map(letter))).join("-");
        self.write(|transaction| {
            transaction.execute(
                "INSERT INTO first_account_code SELECT ?
                 WHERE NOT EXISTS (SELECT 1 FROM first_account_code UNION ALL SELECT 1 FROM accounts)",
                [fresh],
            )?;
            row(transaction, "SELECT code FROM first_account_code", [], |row| row.get(0))
        })
    }

    fn change_account(&self, sql: &str, values: &[&str]) -> Result<()> {
        self.write(|transaction| match transaction.execute(sql, rusqlite::params_from_iter(values))? {
            0 => Err(Error::NotFound("account")),
            _ => Ok(()),
        })
    }
}

fn has_account(connection: &Connection) -> Result<bool> {
    Ok(row(connection, "SELECT 1 FROM accounts", [], |_| Ok(()))?.is_some())
}

fn read_account(row: &Row) -> rusqlite::Result<Account> {
    Ok(Account {
        name: row.get("name")?,
        // A role that only a newer version knows gets the fewest rights.
        role: Role::from_word(&row.get::<_, String>("role")?).unwrap_or(Role::Operator),
        password_hash: row.get("password_hash")?,
    })
}
