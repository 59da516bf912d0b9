//! Asks the appliance's agent for what needs root.
//!
//! A request is one line. The answer is `done`, or else what went wrong.

use std::io::ErrorKind;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use fundusgate_config::Config;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;

const PATIENCE: Duration = Duration::from_secs(3600);
const LONGEST_ANSWER: u64 = 8 << 10;

/// Any answer but `done` is an error, in the agent's words.
pub async fn order(config: &Config, request: &str) -> anyhow::Result<()> {
    let answer = ask(config, request).await?;
    ensure!(answer == "done", "{answer}");
    Ok(())
}

pub async fn ask(config: &Config, request: &str) -> anyhow::Result<String> {
    let answer = tokio::time::timeout(PATIENCE, ask_and_wait(config, request));
    answer.await.context("the update agent gave no answer in an hour")?
}

/// However long it takes.
pub async fn ask_and_wait(config: &Config, request: &str) -> anyhow::Result<String> {
    let mut stream =
        UnixStream::connect(&config.update.agent_socket).await.map_err(|error| match error.kind() {
            ErrorKind::NotFound => anyhow!(
                "this computer is not a fundusgate appliance: update it with its package manager instead"
            ),
            _ => anyhow!("cannot reach the update agent: {error}"),
        })?;
    let mut answer = Vec::new();
    stream.write_all(format!("{request}\n").as_bytes()).await?;
    stream.take(LONGEST_ANSWER).read_to_end(&mut answer).await?;
    ensure!(!answer.is_empty(), "the update agent stopped without an answer: try again");
    Ok(String::from_utf8_lossy(&answer).split_whitespace().collect::<Vec<_>>().join(" "))
}
