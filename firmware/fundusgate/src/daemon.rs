//! Starts the stages, restarts them on a new configuration, and stops them.
//!
//! All their state is in the store, so a restart loses nothing. A stage rides out the faults it can
//! wait for; one that fails takes the daemon down, and never leaves it half alive.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Context as _;
use fundusgate_screening::ModelInfo;
use fundusgate_store::Store;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Notify, watch};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tracing::{error, info, warn};

use crate::config::Config;
use crate::{deliver, disk, grading, settling};

/// How long the stages get to finish what they are doing.
const GRACE: Duration = Duration::from_secs(5);
/// A new configuration that fails within this time is taken to be the cause.
const PROBATION: Duration = Duration::from_secs(10);
const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(2);

/// What every stage is given.
#[derive(Clone)]
pub struct Context {
    pub config: Arc<Config>,
    pub config_path: Arc<PathBuf>,
    pub store: Store,
    /// The stage should return, for a reload or for good.
    pub stop: CancellationToken,
    /// The process is ending.
    pub shutdown: CancellationToken,
    /// Once it has ended, it should start again.
    pub restart: Arc<AtomicBool>,
    pub started: Instant,
    /// Everything is make-believe and on loopback, so the page needs no sign-in.
    pub demo: bool,
    /// The model in use, once it has loaded and given its known answer.
    pub model: watch::Sender<Option<ModelInfo>>,
    pub web: Arc<crate::web::Lasting>,
    pub dicom_ports: Arc<crate::dicom::Ports>,
    /// Some part has failed or recovered, and the disk may be why.
    pub condition_changed: Arc<Notify>,
    reload: Arc<Notify>,
}

fn spawn_stages(context: &Context) -> JoinSet<anyhow::Result<()>> {
    let mut stages = JoinSet::new();
    stages.spawn(crate::dicom::run(context.clone()));
    stages.spawn(grading::run(context.clone()));
    stages.spawn(settling::run(context.clone()));
    stages.spawn(crate::reporting::run(context.clone()));
    stages.spawn(deliver::archives(context.clone()));
    stages.spawn(deliver::broker(context.clone()));
    stages.spawn(crate::remote::run(context.clone()));
    stages.spawn(disk::watch(context.clone()));
    stages.spawn(crate::clock::watch(context.clone()));
    stages.spawn(crate::slots::watch(context.clone()));
    stages.spawn(crate::rebuilding::run(context.clone()));
    stages.spawn(crate::records::watch(context.clone()));
    stages.spawn(crate::update::run(context.clone()));
    stages.spawn(crate::web::run(context.clone()));
    stages.spawn(crate::camera_link::run(context.clone()));
    stages
}

impl Context {
    pub fn open(config_path: &Path) -> anyhow::Result<Self> {
        let config = Config::load(config_path)?;
        let shutdown = CancellationToken::new();
        Ok(Self {
            store: Store::open_or_recover(&config.device.data_dir)?,
            config: Arc::new(config),
            config_path: Arc::new(std::path::absolute(config_path)?),
            stop: shutdown.child_token(),
            shutdown,
            restart: Arc::default(),
            started: Instant::now(),
            demo: false,
            model: watch::Sender::new(None),
            web: Arc::default(),
            dicom_ports: Arc::default(),
            condition_changed: Arc::default(),
            reload: Arc::default(),
        })
    }

    /// Has the daemon read its configuration file again and restart its stages.
    pub fn request_reload(&self) {
        self.reload.notify_one();
    }

    /// Has the process end and start again, unless it is ending anyway.
    pub fn request_restart(&self) {
        if !self.shutdown.is_cancelled() {
            self.restart.store(true, Ordering::Relaxed);
            self.shutdown.cancel();
        }
    }

