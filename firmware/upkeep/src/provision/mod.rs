//! Sets the appliance up from a file on its boot partition or on a USB stick.
//!
//! A file is applied whole or not at all, and only once, so that later changes on the page last.

pub mod addresses;
pub mod certificate;
mod encryption;
mod identity;
mod setup_file;
mod system;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use fundusgate_runtime::system::Card;
use fundusgate_store::{Store, write_durably};

use self::setup_file::Setup;
use crate::{media, settings};

/// As Notepad and Windows's hidden extensions may leave it.
const NAMES: [&str; 5] = [
    "fundusgate.toml",
    "fundusgate.toml.txt",
    "fundusgate.txt",
    "fundusgate.txt.txt",
    "fundusgate.toml.toml",
];
const REPORT: &str = "fundusgate-report.txt";
const CONFIG_FOLDER: &str = "etc/fundusgate";
const DATA_FOLDER: &str = "var/lib/fundusgate";
/// What only root may change. The appliance's start-up script reads it.
pub const SYSTEM_FOLDER: &str = "var/lib/fundusgate-system";
/// The digests of the latest files from sticks, the newest first.
const STICK_HISTORY: &str = "applied-usb-lately";
const REMEMBERED: usize = 12;
/// Two sticks that stay in would take turns, and restart the box for ever.
const MOST_TURNS: usize = 3;

/// Where a set-up file was found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The card's boot partition, which is always obeyed.
    Card,
    /// A USB stick, which a box that is set up obeys only with `system.usb_setup`.
    Stick,
}

impl Source {
    /// Holds the digest of what was last applied from here.
    fn stamp(self, root: &Path) -> PathBuf {
        root.join(SYSTEM_FOLDER).join(if self == Self::Card { "applied-card" } else { "applied-usb" })
    }
}

/// What became of a set-up file.
pub enum Outcome {
    /// It was applied or, in a check, would be.
    Accepted,
    /// It was not applied, and the report beside it says why.
    Refused,
    /// There is none, or it has been applied already.
    NothingNew,
    /// It waits for root's scripts to encrypt the card.
    NeedsEncryption,
}

/// Checks the set-up file in `folder`, and changes nothing. A mistake is an error.
pub fn check(folder: &Path, source: Source, root: &Path) -> anyhow::Result<Outcome> {
    let Some(setup) = find_new(folder, source, root)? else { return Ok(Outcome::NothingNew) };
    println!("The set-up file for {} is valid.", setup.id);
    Ok(Outcome::Accepted)
}

/// Applies the set-up file in `folder` to the system under `root`, and writes a report beside it.
pub fn apply(folder: &Path, source: Source, root: &Path) -> anyhow::Result<Outcome> {
    let work = || match find_new(folder, source, root)? {
        None => Ok((Outcome::NothingNew, None)),
        Some(setup) if encryption::ask_for(&setup, root)? => {
            let advice = "The box is restarting to encrypt its card. Leave the set-up file here.";
            Ok((Outcome::NeedsEncryption, Some(advice.into())))
        }
        Some(setup) => Ok((Outcome::Accepted, Some(install(&setup, source, root)?))),
    };
    Ok(reported(folder, work()))
}

/// Takes only the broker's settings from the set-up file in `folder`, into the configuration that the box has.
pub fn apply_identity(folder: &Path, root: &Path) -> anyhow::Result<Outcome> {
    let work = || {
        let files = media::files(folder)?;
        let Some((name, path)) = find(&files)? else { return Ok((Outcome::NothingNew, None)) };
        let setup =
            Setup::read(&setup_file::read_text(path)?, &files, false).with_context(|| name.clone())?;
        check_turns(root, &setup.text)?;
        let is_new = identity::take(&setup, root)?;
        if is_new {
            note_turn(root, &setup.text)?;
        }
        // Or a stick that stays in would be refused, or even replace all settings.
        write_durably(&Source::Stick.stamp(root), digest(&setup.text).as_bytes())?;
        let report = format!("The box {} has its new sign-in, and keeps its other settings.", setup.id);
        Ok(if is_new { (Outcome::Accepted, Some(report)) } else { (Outcome::NothingNew, None) })
    };
    Ok(reported(folder, work()))
}

fn reported(folder: &Path, done: anyhow::Result<(Outcome, Option<String>)>) -> Outcome {
    let refusal = |fault| (Outcome::Refused, Some(format!("The set-up file was NOT applied.\n\n{fault:#}")));
    let (outcome, report) = done.unwrap_or_else(refusal);
    if let Some(report) = report {
        media::report(&folder.join(REPORT), &report);
    }
    outcome
}

