//! The appliance's configuration file, across updates and fallbacks.
//!
//! A box must have its daemon even when it cannot read that file, as after a fallback from firmware that wrote
//! a key of its own. So each firmware keeps a copy of the last configuration that it has run on.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use fundusgate_config::{Config, mark_newer_keys, read_text};
use fundusgate_runtime::system;
use fundusgate_store::write_durably;

use crate::update::packs;

fn copy_of(path: &Path) -> PathBuf {
    path.with_file_name(format!(".working-{}.toml", system::version()))
}

/// The text as it is to be stored: on the appliance, so that older firmware can read it too.
pub fn for_storing(text: &str) -> anyhow::Result<String> {
    if system::is_appliance() { mark_newer_keys(text) } else { Ok(text.into()) }
}

/// On the appliance, marks the newer keys that someone has typed into the file, and returns its text.
pub fn mark(path: &Path) -> anyhow::Result<Option<String>> {
    if !system::is_appliance() {
        return Ok(None);
    }
    let text = fundusgate_text::read_toml(path)?;
    // The file may have changed since it was loaded.
    Config::parse(&text, path)?;
    let marked = mark_newer_keys(&text)?;
    write_if_changed(&path.canonicalize()?, &marked)?;
    Ok(Some(marked))
}

/// Keeps a copy of a text that the daemon has run on.
pub fn keep(path: &Path, text: &str) -> std::io::Result<()> {
    write_if_changed(&copy_of(path), text)
}

fn write_if_changed(file: &Path, text: &str) -> std::io::Result<()> {
    let is_same = std::fs::read_to_string(file).is_ok_and(|old| old == text);
    if is_same { Ok(()) } else { write_durably(file, text.as_bytes()) }
}

/// The configuration or, on an appliance that cannot use it, the kept one with the reason.
pub fn load_or_kept(path: &Path) -> anyhow::Result<(Config, Option<anyhow::Error>)> {
    match packs::load_config(path) {
        Ok(config) => Ok((config, None)),
        Err(fault) => match kept(path) {
            Ok(config) => Ok((config, Some(fault))),
            _ => Err(fault),
        },
    }
}

/// The kept configuration. A destination that the file has since changed or removed is held, and its images
/// wait. The change may have been made to keep patients' names from it.
pub fn kept(path: &Path) -> anyhow::Result<Config> {
    ensure!(system::is_appliance(), "only the appliance keeps a copy of its settings");
    let copy = copy_of(path);
    let destinations = |path| {
        let mut table: toml::Table = read_text(path).ok()?.parse().ok()?;
        Some(table.remove("destination").and_then(|list| list.as_array().cloned()).unwrap_or_default())
    };
    let (mut config, now) = (packs::load_config(&copy)?, destinations(path).unwrap_or_default());
    let then = destinations(&copy).unwrap_or_default();
    for (place, destination) in config.destinations.iter_mut().enumerate() {
        destination.held = then.get(place).is_none_or(|then| !now.contains(then));
    }
    Ok(config)
}