    /// Records a part's fault, or its recovery, for status and health. Logs it when it changes.
    pub async fn report(&self, part: &str, fault: Option<String>) {
        let (name, recorded) = (part.to_owned(), fault.clone());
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

    /// Waits, unless the stage should stop first. Says whether to carry on.
    pub async fn pause(&self, time: Duration) -> bool {
        self.stop.run_until_cancelled(tokio::time::sleep(time)).await.is_some()
    }

    /// Reports a fault that may pass, such as a full disk, and waits before the next try.
    pub async fn pause_after(&self, part: &str, fault: impl std::fmt::Display) {
        self.report(part, Some(format!("{fault:#}"))).await;
        self.pause(PAUSE_AFTER_FAULT).await;
    }

    fn reloaded(&self) -> anyhow::Result<Arc<Config>> {
        let config = Config::load(&self.config_path)?;
        anyhow::ensure!(
            config.device.data_dir == self.config.device.data_dir,
            "a new device.data_dir needs a restart"
        );
        Ok(Arc::new(config))
    }
}

/// Runs until SIGTERM, SIGINT or `context.shutdown`. SIGHUP reloads the configuration.
pub async fn run(mut context: Context) -> anyhow::Result<()> {
    let _claim = context.store.claim()?;
    forward_signals(&context)?;
    tokio::spawn(crate::systemd::keep_informed(context.clone()));
    info!("fundusgate {} starting as {}", env!("CARGO_PKG_VERSION"), context.config.device.id);
    note_running(&context, true).await;
    let mut previous: Option<Arc<Config>> = None;
    let mut refusal = None;
    loop {
        context.stop = context.shutdown.child_token();
        let began = Instant::now();
        match (run_stages(&context, refusal.take()).await, previous.take()) {
            (Ok(None), _) => break,
            (Ok(Some(next)), _) => previous = Some(std::mem::replace(&mut context.config, next)),
            (Err(fault), Some(working)) if began.elapsed() < PROBATION => {
                context.config = working;
                refusal = Some(fault);
            }
            (Err(fault), _) => return Err(fault),
        }
    }
    note_running(&context, false).await;
    info!("stopped");
    Ok(())
}

async fn note_running(context: &Context, running: bool) {
    if let Err(fault) = context.store.run(move |store| store.note_running(running)).await {
        warn!("cannot count restarts: {fault}");
    }
}

/// Runs the stages on one configuration, and returns the next if there is one.
async fn run_stages(
    context: &Context,
    refusal: Option<anyhow::Error>,
) -> anyhow::Result<Option<Arc<Config>>> {
    let names: Vec<String> = context.config.destinations.iter().map(|each| each.name.to_string()).collect();
    if !context.store.is_read_only() {
        context.store.run(move |store| store.set_destinations(&names)).await?;
        let config = context.config.clone();
        let review = move |store: &Store| deliver::review_earlier_deliveries(store, &config.destinations);
        if let Err(fault) = context.store.run(review).await {
            warn!("what older firmware delivered will not be pruned: {fault}");
        }
        settling::prepare(context).await;
    }
    if let Err(fault) = context.store.run(Store::clear_conditions).await {
        warn!("{fault}");
    }
    let refuse = |fault: anyhow::Error| {
        context.report("configuration", Some(format!("still on the earlier settings, because: {fault:#}")))
    };
    if let Some(fault) = refusal {
        refuse(fault).await;
    }

    context.dicom_ports.keep_only(&context.config.dicom);
    let mut stages = spawn_stages(context);
    let ending = loop {
        tokio::select! {
            () = context.shutdown.cancelled() => break Ok(None),
            () = context.reload.notified() => match context.reloaded() {
                Ok(next) => {
                    info!("applying the new configuration");
                    break Ok(Some(next));
                }
                Err(fault) => refuse(fault).await,
            },
            // A stage with nothing configured may simply return.
            Some(ended) = stages.join_next() => {
                if let Err(fault) = ended.context("a stage crashed").flatten() {
                    break Err(fault);
                }
            }
        }
    };
    context.stop.cancel();
    let drained = tokio::time::timeout(GRACE, async {
        while let Some(ended) = stages.join_next().await {
            if let Ok(Err(fault)) = ended {
                error!("{fault:#}");
            }
        }
    });
    if drained.await.is_err() {
        stages.shutdown().await;
    }
    ending
}

fn forward_signals(context: &Context) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    let context = context.clone();
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = hang_up.recv() => context.request_reload(),
                _ = terminate.recv() => break,
                _ = interrupt.recv() => break,
            }
        }
        context.shutdown.cancel();
        // Whoever sent the signal is waiting for the process to end.
        context.restart.store(false, Ordering::Relaxed);
    });
    Ok(())
}
