//! The stage that follows the installed model, and tells the appliance whether this firmware works.

use std::path::Path;
use std::time::Duration;

use tracing::warn;

use super::packs;
use crate::daemon::Context;
use crate::grading;

const PACE: Duration = Duration::from_secs(1);
const FALLEN_BACK: &str = "the newest firmware did not start properly, so the box went back to this one: \
    install a corrected bundle";

pub async fn run(context: Context) -> anyhow::Result<()> {
    let config = &context.config;
    let fault = super::has_fallen_back().then(|| FALLEN_BACK.to_owned()).or_else(|| packs::notice(config));
    if fault.is_some() {
        context.report("update", fault).await;
    }
    let mut requested = config.model.pack.clone();
    let mut verdict = None;
    while context.pause(PACE).await {
        let newest = packs::newest(config);
        if !packs::is_overridden(config) && newest != requested {
            requested = newest;
            context.request_reload();
        } else if context.model.borrow().is_some() {
            announce(&mut verdict, "passed");
        } else if verdict != Some("failed")
            && grader_has_failed(&context).await
            && context.stop.run_until_cancelled(recover(&context)).await == Some(false)
        {
            announce(&mut verdict, "failed");
        }
    }
    Ok(())
}

async fn grader_has_failed(context: &Context) -> bool {
    let conditions = context.store.run(|store| store.conditions()).await.unwrap_or_default();
    conditions.iter().any(|each| each.name == "grader" && each.fault.is_some())
}

/// Leaves an installed pack that no longer loads. Says whether a working model is on its way.
async fn recover(context: &Context) -> bool {
    let config = &context.config;
    if config.model.pack.is_none() || packs::is_overridden(config) {
        return false;
    }
    // A second try, so that a moment's lack of memory does not cost the clinic its model.
    let Err(fault) = grading::try_model(config).await else {
        context.request_reload();
        return true;
    };
    let notice = format!("the box went back to an earlier model: install the pack again ({fault:#})");
    packs::roll_back(config, Some(&notice)).await.is_ok()
}

/// The appliance marks its slot good on `passed`. systemd removes the file when the daemon stops.
fn announce(last: &mut Option<&'static str>, verdict: &'static str) {
    if last.replace(verdict) != Some(verdict)
        && let Some(folder) = std::env::var_os("RUNTIME_DIRECTORY")
        && let Err(error) = std::fs::write(Path::new(&folder).join("self-test"), verdict)
    {
        warn!("cannot record the self-test: {error}");
    }
}
