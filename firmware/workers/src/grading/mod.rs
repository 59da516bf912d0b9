//! The daemon's end of the grading process.

pub mod protocol;
pub mod worker;

use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use base64::prelude::*;
use fundusgate_config::{Config, Model};
use fundusgate_grader::{Settings, Sighting};
use fundusgate_screening::ModelInfo;
use fundusgate_store::Evidence;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

use self::protocol::{Graded, Job, Loaded, Pictures, Setup};
use crate::child;

const LOADING_TIME: Duration = Duration::from_secs(300);

/// The `[model]` table as the grader takes it.
pub fn grader_settings(model: &Model) -> Settings {
    let Model { pack, widefield_pack, referable_threshold, threads } = model.clone();
    Settings { pack, widefield_pack, referable_threshold, threads }
}

/// Loads a configuration's model in a process of its own, which checks its known answer.
pub async fn try_model(config: &Config) -> anyhow::Result<ModelInfo> {
    GradingProcess::start(config).await.map(|(_, model)| model)
}

/// A running grader. Dropping it ends the process.
pub struct GradingProcess {
    child: Child,
    requests: ChildStdin,
    replies: Lines<BufReader<ChildStdout>>,
    patience: Duration,
}

impl GradingProcess {
    /// Starts the process, and waits until it has loaded the model.
    pub async fn start(config: &Config) -> anyhow::Result<(Self, ModelInfo)> {
        let mut child = Command::from(child::command("grading-worker")?)
            // Huge pages make it quick to take back the memory that it gave up when idle.
            .env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
            .kill_on_drop(true)
            .spawn()
            .context("cannot start the grading process")?;
        let (Some(requests), Some(replies)) = (child.stdin.take(), child.stdout.take()) else {
            bail!("cannot talk to the grading process");
        };
        let mut worker =
            Self { child, requests, replies: BufReader::new(replies).lines(), patience: LOADING_TIME };
        worker
            .send(&Setup { model: grader_settings(&config.model), limits: config.limits.imaging() })
            .await?;
        let model =
            worker.receive::<Loaded>().await?.map_err(|cause| anyhow!("the model does not load: {cause}"))?;
        worker.patience = config.limits.grading_time;
        Ok((worker, model))
    }

    /// Grades one image. Call [`Self::pictures`] before the next, and drop the process after an error.
    pub async fn grade(&mut self, job: &Job) -> anyhow::Result<Graded> {
        self.send(job).await?;
        self.receive().await
    }

    /// The pictures of the image just graded, and its spots.
    pub async fn pictures(&mut self) -> anyhow::Result<(Vec<(Evidence, Vec<u8>)>, Option<Sighting>)> {
        let Pictures { preview, overlay, sighting } = self.receive().await?;
        let pictures = [(Evidence::Preview, preview), (Evidence::Overlay, overlay)]
            .into_iter()
            .filter_map(|(kind, text)| Some((kind, text?)))
            .map(|(kind, text)| Ok((kind, BASE64_STANDARD.decode(text)?)));
        Ok((pictures.collect::<anyhow::Result<_>>()?, sighting))
    }

    async fn send(&mut self, request: &impl Serialize) -> anyhow::Result<()> {
        let line = serde_json::to_string(request)? + "\n";
        self.requests.write_all(line.as_bytes()).await.context("the grading process has died")
    }

    async fn receive<T: DeserializeOwned>(&mut self) -> anyhow::Result<T> {
        match tokio::time::timeout(self.patience, self.replies.next_line()).await {
            Ok(Ok(Some(line))) => Ok(serde_json::from_str(&line)?),
            Ok(_) => bail!("the grading process died ({})", self.child.wait().await?),
            Err(_) => {
                bail!("the grading process gave no answer in {}", humantime::format_duration(self.patience))
            }
        }
    }
}
