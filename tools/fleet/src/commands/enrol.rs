//! `enrolled/<id>` holds the serial number of each box's certificate, and `revoked/<serial>` its id.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use fundusgate_text::read_secret;
use toml::{Table, Value};

use crate::config::{Config, read_toml};
use crate::keys::{Authority, Realm, Signer, sync_disk, write_private_unsynced};
use crate::records::{COMMAND_LINE, Records, clinic_name};

/// The arguments of `enrol`.
#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "BOX", required = true, value_parser = file_name)]
    devices: Vec<String>,
    /// A set-up file with what these boxes share, such as their destinations and time zone
    #[arg(long, value_name = "FILE")]
    template: Option<PathBuf>,
    /// The clinic's name, for the fleet's page
    #[arg(long, value_name = "NAME", value_parser = clinic_name)]
    clinic: Option<String>,
    /// Each box gets a folder here
    #[arg(long, value_name = "FOLDER", default_value = ".")]
    out: PathBuf,
}

/// The arguments of `retire`.
#[derive(clap::Args)]
pub struct RetireArgs {
    #[arg(value_name = "BOX", value_parser = super::action::name)]
    device: String,
}

/// The arguments of `name`.
#[derive(clap::Args)]
pub struct NameArgs {
    #[arg(value_name = "BOX", value_parser = super::action::name)]
    device: String,
    /// An empty one removes the name
    #[arg(value_parser = clinic_name)]
    clinic: String,
}

/// Stricter than a box is, as the id must also name a folder and a certificate.
pub fn file_name(text: &str) -> Result<String, &'static str> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let fits = (1..=64).contains(&text.len()) && text.chars().all(allowed) && !text.starts_with('.');
    if fits {
        Ok(text.to_owned())
    } else {
        Err("an id has 1 to 64 of a-z A-Z 0-9 - _ . and starts with no dot")
    }
}

/// Writes each box's set-up file, and lists the box.
pub fn run(config: &Config, args: &Args) -> anyhow::Result<()> {
    let register = |device: &str| config.enrolled().join(device);
    let mut named = std::collections::HashSet::new();
    for device in &args.devices {
        ensure!(named.insert(device), "{device} is named twice");
        ensure!(!register(device).exists(), "{device} is enrolled already: to replace it, retire it first");
    }
    let (authority, shared) = (Authority::load(&config.folder, Realm::Boxes)?, shared_setup(config, args)?);
    let records = Records::open(&config.folder)?;
    for device in &args.devices {
        let (identity, mut setup) = (authority.client(device)?, shared.clone());
        set(&mut setup, "device", "id", device.as_str())?;
        set(&mut setup, "files", "box.pem", identity.certificate + &identity.key)?;
        // First, so that there is never a certificate that cannot be revoked.
        write_private_unsynced(&register(device), &identity.serial)?;
        let path = args.out.join(device).join("fundusgate.toml");
        let heading = "# Copy this to the box's boot partition. It holds the box's private key.\n\n";
        if let Err(fault) = write_private_unsynced(&path, &format!("{heading}{setup}")) {
            fs::remove_file(register(device))?;
            return Err(fault);
        }
        println!("{}", path.display());
    }
    sync_disk(&config.folder).and_then(|()| sync_disk(&args.out))?;
    records.note_enrolled(&config.enrolled())?;
    if let Some(clinic) = &args.clinic {
        for device in &args.devices {
            records.name_clinic(COMMAND_LINE, device, clinic)?;
        }
    }
    Ok(())
}

/// Gives a box's clinic the name that the page shows.
pub fn name(config: &Config, NameArgs { device, clinic }: &NameArgs) -> anyhow::Result<()> {
    let records = Records::open(&config.folder)?;
    if records.device(device)?.is_none() {
        records.note_enrolled(&config.enrolled())?;
    }
    let exists = records.name_clinic(COMMAND_LINE, device, clinic)?;
    ensure!(exists, "no box named {device} is enrolled or has been heard from");
    Ok(())
}

fn shared_setup(config: &Config, args: &Args) -> anyhow::Result<Table> {
    let mut setup = args.template.as_deref().map(read_toml).transpose()?.unwrap_or_default();
    let url = config.broker.box_url.as_ref().unwrap_or(&config.broker.url);
    ensure!(url.tls, "a certificate is of no use at {url}: set broker.box_url to an mqtts:// address");
    set(&mut setup, "mqtt", "url", url.to_string())?;
    set(&mut setup, "mqtt", "cert_file", "box.pem")?;
    if let Some(path) = config.path(&config.broker.ca_file) {
        set(&mut setup, "mqtt", "ca_file", "broker-ca.pem")?;
        set(&mut setup, "files", "broker-ca.pem", read_secret(&path)? + "\n")?;
    }
    // A template's own keys are kept, such as a spare that is stored off line.
    let listed = setup.get("mqtt").and_then(|mqtt| mqtt.get("fleet_keys")).and_then(Value::as_array);
    let mut keys = listed.cloned().unwrap_or_default();
    keys.push(Signer::load(&config.folder)?.public()?.to_string().into());
    set(&mut setup, "mqtt", "fleet_keys", keys)?;
    Ok(setup)
}

fn set(setup: &mut Table, table: &str, key: &str, value: impl Into<Value>) -> anyhow::Result<()> {
    let keys = setup.entry(table).or_insert_with(|| Table::new().into()).as_table_mut();
    keys.with_context(|| format!("{table} in the template must be a table"))?
        .insert(key.into(), value.into());
    Ok(())
}

/// Revokes a box's certificate, and takes the box off the lists.
pub fn retire(config: &Config, RetireArgs { device }: &RetireArgs) -> anyhow::Result<()> {
    let register = config.enrolled().join(device);
    let enrolled = register.is_file();
    if enrolled {
        Authority::load(&config.folder, Realm::Boxes)?.revoke(
            &config.folder,
            &read_secret(&register)?,
            device,
        )?;
        fs::remove_file(&register)?;
        println!("Revoked. Give the broker the new broker/revoked.pem, and restart it.");
    }
    let listed = Records::open(&config.folder)?.retire(device)?;
    ensure!(enrolled || listed, "no box named {device} is enrolled or has been heard from");
    Ok(())
}
