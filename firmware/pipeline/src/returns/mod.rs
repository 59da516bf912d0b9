//! Knows the box's own objects when an archive forwards them back.
//!
//! Taken in as new, each would reopen its study, whose new reports would come back in turn.

mod rule;

use std::sync::Mutex;

use fundusgate_config::{Config, DestinationUrl};
use fundusgate_runtime::{Runtime, lock};
use fundusgate_store::{Incoming, NewObject, Object, ObjectId, Origin, Result, Store};
use fundusgate_workers::{Signature, is_lossy};
use tracing::warn;

use self::rule::{Comparison, Sender, is_return};

/// No camera sends one instance this often with nothing corrected. An archive that stamps each copy does.
const MOST_VERSIONS: usize = 4;

/// The object that `incoming` is only a copy of, if there is one. It blocks.
pub(crate) fn original_of(
    store: &Store,
    config: &Config,
    comparing: &Mutex<()>,
    incoming: &Incoming,
    new: &NewObject,
    manufacturer: &str,
) -> Result<Option<ObjectId>> {
    if let Some(original) = store.object_with_alias(&new.sop_instance_uid)? {
        return Ok(Some(original));
    }
    let from_archive = is_destination(config, &new.source);
    let mut candidates = store.objects_with_uid(&new.sop_instance_uid)?;
    let versions = candidates.len();
    // Lossy compression gives a copy a UID of its own.
    if versions == 0 && (from_archive || manufacturer == fundusgate_reports::MANUFACTURER) {
        candidates = series(store, new)?;
        candidates.retain(|object| match object.origin {
            Origin::Report => manufacturer == fundusgate_reports::MANUFACTURER,
            Origin::Camera => from_archive && object.source != new.source && is_lossy(&new.transfer_syntax),
        });
    }
    let Some(first) = candidates.first() else { return Ok(None) };
    let sender = match (first.source == new.source && versions < MOST_VERSIONS, from_archive) {
        (true, _) => Sender::Camera,
        (false, true) => Sender::Archive,
        (false, false) => Sender::Other,
    };
    // The store knows the very same bytes by itself, and mends or restores its file from them.
    let sha256 = incoming.sha256();
    if let Some(same) = candidates.iter().find(|object| object.sha256 == sha256) {
        let is_spare = same.pruned && sender == Sender::Archive && store.has_proven_copy(same.id)?;
        return Ok(is_spare.then_some(same.id));
    }
    if let Some(report) = candidates.iter().find(|object| object.origin == Origin::Report) {
        return Ok(Some(report.id));
    }

    let _turn = lock(comparing);
    let limits = config.limits.imaging();
    let Some(arrived) = Signature::of(incoming.path(), &limits) else { return Ok(None) };
    for original in candidates.iter().rev() {
        let comparison = Comparison {
            sender,
            same_uid: versions > 0,
            same_syntax: original.transfer_syntax == new.transfer_syntax,
            lossy: [&original.transfer_syntax, &new.transfer_syntax]
                .into_iter()
                .any(|syntax| is_lossy(syntax)),
            pruned: original.pruned,
            likeness: signature_of(store, config, original)?.map(|known| known.compare(&arrived)),
        };
        if is_return(&comparison) && is_safe(store, original)? {
            return Ok(Some(original.id));
        }
    }
    Ok(None)
}

fn is_destination(config: &Config, source: &str) -> bool {
    config.destinations.iter().any(|destination| {
        let url = match &destination.url {
            DestinationUrl::Dicom(url) => Some(url),
            DestinationUrl::Stow(_) => destination.committer(),
        };
        url.is_some_and(|url| url.ae_title.to_string() == source)
    })
}

fn series(store: &Store, new: &NewObject) -> Result<Vec<Object>> {
    let mut objects = Vec::new();
    for study in store.studies_with_uid(&new.study.study_uid)? {
        objects.extend(store.study_objects(study.id)?);
    }
    objects.retain(|object| object.series_uid == new.series_uid);
    Ok(objects)
}

/// Otherwise what has come back may be the only copy left.
fn is_safe(store: &Store, original: &Object) -> Result<bool> {
    if original.pruned {
        store.has_proven_copy(original.id)
    } else {
        Ok(store.is_intact(original).unwrap_or(false))
    }
}

fn signature_of(store: &Store, config: &Config, object: &Object) -> Result<Option<Signature>> {
    let recorded = store.signature(object.id)?.and_then(|text| serde_json::from_str(&text).ok());
    Ok(recorded.or_else(|| Signature::of(&object.path, &config.limits.imaging())))
}

/// Records each image's signature while its file is there, so that it is still known after pruning.
pub async fn record_signatures(runtime: Runtime) -> anyhow::Result<()> {
    if !runtime.config.destinations.is_empty() && !runtime.store.is_read_only() {
        runtime.stop.run_until_cancelled(keep_recording(&runtime)).await;
    }
    Ok(())
}

async fn keep_recording(runtime: &Runtime) {
    let mut changes = runtime.store.changes();
    loop {
        let limits = runtime.config.limits.imaging();
        let record_next = move |store: &Store| {
            // Patients wait for grades, and two decoded frames may not fit in memory.
            if store.has_grading_to_do()? {
                return Ok(false);
            }
            let Some(object) = store.next_without_signature()? else { return Ok(false) };
            let signature = serde_json::to_string(&Signature::of(&object.path, &limits))?;
            store.record_signature(object.id, &signature).map(|()| true)
        };
        match runtime.store.run(record_next).await {
            Ok(true) => {}
            Ok(false) => changes.next().await,
            Err(fault) => {
                warn!("an image's signature cannot be recorded: {fault}");
                tokio::time::sleep(std::time::Duration::from_secs(60)).await;
            }
        }
    }
}
