//! `list`: the boxes, in a terminal.

use std::io::Write;

use chrono::Utc;
use serde_json::json;

use crate::attention::{age, span};
use crate::config::Config;
use crate::records::{Device, Records};

/// The arguments of `list`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: Selection,
    /// Only those that need attention
    #[arg(long)]
    attention: bool,
    /// Print one JSON object a line, with the box's last health
    #[arg(long)]
    json: bool,
}

/// A box must fit all that are given.
#[derive(clap::Args)]
pub struct Selection {
    /// Only these boxes
    #[arg(long = "box", value_name = "ID,...", value_delimiter = ',')]
    boxes: Vec<String>,
    /// Only boxes with this firmware version
    #[arg(long, value_name = "VERSION")]
    running: Option<String>,
    /// Only boxes with this model, as `list` shows it
    #[arg(long, value_name = "NAME VERSION")]
    model: Option<String>,
}

impl Selection {
    /// Whether no option narrows it.
    pub fn is_everything(&self) -> bool {
        self.boxes.is_empty() && self.running.is_none() && self.model.is_none()
    }

    /// In the order named, or else by name.
    pub fn devices(&self, records: &Records) -> anyhow::Result<Vec<Device>> {
        let mut devices = if self.boxes.is_empty() { records.devices()? } else { Vec::new() };
        let mut named = std::collections::HashSet::new();
        for name in self.boxes.iter().filter(|name| named.insert(*name)) {
            let unknown = || anyhow::anyhow!("no box named {name:?} is enrolled or has been heard from");
            devices.push(records.device(name)?.ok_or_else(unknown)?);
        }
        let fits =
            |wanted: &Option<String>, found: &str| wanted.as_ref().is_none_or(|wanted| wanted == found);
        devices.retain(|device| fits(&self.running, &device.version) && fits(&self.model, &device.model));
        Ok(devices)
    }
}

/// Prints a table, or lines of JSON.
pub fn run(config: &Config, args: &Args) -> anyhow::Result<()> {
    let (now, mut out) = (Utc::now(), std::io::BufWriter::new(std::io::stdout().lock()));
    let mut rows =
        vec![["BOX", "STATE", "HEARD", "VERSION", "MODEL", "CLINIC", "ATTENTION"].map(String::from)];
    for device in args.selection.devices(&Records::open(&config.folder)?)? {
        let (alerts, online) = (device.alerts(config.attention, now), device.is_online(now));
        let state = device.state(now);
        let Device { name, clinic, heard_at, version, model, health, .. } = device;
        if args.attention && alerts.is_empty() {
        } else if args.json {
            let line = json!({"id": name, "clinic": clinic, "online": online, "heard_at": heard_at, "version": version,
                "model": model, "attention": alerts, "health": health});
            writeln!(out, "{line}")?;
        } else {
            let details: Vec<_> = alerts.into_iter().map(|alert| alert.detail).collect();
            rows.push([
                name,
                state.into(),
                heard_at.map(|at| span(age(now, at)) + " ago").unwrap_or_default(),
                version,
                model,
                clinic,
                details.join("; "),
            ]);
        }
    }
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(64);
    let widths: [usize; 7] = std::array::from_fn(width);
    for row in rows.iter().filter(|_| !args.json) {
        let cells: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        writeln!(out, "{}", cells.trim_end())?;
    }
    Ok(out.flush()?)
}
