//! Delivering and grading again.

use std::time::Duration;

use anyhow::{Context as _, ensure};
use fundusgate_runtime::Runtime;
use fundusgate_screening::ModelInfo;
use fundusgate_store::{Store, StudyId};
use serde_json::{Value, json};

use crate::job::{Checkpoint, Job};

/// Longer than the grader allows a model to load.
const MODEL_PATIENCE: Duration = Duration::from_secs(600);

/// Queues parked objects again, for one destination or for all.
pub async fn retry(runtime: &Runtime, destination: Option<String>) -> anyhow::Result<Value> {
    ensure_configured(runtime, destination.as_deref())?;
    let queued = runtime.store.run(move |store| store.retry_parked(destination.as_deref())).await?;
    Ok(json!({"queued": queued}))
}

/// Queues a study's objects again, for one destination or for all.
pub async fn resend(runtime: &Runtime, uid: String, destination: Option<String>) -> anyhow::Result<Value> {
    ensure_configured(runtime, destination.as_deref())?;
    ensure!(!runtime.config.destinations.is_empty(), "this box has no destination");
    studies_with(runtime, uid.clone()).await?;
    let queued = runtime.store.run(move |store| store.resend_study(&uid, destination.as_deref())).await?;
    ensure!(queued > 0, "the study's files have been pruned");
    Ok(json!({"queued": queued}))
}

/// One study at a time, and only while the grader has nothing else to do: a patient never waits for
/// more than one old study.
pub async fn regrade(job: &mut Job, uid: Option<String>) -> anyhow::Result<Value> {
    let runtime = job.runtime.clone();
    let named = match uid {
        Some(uid) => Some(studies_with(&runtime, uid).await?),
        None => None,
    };
    let (mut after, mut studies, mut images) = match job.checkpoint() {
        Some(Checkpoint::Regrading { after, studies, images }) => (after, studies, images),
        _ => (0, 0, 0),
    };
    let mut damaged = 0;
    loop {
        wait_for_idle_grader(&runtime).await?;
        // Without a model, good grades would be replaced by errors.
        let model = model_where(job, |_| true).await.context("no model is loaded")?;
        let next = match &named {
            Some(named) => named.iter().copied().find(|study| *study > after),
            None => runtime.store.run(move |store| store.next_stale_study(after, &model)).await?,
        };
        let Some(study) = next else { break };
        damaged += runtime.store.run(move |store| store.damaged_files(study)).await?;
        let queued = runtime.store.run(move |store| store.regrade_study(study)).await?;
        (after, studies, images) = (study, studies + u64::from(queued > 0), images + queued as u64);
        // Each checkpoint is a reply too, so they thin out. What a restart passes over is no longer stale.
        if studies.is_power_of_two() {
            job.record(&format!("grading study {studies}"), Checkpoint::Regrading { after, studies, images })
                .await?;
        }
    }
    ensure!(
        damaged == 0,
        "{damaged} of {images} images are damaged on the box's disk, and keep their earlier results: \
         send them again from the camera"
    );
    ensure!(named.is_none() || images > 0, "the study has no photograph left that could be graded");
    Ok(json!({"studies": studies, "images": images}))
}

/// Waits for the grader to have such a model.
pub async fn model_where(job: &Job, fits: impl Fn(&ModelInfo) -> bool) -> Option<ModelInfo> {
    let mut models = job.daemon.vitals.model.subscribe();
    let found = models.wait_for(|model| model.as_ref().is_some_and(&fits));
    tokio::time::timeout(MODEL_PATIENCE, found).await.ok()?.ok()?.clone()
}

async fn wait_for_idle_grader(runtime: &Runtime) -> anyhow::Result<()> {
    let mut changes = runtime.store.changes();
    while runtime.store.run(Store::unsettled_studies).await?.iter().any(|study| study.awaits_grading) {
        changes.next().await;
    }
    Ok(())
}

async fn studies_with(runtime: &Runtime, uid: String) -> anyhow::Result<Vec<StudyId>> {
    let studies = runtime.store.run(move |store| store.studies_with_uid(&uid)).await?;
    ensure!(!studies.is_empty(), "this box has no study with that UID");
    Ok(studies.into_iter().map(|study| study.id).collect())
}

fn ensure_configured(runtime: &Runtime, destination: Option<&str>) -> anyhow::Result<()> {
    let names: Vec<_> = runtime.config.destinations.iter().map(|each| each.name.as_str()).collect();
    ensure!(
        destination.is_none_or(|name| names.contains(&name)),
        "this box's destinations are only {names:?}"
    );
    Ok(())
}
