//! Updates: firmware bundles, which RAUC installs, and model packs, which the daemon installs itself.

mod agent;
mod bundle;
mod keyring;
pub mod packs;
mod release;
mod signed_pack;
pub mod stick;
mod watch;

use std::fmt;
use std::path::Path;

use fundusgate_config::Config;
use fundusgate_screening::ModelInfo;

pub use self::agent::{Streamed, install as install_bundle, restart as restart_box, stream as stream_bundle};
pub use self::watch::{prove_without_store, run};

/// What an update turned out to be.
pub enum Installed {
    /// It runs after the next restart.
    Firmware,
    /// A running daemon takes it up by itself.
    Model(ModelInfo),
}

impl fmt::Display for Installed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Firmware => write!(f, "The firmware is installed, and runs once the box has restarted."),
            Self::Model(model) => write!(f, "The model {} {} is installed.", model.name, model.version),
        }
    }
}

/// Installs a bundle or a pack, whatever the file is called.
pub async fn install(config: &Config, file: &Path) -> anyhow::Result<Installed> {
    if signed_pack::is_pack(file)? {
        packs::install(config, file).await.map(Installed::Model)
    } else {
        agent::install(config, file).await.map(|()| Installed::Firmware)
    }
}

/// `A` or `B` on the appliance.
pub fn active_slot() -> Option<String> {
    boot_argument("rauc.slot")
}

/// Whether the boot loader gave up on the newest firmware.
fn has_fallen_back() -> bool {
    boot_argument("fundusgate.fallback").is_some_and(|value| value == "1")
}

fn boot_argument(name: &str) -> Option<String> {
    let arguments = std::fs::read_to_string("/proc/cmdline").ok()?;
    arguments.split_whitespace().find_map(|each| each.strip_prefix(name)?.strip_prefix('=')).map(Into::into)
}
