//! Restarts the daemon when its index is found damaged, and fills the new index from the stored files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fundusgate_imaging::{Limits, read_header};
use fundusgate_runtime::{Control, Part, Runtime};
use fundusgate_store::{Origin, Result, Store};
use tracing::{error, warn};

use crate::intake::{Announced, describe};

const CHECK_EVERY: Duration = Duration::from_secs(2);

/// The stage. It finishes any rebuild that is due, and watches for damage.
pub async fn run(runtime: Runtime, control: Control) -> anyhow::Result<()> {
    let work = async {
        while let Err(fault) = rebuild(&runtime).await {
            runtime.pause_after(Part::Index, fault).await;
        }
        std::future::pending().await
    };
    let damage = async {
        while !runtime.store.is_damaged() {
            tokio::time::sleep(CHECK_EVERY).await;
        }
        error!("the store's index is damaged: restarting, to rebuild it from the stored files");
        control.request_restart();
    };
    tokio::select! {
        () = runtime.stop.cancelled() => {}
        () = work => {}
        () = damage => {}
    }
    Ok(())
}

async fn rebuild(runtime: &Runtime) -> Result<()> {
    let Some(files) = runtime.store.run(Store::files_to_adopt).await? else { return Ok(()) };
    runtime
        .report(Part::Index, Some("it was damaged, and is being rebuilt from the stored files".into()))
        .await;
    let mut changes = runtime.store.changes();
    let mut unreadable = Vec::<PathBuf>::new();
    let limits = runtime.config.limits.imaging();
    for study in runtime.store.run(move |store| by_study(store, files, &limits)).await? {
        // One at a time, so that today's patient does not queue behind the whole archive.
        while runtime.store.run(Store::has_grading_to_do).await? {
            changes.next().await;
        }
        for file in study {
            let (path, limits) = (file.clone(), runtime.config.limits.imaging());
            if !runtime.store.run(move |store| adopt(store, &path, &limits)).await? {
                warn!("{} is damaged, and is left where it is", file.display());
                unreadable.push(file);
            }
        }
    }
    runtime.store.run(Store::finish_rebuild).await?;
    while let count @ 1.. = unreadable.len() {
        let fault = format!(
            "it was rebuilt without {count} damaged files, which the log names: send those images again"
        );
        runtime.report(Part::Index, Some(fault)).await;
        tokio::time::sleep(CHECK_EVERY).await;
        let still_missing = move |store: &Store| {
            unreadable.retain(|file| !store.is_indexed(file).unwrap_or(false));
            Ok(unreadable)
        };
        unreadable = runtime.store.run(still_missing).await?;
    }
    runtime.report(Part::Index, None).await;
    Ok(())
}

/// A study taken in piece by piece could settle without its one referable photograph.
fn by_study(store: &Store, files: Vec<PathBuf>, limits: &Limits) -> Result<Vec<Vec<PathBuf>>> {
    let (mut studies, mut places) = (Vec::new(), HashMap::new());
    for file in files {
        let own = || read_header(&file, limits).ok().map(|header| header.study_instance_uid);
        let uid = store.refiled_study_uid(&file)?.or_else(own);
        let place = *places.entry(uid).or_insert_with(|| {
            studies.push(Vec::new());
            studies.len() - 1
        });
        studies[place].push(file);
    }
    Ok(studies)
}

fn adopt(store: &Store, path: &Path, limits: &Limits) -> Result<bool> {
    let Ok(header) = read_header(path, limits) else { return Ok(false) };
    // Taken for a camera's, our own report would be graded and reported on in turn.
    let origin =
        if header.manufacturer == fundusgate_reports::MANUFACTURER { Origin::Report } else { Origin::Camera };
    let announced = Announced {
        sop_class_uid: header.sop_class_uid.clone(),
        sop_instance_uid: header.sop_instance_uid.clone(),
        transfer_syntax: header.transfer_syntax.clone(),
        source: "rebuild".into(),
    };
    store.adopt(path, &describe(header, &announced, origin))
}
