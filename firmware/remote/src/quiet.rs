//! Waits until no patient is being seen.

use std::time::Duration;

use chrono::Utc;
use fundusgate_store::{Activity, Store};
use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, sleep};

use crate::job::Job;

const PACE: Duration = Duration::from_secs(1);
/// A study that stays unsettled this long without an image is stuck, and a restart may be the cure.
const STUCK: Duration = Duration::from_secs(3600);

/// Returns the sole right to disturb the box, or fails once the command has expired.
pub async fn wait(job: &mut Job) -> anyhow::Result<OwnedMutexGuard<()>> {
    wait_until(job, true).await
}

/// For finishing what can no longer be called off.
pub async fn wait_however_long(job: &mut Job) -> anyhow::Result<OwnedMutexGuard<()>> {
    wait_until(job, false).await
}

async fn wait_until(job: &mut Job, may_expire: bool) -> anyhow::Result<OwnedMutexGuard<()>> {
    let quiet_time = job.runtime.config.mqtt.as_ref().map(|mqtt| mqtt.quiet_time).unwrap_or_default();
    let mut seen: Option<(Activity, Instant)> = None;
    loop {
        let turn = job.upkeep.clone().lock_owned().await;
        if may_expire {
            job.ensure_in_time().await?;
        }
        let activity = job.runtime.store.run(Store::activity).await?;
        let since =
            seen.filter(|(earlier, _)| *earlier == activity).map_or_else(Instant::now, |(_, since)| since);
        // The date can only shorten the wait. When it has gone back, the time spent watching decides.
        let age = activity.last_image.map(|(_, at)| (Utc::now() - at).to_std().unwrap_or_default());
        let quiet_by_date = activity.step.is_none() && age.is_none_or(|age| age >= quiet_time);
        let settled = !activity.unsettled || since.elapsed() >= STUCK;
        if settled && (quiet_by_date || since.elapsed() >= quiet_time) {
            return Ok(turn);
        }
        drop(turn);
        seen = Some((activity, since));
        job.progress("waiting until no patient is being seen").await;
        sleep(PACE).await;
    }
}
