//! What every stage is handed.

use std::sync::Arc;
use std::time::Duration;

use fundusgate_catalogue::{Language, Languages};
use fundusgate_config::Config;
use fundusgate_store::Store;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use crate::part::Part;

const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(2);

/// The store, and one configuration with the signal that ends its use.
#[derive(Clone)]
pub struct Runtime {
    pub config: Arc<Config>,
    /// The built-in languages, and the programme's own.
    pub languages: Languages,
    pub store: Store,
    /// The stage should return, for a reload or for good.
    pub stop: CancellationToken,
    condition_changed: Arc<Notify>,
}

impl Runtime {
    /// For the stages that run until `stop`.
    pub fn new(config: Arc<Config>, languages: Languages, store: Store, stop: CancellationToken) -> Self {
        Self { config, languages, store, stop, condition_changed: Arc::default() }
    }

    /// The language that `web.language` names, if it names one that is there.
    pub fn language(&self) -> Option<Language> {
        self.languages.find(self.config.web.language.as_deref()?)
    }

    /// Records a part's fault, or its recovery, for status and health. Logs it when it changes.
    pub async fn report(&self, part: Part<'_>, fault: Option<String>) {
        let (name, recorded) = (part.to_string(), fault.clone());
        let changed = self.store.run(move |store| Ok(store.set_condition(&name, recorded.as_deref()))).await;
        if matches!(changed, Ok(true)) {
            self.condition_changed.notify_one();
        }
        match (changed, fault) {
            (Ok(false), _) | (Err(_), None) => {}
            (Ok(true), None) => info!("{part}: working"),
            (_, Some(fault)) => warn!("{part}: {fault}"),
        }
    }

    /// Returns when some part has failed or recovered. It is for the disk's stage, as the disk may be why.
    pub async fn condition_changed(&self) {
        self.condition_changed.notified().await;
    }

    /// Waits, unless the stage should stop first. Says whether to carry on.
    pub async fn pause(&self, time: Duration) -> bool {
        self.stop.run_until_cancelled(tokio::time::sleep(time)).await.is_some()
    }

    /// Reports a fault that may pass, such as a full disk, and waits before the next try.
    pub async fn pause_after(&self, part: Part<'_>, fault: impl std::fmt::Display) {
        self.report(part, Some(format!("{fault:#}"))).await;
        self.pause(PAUSE_AFTER_FAULT).await;
    }
}
