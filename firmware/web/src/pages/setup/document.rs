//! Edits to the configuration's text, which keep its comments and the keys that no form shows.

use anyhow::Context;
use toml_edit::{ArrayOfTables, DocumentMut, Item, Table, TableLike, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Camera,
    Destination,
    Worklist,
    Broker,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Camera, Self::Destination, Self::Worklist, Self::Broker];

    /// In the file, and in the page's address.
    pub fn table(self) -> &'static str {
        match self {
            Self::Camera => "peer",
            Self::Destination => "destination",
            Self::Worklist => "worklist",
            Self::Broker => "mqtt",
        }
    }

    /// The key that tells entries apart, where there can be several.
    pub fn naming_key(self) -> Option<&'static str> {
        match self {
            Self::Camera => Some("ae_title"),
            Self::Destination => Some("name"),
            Self::Worklist | Self::Broker => None,
        }
    }

    pub fn address_key(self) -> &'static str {
        if self == Self::Camera { "address" } else { "url" }
    }

    pub fn has_sign_in(self) -> bool {
        matches!(self, Self::Destination | Self::Broker)
    }

    /// Empty where there can be only one.
    pub fn name_of(self, entry: &dyn TableLike) -> &str {
        self.naming_key().map_or("", |key| text(entry, key))
    }
}

pub struct Document(DocumentMut);

impl Document {
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        // The parser's own message quotes the line, which may hold a secret.
        let mut document: DocumentMut =
            text.parse().ok().context("the configuration file is not valid TOML: run `fundusgate check`")?;
        for kind in Kind::ALL {
            if let Some(inline) = document.get(kind.table()).filter(|item| item.is_array()).cloned() {
                document.remove(kind.table());
                if let Ok(tables) = inline.into_array_of_tables() {
                    document.insert(kind.table(), Item::ArrayOfTables(tables));
                }
            }
        }
        Ok(Self(document))
    }

    pub fn entries(&self, kind: Kind) -> Vec<&dyn TableLike> {
        match self.0.get(kind.table()) {
            Some(Item::ArrayOfTables(tables)) => tables.iter().map(|table| table as &dyn TableLike).collect(),
            item => item.and_then(Item::as_table_like).into_iter().collect(),
        }
    }

    pub fn position(&self, kind: Kind, name: &str) -> Option<usize> {
        self.entries(kind).into_iter().position(|entry| kind.name_of(entry) == name)
    }

    /// The entry at `position`, which is added if that is one past the last.
    pub fn entry_mut(&mut self, kind: Kind, position: usize) -> Option<&mut dyn TableLike> {
        if kind.naming_key().is_none() {
            return self.table_mut(kind.table());
        }
        let item = self.0.entry(kind.table());
        let tables = item.or_insert(Item::ArrayOfTables(ArrayOfTables::new())).as_array_of_tables_mut()?;
        if position == tables.len() {
            tables.push(Table::new());
        }
        Some(tables.get_mut(position)?)
    }

    /// The table of this name, which is added if it is not there.
    pub fn table_mut(&mut self, name: &str) -> Option<&mut dyn TableLike> {
        self.0.entry(name).or_insert(Item::Table(Table::new())).as_table_like_mut()
    }

    pub fn remove(&mut self, kind: Kind, position: usize) {
        match self.0.get_mut(kind.table()) {
            Some(Item::ArrayOfTables(tables)) if position < tables.len() => drop(tables.remove(position)),
            Some(Item::ArrayOfTables(_)) => {}
            _ => drop(self.0.remove(kind.table())),
        }
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }
}

/// Empty when the key is absent.
pub fn text<'a>(entry: &'a dyn TableLike, key: &str) -> &'a str {
    entry.get(key).and_then(Item::as_str).unwrap_or_default()
}

/// Keeps the comment on the key's line.
pub fn set(entry: &mut dyn TableLike, key: &str, new: impl Into<Value>) {
    let mut new = new.into();
    match entry.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        None => drop(entry.insert(key, Item::Value(new))),
    }
}
