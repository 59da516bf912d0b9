//! Gives each study its next revision once it has been quiet for long enough.
//!
//! Quiet is timed on the monotonic clock, and starts again after a restart: the date cannot be trusted.

use std::collections::HashMap;

use fundusgate_runtime::{Part, Runtime};
use fundusgate_store::{Store, StudyId};
use tokio::time::Instant;
use tracing::{info, warn};

/// For each unsettled study, the arrival last seen and when.
type QuietSince = HashMap<(StudyId, i64), Instant>;

/// Gives the store what the rules need, before any stage works out an outcome. A full disk must not
/// keep the box from starting, so a failure is only logged.
pub async fn prepare(runtime: &Runtime) {
    let (review, intervals) = (runtime.config.study.review_other_findings, runtime.config.intervals);
    let prepare = move |store: &Store| {
        store.set_review_other_findings(review)?;
        store.set_intervals(intervals)?;
        store.record_older_referrals()
    };
    if let Err(fault) = runtime.store.run(prepare).await {
        warn!("cannot record the study settings and earlier referrals: {fault}");
    }
}

/// The stage. It settles each study when its grading is done and its quiet time is over.
pub async fn run(runtime: Runtime) -> anyhow::Result<()> {
    let mut changes = runtime.store.changes();
    let mut quiet_since = QuietSince::new();
    while !runtime.stop.is_cancelled() {
        match settle_due(&runtime, &mut quiet_since).await {
            Ok(next_due) => {
                runtime.report(Part::Studies, None).await;
                tokio::select! {
                    () = runtime.stop.cancelled() => {}
                    () = changes.next() => {}
                    () = tokio::time::sleep(next_due.unwrap_or_default()), if next_due.is_some() => {}
                }
            }
            Err(fault) => runtime.pause_after(Part::Studies, fault).await,
        }
    }
    Ok(())
}

/// Returns how long until the next study falls due.
async fn settle_due(
    runtime: &Runtime,
    quiet_since: &mut QuietSince,
) -> fundusgate_store::Result<Option<std::time::Duration>> {
    let studies = runtime.store.run(Store::unsettled_studies).await?;
    let earlier = std::mem::take(quiet_since);
    let keys = studies.iter().map(|study| (study.id, study.activity));
    quiet_since.extend(keys.map(|key| (key, earlier.get(&key).copied().unwrap_or_else(Instant::now))));

    let mut waits = Vec::new();
    for study in studies.into_iter().filter(|study| !study.awaits_grading) {
        let quiet = quiet_since.get(&(study.id, study.activity)).map(Instant::elapsed).unwrap_or_default();
        if !study.ended && quiet < runtime.config.study.settle {
            waits.push(runtime.config.study.settle - quiet);
        } else if let Some(result) = runtime.store.run(move |store| store.settle_study(&study)).await? {
            info!(
                "study {} settled at revision {}: {}",
                study.id, result.revision, result.assessment.outcome
            );
        }
    }
    // A batch at a time, so that today's patient does not wait for years of older ones.
    if !runtime.store.is_read_only() && runtime.store.run(Store::list_outdated_studies).await? {
        waits.push(Default::default());
    }
    Ok(waits.into_iter().min())
}
