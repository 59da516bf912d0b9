//! Commands from the central team. The broker's stage hands each to `receive`, which records it, and
//! this stage carries out what is recorded. So a command outlives the connection, and the process.

mod download;
mod install;
mod job;
mod quiet;
mod receive;
mod redo;
mod support;

use std::collections::HashSet;
use std::sync::Arc;

use fundusgate_messages::Action;
use fundusgate_store::Store;
use serde_json::Value;
use tokio::task::JoinSet;

use self::job::{Checkpoint, Job};
pub use self::receive::receive;
pub use self::support::RecentWarnings;
use crate::daemon::Context;

const PART: &str = "command queue";

/// Each runs its commands in order. There are several, so that a day's download holds up no other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Lane {
    Quick,
    Regrade,
    Restart,
    Install,
}

fn lane(action: &Action) -> Lane {
    match action {
        Action::Regrade { .. } => Lane::Regrade,
        Action::Restart {} => Lane::Restart,
        Action::InstallBundle(_) | Action::InstallPack(_) => Lane::Install,
        _ => Lane::Quick,
    }
}

pub async fn run(context: Context) -> anyhow::Result<()> {
    if context.config.mqtt.is_none() {
        return Ok(());
    }
    let (mut changes, upkeep) = (context.store.changes(), Arc::default());
    let (mut jobs, mut busy) = (JoinSet::new(), HashSet::new());
    while !context.stop.is_cancelled() {
        match context.store.run(Store::unfinished_commands).await {
            Ok(records) => {
                context.report(PART, None).await;
                for record in records {
                    let lane = lane(&record.command.action);
                    if busy.insert(lane) {
                        let mut job = Job::new(&context, record, &upkeep);
                        jobs.spawn(async move {
                            let outcome = perform(&mut job).await;
                            job.finish(outcome).await;
                            lane
                        });
                    }
                }
            }
            Err(fault) => context.pause_after(PART, fault).await,
        }
        tokio::select! {
            () = context.stop.cancelled() => {}
            () = changes.next() => {}
            Some(lane) = jobs.join_next() => drop(busy.remove(&lane?)),
        }
    }
    jobs.shutdown().await;
    Ok(())
}

/// May be cut short at any point, and is then called again.
async fn perform(job: &mut Job) -> anyhow::Result<Option<Value>> {
    if job.checkpoint().is_none() {
        job.ensure_in_time().await?;
    }
    let context = job.context.clone();
    Ok(Some(match job.command().action.clone() {
        Action::Ping => return Ok(None),
        Action::Retry { destination } => redo::retry(&context, destination).await?,
        Action::Resend { study_instance_uid, destination } => {
            redo::resend(&context, stored_uid(&context, study_instance_uid).await?, destination).await?
        }
        Action::Regrade { study_instance_uid: None } => redo::regrade(job, None).await?,
        Action::Regrade { study_instance_uid: Some(uid) } => {
            redo::regrade(job, Some(stored_uid(&context, uid).await?)).await?
        }
        Action::Restart {} => return restart(job).await.map(|()| None),
        Action::InstallBundle(source) => install::bundle(job, &source).await?,
        Action::InstallPack(source) => install::pack(job, &source).await?,
        Action::SupportBundle {} => support::bundle(&context).await?,
    }))
}

/// The central team knows a study with a malformed UID only by its stand-in.
async fn stored_uid(context: &Context, public: String) -> fundusgate_store::Result<String> {
    context.store.run(move |store| store.study_uid_behind(&public)).await
}

async fn restart(job: &mut Job) -> anyhow::Result<()> {
    if job.checkpoint().is_some() {
        return Ok(());
    }
    let _turn = quiet::wait(job).await?;
    job.record("restarting", Checkpoint::Restarting).await?;
    job.context.request_restart();
    std::future::pending().await
}
