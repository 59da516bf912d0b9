//! Installing firmware and models. `done` means that the new one is running, not just written.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use fundusgate_messages::Download;
use fundusgate_upkeep::system;
use fundusgate_upkeep::update::{self, Streamed};
use serde_json::{Value, json};
use tracing::warn;

use crate::job::{Checkpoint, Job};
use crate::redo::model_where;
use crate::stream::Bundle;
use crate::{download, quiet};

const REBOOT_PATIENCE: Duration = Duration::from_secs(600);

/// Downloads a model pack, installs it at a quiet time, and waits until the grader has loaded it.
pub async fn pack(job: &mut Job, source: &Download) -> anyhow::Result<Value> {
    let runtime = job.runtime.clone();
    let installed = match job.checkpoint() {
        Some(Checkpoint::SwitchedModel { model }) => model,
        _ => {
            let file = download::fetch(job, source).await?;
            let _turn = quiet::wait(job).await?;
            job.progress("installing").await;
            let installed = update::packs::install(&runtime.config, &file).await;
            let model = installed.inspect_err(|_| download::discard(&runtime))?;
            job.record("loading the model", Checkpoint::SwitchedModel { model: model.clone() }).await?;
            model
        }
    };
    download::discard(&runtime);
    let model = model_where(job, |model| *model == installed).await;
    Ok(json!({"model": model.context("the pack was installed, but the grader did not take it up")?}))
}

/// Downloads a firmware bundle, installs it and reboots. It succeeds when called again in the new firmware.
pub async fn bundle(job: &mut Job, source: &Download) -> anyhow::Result<Value> {
    let (runtime, slot, boot) = (job.runtime.clone(), update::active_slot(), boot_id()?);
    match job.checkpoint() {
        // A power cut just after the slot was written counts as the reboot.
        Some(Checkpoint::WritingSlot { from } | Checkpoint::WrittenSlot { from, .. }) if from != slot => {
            download::discard(&runtime);
            model_where(job, |_| true).await.context("the new firmware runs, but its model does not load")?;
            return Ok(json!({"version": system::version(), "slot": slot}));
        }
        Some(Checkpoint::WrittenSlot { boot: written_in, .. }) => {
            ensure!(
                written_in == boot,
                "the new firmware did not start properly, so the box went back to this one"
            );
        }
        _ => {
            ensure!(
                runtime.config.update.agent_socket.exists(),
                "this box is no appliance, and takes no bundles"
            );
            write_slot(job, source).await?;
            job.record("installed", Checkpoint::WrittenSlot { from: slot, boot }).await?;
        }
    }
    // Writing the slot takes minutes, and a patient may have come in since.
    let _turn = quiet::wait_however_long(job).await?;
    job.progress("rebooting").await;
    update::restart_box(&runtime.config)
        .await
        .context("the firmware is installed, and runs after the next reboot")?;
    tokio::time::sleep(REBOOT_PATIENCE).await;
    bail!("the firmware is installed, but the box did not reboot")
}

async fn write_slot(job: &mut Job, source: &Download) -> anyhow::Result<()> {
    let runtime = job.runtime.clone();
    if let Some(bundle) = Bundle::open(job, source).await? {
        // This may take days. So it holds up no restart, and has no checkpoint that another update could satisfy.
        drop(quiet::wait(job).await?);
        job.progress("installing").await;
        match bundle.install(job).await? {
            Streamed::Installed => {
                download::discard(&runtime);
                return Ok(());
            }
            Streamed::Failed(why) => warn!("the whole bundle is needed, as RAUC cannot stream it: {why}"),
        }
    }
    let file = download::fetch(job, source).await?;
    let _turn = quiet::wait(job).await?;
    job.record("installing", Checkpoint::WritingSlot { from: update::active_slot() }).await?;
    let installed = update::install_bundle(&runtime.config, &file).await;
    download::discard(&runtime);
    installed
}

fn boot_id() -> anyhow::Result<String> {
    std::fs::read_to_string("/proc/sys/kernel/random/boot_id").context("cannot tell one boot from the next")
}