fn find(files: &[(String, PathBuf)]) -> anyhow::Result<Option<&(String, PathBuf)>> {
    let mut found = files.iter().filter(|(name, _)| NAMES.contains(&name.as_str()));
    match (found.next(), found.next()) {
        (Some((first, _)), Some((second, _))) => {
            bail!("there are both {first} and {second}: delete one of them")
        }
        (only, _) => Ok(only),
    }
}

fn find_new(folder: &Path, source: Source, root: &Path) -> anyhow::Result<Option<Setup>> {
    let files = media::files(folder)?;
    let Some((name, path)) = find(&files)? else { return Ok(None) };
    // Settings would make it take images into memory, where they would be lost.
    ensure!(!Card::read().is_some_and(Card::needs_rescue), "the box cannot open its card: rescue it first");
    // The digest is of the text alone, so that keys beside it can be deleted once they have been read.
    let text = setup_file::read_text(path)?;
    if fs::read_to_string(source.stamp(root)).is_ok_and(|stamp| stamp == digest(&text)) {
        return Ok(None);
    }
    ensure!(
        source == Source::Card || !root.join(SYSTEM_FOLDER).join(system::USB_LOCK).exists(),
        "this box is already set up, so it takes no settings from a USB stick. Use its page, or put the file \
         on the boot partition of its card"
    );
    if source == Source::Stick {
        check_turns(root, &text)?;
    }
    Setup::read(&text, &files, usually_has_https(root)).map(Some).with_context(|| name.clone())
}

fn stick_history(root: &Path) -> Vec<String> {
    let history = fs::read_to_string(root.join(SYSTEM_FOLDER).join(STICK_HISTORY)).unwrap_or_default();
    history.lines().take(REMEMBERED).map(Into::into).collect()
}

fn check_turns(root: &Path, text: &str) -> anyhow::Result<()> {
    let (history, own) = (stick_history(root), digest(text));
    ensure!(
        history.first() == Some(&own) || history.iter().filter(|each| **each == own).count() < MOST_TURNS,
        "this file keeps taking turns with another. Leave only one stick in, and add a comment to its file"
    );
    Ok(())
}

fn note_turn(root: &Path, text: &str) -> std::io::Result<()> {
    let history = [vec![digest(text)], stick_history(root)].concat();
    write_durably(&root.join(SYSTEM_FOLDER).join(STICK_HISTORY), history.join("\n").as_bytes())
}

/// A box that was first started by firmware without this default has bookmarks and senders that use plain HTTP.
fn usually_has_https(root: &Path) -> bool {
    let folder = root.join(CONFIG_FOLDER);
    folder.join(certificate::FILE).exists() || !folder.join(setup_file::CONFIG_NAME).exists()
}

fn digest(text: &str) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, text.as_bytes()))
}

/// The stamp comes after the settings, so a power cut only means that it is all done again.
fn install(setup: &Setup, source: Source, root: &Path) -> anyhow::Result<String> {
    let write = |path: PathBuf, contents: &[u8]| {
        fs::create_dir_all(path.parent().unwrap_or(root))
            .and_then(|()| write_durably(&path, contents))
            .with_context(|| format!("cannot write {}", path.display()))
    };
    let (config, system) = (root.join(CONFIG_FOLDER), root.join(SYSTEM_FOLDER));
    for (name, contents) in &setup.files {
        write(config.join(name), contents)?;
    }
    let mut report = format!("The box is set up as {}.\nIts page is at {}", setup.id, setup.page);
    if let Some(names) = &setup.self_signed_for {
        fs::create_dir_all(&config).with_context(|| format!("cannot make {}", config.display()))?;
        let fingerprint = certificate::ensure(&config.join(certificate::FILE), names)?;
        report += &format!(
            "\nThe box made its own certificate, so a browser warns of it. Go on only if it shows this SHA-256 \
             fingerprint:\n{fingerprint}"
        );
    }
    report.extend(encryption::describe(setup).map(|line| format!("\n{line}")));
    write(config.join(setup_file::CONFIG_NAME), settings::for_storing(&setup.config)?.as_bytes())?;
    for (name, contents) in &setup.system {
        write(system.join(name), contents)?;
    }
    write(source.stamp(root), digest(&setup.text).as_bytes())?;
    if source == Source::Stick {
        note_turn(root, &setup.text)?;
    }
    if setup.usb_setup {
        let _ = fs::remove_file(system.join(system::USB_LOCK));
    } else {
        write(system.join(system::USB_LOCK), b"")?;
    }

    if let Ok(Some(code)) = Store::open(&root.join(DATA_FOLDER)).and_then(|store| store.first_account_code())
    {
        report += &format!("\nMake the first account there with the one-time code {code}");
    }
    Ok(report + "\n\nNow delete the set-up file and any keys from here: the box has its own copies.")
}
