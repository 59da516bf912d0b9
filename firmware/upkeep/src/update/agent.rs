//! Installing firmware and restarting, which the agent does as root.

use std::path::Path;

use anyhow::{Context, bail, ensure};
use fundusgate_config::Config;

use crate::agent::{ask, ask_and_wait, order};

/// What comes before the advice of the appliance's own checks, inside RAUC's complaint.
const OWN_REFUSAL: &str = "fundusgate refuses: ";

/// Writes a signed bundle to the spare slot, which boots after a restart. The file must be under
/// `device.data_dir`, as the agent cannot see the daemon's own /tmp.
pub async fn install(config: &Config, bundle: &Path) -> anyhow::Result<()> {
    let bundle = bundle.canonicalize().with_context(|| format!("cannot read {}", bundle.display()))?;
    let Some(path) = bundle.to_str().filter(|path| !path.contains(char::is_control)) else {
        bail!("the bundle's name has characters that cannot be used: rename it");
    };
    let answer = ask(config, &format!("install {path}")).await?;
    check_for_refusal(&answer)?;
    ensure!(answer == "done", "{} ({answer})", explain(&answer));
    Ok(())
}

/// How streaming a bundle ended, unless the bundle was refused.
#[derive(Debug, PartialEq, Eq)]
pub enum Streamed {
    Installed,
    /// For this reason, which may not hold for another try or for the whole file.
    Failed(String),
}

/// As [`install`], from an HTTP server on this port of loopback. RAUC asks it only for blocks that neither slot has.
pub async fn stream(config: &Config, port: u16) -> anyhow::Result<Streamed> {
    let answer =
        ask_and_wait(config, &format!("stream {port}")).await.unwrap_or_else(|fault| format!("{fault:#}"));
    check_for_refusal(&answer)?;
    Ok(if answer == "done" { Streamed::Installed } else { Streamed::Failed(answer) })
}

/// An error if this box will never take that bundle.
fn check_for_refusal(answer: &str) -> anyhow::Result<()> {
    let says = |words| answer.to_lowercase().contains(words);
    if let Some((_, advice)) = answer.split_once(OWN_REFUSAL) {
        bail!("{advice}");
    } else if says("compatible mismatch") {
        bail!("the bundle is for another kind of board: get the one built for this box ({answer})");
    } else if says("signature verification failed") {
        bail!("the bundle is not signed with this box's key: get one from the central team ({answer})");
    }
    Ok(())
}

/// Reboots the whole box.
pub async fn restart(config: &Config) -> anyhow::Result<()> {
    order(config, "restart").await.context("the box cannot be restarted")
}

/// RAUC's complaint, as advice.
fn explain(answer: &str) -> &'static str {
    let says = |words| answer.to_lowercase().contains(words);
    if says("signature") || says("bundle format") || says("bundle size") {
        "the file is not a signed bundle or model pack, or is incomplete: copy it again"
    } else if says("already processing") {
        "another update is being installed: wait for it to end"
    } else {
        "the bundle was not installed, and the running firmware is unchanged"
    }
}
