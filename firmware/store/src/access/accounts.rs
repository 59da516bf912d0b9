//! Who may sign in to the page.

use fundusgate_database::sql::row;
use rusqlite::Row;

use crate::{Result, Store};

/// 32 characters that are hard to mistake for one another.
const CODE_ALPHABET: &[u8; 32] = b"23456789ABCDEFGHJKLMNPQRSTUVWXYZ";

/// What an account may do. Each of the others may do all that an operator may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Operator,
    Engineer,
    /// Signs grades.
    Clinician,
}

impl Role {
    /// Every value, in order.
    pub const ALL: [Self; 3] = [Self::Operator, Self::Engineer, Self::Clinician];

    /// Whether an account with this role may do what is for `needed`.
    pub fn may_act_as(self, needed: Self) -> bool {
        self == needed || needed == Self::Operator
    }

    /// The word that stands for it in stored data and messages.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Operator => "operator",
            Self::Engineer => "engineer",
            Self::Clinician => "clinician",
        }
    }

    /// The value that a word stands for, if any.
    pub fn from_word(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.as_str().eq_ignore_ascii_case(word))
    }
}

/// Someone who may sign in to the page.
#[derive(Clone, PartialEq, Eq)]
pub struct Account {
    pub name: String,
    pub role: Role,
    /// Argon2, as a PHC string.
    pub password_hash: String,
}

impl Store {
    /// Every account, by name.
    pub fn accounts(&self) -> Result<Vec<Account>> {
        self.rows("SELECT * FROM accounts ORDER BY name", [], read_account)
    }

    /// The account with this name, if any.
    pub fn account(&self, name: &str) -> Result<Option<Account>> {
        self.row("SELECT * FROM accounts WHERE name = ?", [name], read_account)
    }

    /// Adds an account, or says false if the name is taken. Either uses up the first account's code.
    pub fn add_account(&self, account: &Account) -> Result<bool> {
        self.write(|transaction| {
            transaction.execute("DELETE FROM first_account_code", [])?;
            let values = [&account.name, account.role.as_str(), &account.password_hash];
            Ok(transaction.execute("INSERT OR IGNORE INTO accounts VALUES (?, ?, ?)", values)? > 0)
        })
    }

    /// Changes an existing account's password.
    pub fn set_password_hash(&self, name: &str, password_hash: &str) -> Result<()> {
        self.change_existing(
            "account",
            "UPDATE accounts SET password_hash = ? WHERE name = ?",
            [password_hash, name],
        )
    }

    /// Removes an existing account.
    pub fn remove_account(&self, name: &str) -> Result<()> {
        self.change_existing("account", "DELETE FROM accounts WHERE name = ?", [name])
    }

    /// The code that allows the first account to be made. `None` once there is an account.
    pub fn first_account_code(&self) -> Result<Option<String>> {
        if self.has_row("SELECT 1 FROM accounts", [])? {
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
            Ok(row(transaction, "SELECT code FROM first_account_code", [], |row| row.get(0))?)
        })
    }
}

fn read_account(row: &Row) -> rusqlite::Result<Account> {
    Ok(Account {
        name: row.get("name")?,
        // A role that only a newer version knows gets the fewest rights.
        role: Role::from_word(&row.get::<_, String>("role")?).unwrap_or(Role::Operator),
        password_hash: row.get("password_hash")?,
    })
}
