//! Asks the appliance's agent for the two things that need root.
//!
//! A request is one line: `install PATH` or `restart`. The answer is `done`, or else what went wrong.

use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use fundusgate_config::Config;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;

const PATIENCE: Duration = Duration::from_secs(3600);
const LONGEST_ANSWER: u64 = 8 << 10;

/// Writes a signed bundle to the spare slot, which boots after a restart. The file must be under
/// `device.data_dir`, as the agent cannot see the daemon's own /tmp.
pub async fn install(config: &Config, bundle: &Path) -> anyhow::Result<()> {
    let bundle = bundle.canonicalize().with_context(|| format!("cannot read {}", bundle.display()))?;
    let Some(path) = bundle.to_str().filter(|path| !path.contains(char::is_control)) else {
        bail!("the bundle's name has characters that cannot be used: rename it");
    };
    let answer = ask(config, &format!("install {path}")).await?;
    ensure!(answer == "done", "{} ({answer})", explain(&answer));
    Ok(())
}

/// Reboots the whole box.
pub async fn restart(config: &Config) -> anyhow::Result<()> {
    let answer = ask(config, "restart").await?;
    ensure!(answer == "done", "the box cannot be restarted: {answer}");
    Ok(())
}

async fn ask(config: &Config, request: &str) -> anyhow::Result<String> {
    let mut stream =
        UnixStream::connect(&config.update.agent_socket).await.map_err(|error| match error.kind() {
            ErrorKind::NotFound => anyhow!(
                "this computer is not a fundusgate appliance: update it with its package manager instead"
            ),
            _ => anyhow!("cannot reach the update agent: {error}"),
        })?;
    let mut answer = Vec::new();
    let exchange = async {
        stream.write_all(format!("{request}\n").as_bytes()).await?;
        (&mut stream).take(LONGEST_ANSWER).read_to_end(&mut answer).await
    };
    tokio::time::timeout(PATIENCE, exchange)
        .await
        .context("the update agent gave no answer in an hour")??;
    ensure!(!answer.is_empty(), "the update agent stopped without an answer: try again");
    Ok(String::from_utf8_lossy(&answer).split_whitespace().collect::<Vec<_>>().join(" "))
}

/// RAUC's complaint, as advice.
fn explain(answer: &str) -> &'static str {
    let says = |words| answer.to_lowercase().contains(words);
    if says("compatible mismatch") {
        "the bundle is for another kind of board: get the one built for this box"
    } else if says("signature verification failed") {
        "the bundle is not signed with this box's key: get one from the central team"
    } else if says("signature") || says("bundle format") || says("bundle size") {
        "the file is not a signed bundle or model pack, or is incomplete: copy it again"
    } else if says("already processing") {
        "another update is being installed: wait for it to end"
    } else {
        "the bundle was not installed, and the running firmware is unchanged"
    }
}
