//! What the pages work with.

use std::sync::{Arc, Mutex};

use fundusgate_access::{Cookie, Sessions, Throttle};
use fundusgate_camera_port::CameraPort;
use fundusgate_pipeline::Intake;
use fundusgate_runtime::{AuditLog, Control, Runtime};
use fundusgate_store::{Account, Store};
use fundusgate_upkeep::health::Vitals;
use fundusgate_upkeep::update::Installed;
use fundusgate_workers::Converter;
use std::time::Instant;
use tokio::sync::Semaphore;
use tracing::info;

/// The page under one configuration.
#[derive(Clone)]
pub struct Site {
    pub runtime: Runtime,
    pub control: Control,
    pub vitals: Vitals,
    pub audit: AuditLog,
    pub camera_port: CameraPort,
    pub intake: Intake,
    pub converter: Converter,
    /// Everything is make-believe and on loopback, so the page needs no sign-in.
    pub demo: bool,
    pub state: Arc<SiteState>,
}

/// What outlives a reload, so that saving a setting signs nobody out.
#[derive(Default)]
pub struct SiteState {
    pub(crate) lanes: Lanes,
    pub(crate) sessions: Mutex<Sessions<Account>>,
    pub(crate) throttle: Mutex<Throttle>,
    /// Held from reading the configuration file to writing it.
    pub(crate) editing: Mutex<()>,
    pub(crate) update: Mutex<Progress>,
}

impl Site {
    /// Logs the code that makes the first account, while there is none.
    pub async fn announce_first_account(&self) {
        if !self.demo
            && let Ok(Some(code)) = self.runtime.store.run(Store::first_account_code).await
        {
            info!("the page has no account yet: make the first with the one-time code {code}");
        }
    }

    /// It has two names, because a browser lets no plain page replace a cookie that HTTPS has set.
    pub(crate) fn cookie(&self) -> Cookie {
        let secure = self.runtime.config.web.cert_file.is_some();
        Cookie { name: if secure { "__Host-fundusgate" } else { "fundusgate" }, secure }
    }
}

/// A page's handler blocks, so it waits for a place in its lane. That bounds the threads and memory
/// that browsers can take from receiving, and keeps slow work from holding up the quick.
#[derive(Clone, Copy)]
pub enum Lane {
    Quick,
    /// One at a time, so that no guess overtakes the count of the guesses before it.
    Password,
    Slow,
    /// The counts read every delivery, and anyone may ask for them.
    Metrics,
    /// A file may take minutes to arrive. Only here is a form with one taken.
    Upload,
}

pub struct Lanes([Arc<Semaphore>; 5]);

impl Default for Lanes {
    fn default() -> Self {
        Self([4, 1, 2, 1, 3].map(|places| Arc::new(Semaphore::new(places))))
    }
}

impl Lanes {
    pub fn get(&self, lane: Lane) -> Arc<Semaphore> {
        self.0[lane as usize].clone()
    }
}

/// The latest update begun on the page. It outlives the reload that a new model causes.
#[derive(Default)]
pub enum Progress {
    #[default]
    None,
    Installing,
    Ended(anyhow::Result<Installed>, Instant),
}
