//! How a stage asks the daemon to reload, restart or stop.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

/// The daemon's controls. They last as long as the process.
#[derive(Clone)]
pub struct Control {
    /// The file that a reload reads.
    pub config_path: Arc<Path>,
    /// The process is ending.
    pub shutdown: CancellationToken,
    restart: Arc<AtomicBool>,
    reload: Arc<Notify>,
}

impl Control {
    /// For a daemon whose configuration is in this file.
    pub fn new(config_path: PathBuf) -> Self {
        let (restart, reload) = Default::default();
        Self { config_path: config_path.into(), shutdown: CancellationToken::new(), restart, reload }
    }

    /// Has the daemon read its configuration file again and restart its stages.
    pub fn request_reload(&self) {
        self.reload.notify_one();
    }

    /// Returns when a reload has been asked for.
    pub async fn reload_requested(&self) {
        self.reload.notified().await;
    }

    /// Has the process end and start again, unless it is ending anyway.
    pub fn request_restart(&self) {
        if !self.shutdown.is_cancelled() {
            self.restart.store(true, Ordering::Relaxed);
            self.shutdown.cancel();
        }
    }

    /// Has the process end for good, even if it was about to restart.
    pub fn request_stop(&self) {
        self.shutdown.cancel();
        self.restart.store(false, Ordering::Relaxed);
    }

    /// Whether the process should start again once it has ended.
    pub fn wants_restart(&self) -> bool {
        self.restart.load(Ordering::Relaxed)
    }
}
