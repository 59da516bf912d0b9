//! One command while it runs: its progress, its checkpoint and its expiry.

use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use chrono::{DateTime, Utc};
use fundusgate_messages::{Command, State};
use fundusgate_runtime::{Control, Runtime};
use fundusgate_screening::ModelInfo;
use fundusgate_store::{CommandRecord, Result, Store};
use fundusgate_upkeep::health::Vitals;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::Mutex;
use tracing::{info, warn};

use crate::warnings::RecentWarnings;

const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(5);

/// How far a command had got. Other firmware reads it after an update, so its form is fixed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "at", rename_all = "snake_case")]
pub enum Checkpoint {
    /// The restart has been asked for.
    Restarting,
    /// Studies up to the id `after` have been queued, and the counts are those so far.
    Regrading { after: i64, studies: u64, images: u64 },
    /// A bundle is being written, by the firmware in the slot `from`.
    WritingSlot { from: Option<String> },
    /// The bundle was written, during the boot with this id.
    WrittenSlot { from: Option<String>, boot: String },
    /// The pack is installed, and the grader has yet to load it.
    SwitchedModel { model: ModelInfo },
}

/// What commands may ask about, or ask of, the process that they run in.
#[derive(Clone)]
pub struct Daemon {
    pub control: Control,
    pub vitals: Vitals,
    pub warnings: RecentWarnings,
}

/// A recorded command that is being carried out.
pub struct Job {
    pub runtime: Runtime,
    pub daemon: Daemon,
    /// Held to restart or install, so that neither cuts the other short.
    pub upkeep: Arc<Mutex<()>>,
    record: CommandRecord,
}

impl Job {
    /// All jobs share one `upkeep` lock.
    pub fn new(runtime: &Runtime, daemon: &Daemon, record: CommandRecord, upkeep: &Arc<Mutex<()>>) -> Self {
        Self { runtime: runtime.clone(), daemon: daemon.clone(), upkeep: upkeep.clone(), record }
    }

    /// The command as it was signed.
    pub fn command(&self) -> &Command {
        &self.record.command
    }

    /// How far it had got, if it has recorded that.
    pub fn checkpoint(&self) -> Option<Checkpoint> {
        serde_json::from_str(&self.record.checkpoint).ok()
    }

    /// Fails if the command has expired.
    pub async fn ensure_in_time(&self) -> anyhow::Result<()> {
        match lateness(self.command(), self.runtime.store.run(best_time).await?) {
            Some(reason) => bail!(reason),
            None => Ok(()),
        }
    }

    /// Replies with a step, unless that is the last one given. The work goes on if it cannot.
    pub async fn progress(&mut self, step: &str) {
        let state = State::Progress { step: step.to_owned() };
        if self.record.state != state {
            self.record.state = state;
            let _ = self.save().await;
        }
    }

    /// Saves a checkpoint to go on from after a restart, and replies with the step.
    pub async fn record(&mut self, step: &str, checkpoint: Checkpoint) -> anyhow::Result<()> {
        self.record.state = State::Progress { step: step.to_owned() };
        self.record.checkpoint = serde_json::to_string(&checkpoint)?;
        Ok(self.save().await?)
    }

    /// Keeps trying, since a command left unfinished would be run again.
    pub async fn finish(mut self, outcome: anyhow::Result<Option<Value>>) {
        let id = self.record.id.clone();
        self.record.state = match outcome {
            Ok(result) => {
                info!("command {id:?} is done");
                State::Done { result }
            }
            Err(fault) => {
                warn!("command {id:?} failed: {fault:#}");
                State::Failed { reason: format!("{fault:#}").chars().take(2000).collect() }
            }
        };
        while self.save().await.is_err() {
            tokio::time::sleep(PAUSE_AFTER_FAULT).await;
        }
    }

    async fn save(&self) -> Result<()> {
        let record = self.record.clone();
        self.runtime.store.run(move |store| store.save_command(&record)).await
    }
}

/// The box's clock, unless the last signed command shows that it is behind. Only the last, so that one
/// sender with a wrong date cannot make every later command expire.
pub fn best_time(store: &Store) -> Result<DateTime<Utc>> {
    let issued = store.latest_commands(1)?.pop().and_then(|last| last.command.issued);
    Ok(Utc::now().max(issued.unwrap_or_default()))
}

/// Why a command is too late to run, if it is.
pub fn lateness(command: &Command, now: DateTime<Utc>) -> Option<String> {
    let [expires, now] =
        [command.expires.filter(|expires| *expires < now)?, now].map(|time| time.format("%F %T UTC"));
    Some(format!("the command expired at {expires}, and for this box it is {now}"))
}
