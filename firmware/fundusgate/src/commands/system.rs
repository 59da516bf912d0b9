use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use fundusgate_config::Config;
use fundusgate_network::{Manager, Needs, Settings};
use fundusgate_runtime::system;
use fundusgate_store::{Store, write_durably};
use fundusgate_upkeep::provision::{SYSTEM_FOLDER, addresses};
use fundusgate_upkeep::settings::load_or_kept;
use fundusgate_upkeep::system::reach;

use super::{ConfigFile, block_on, start_logging};

const LONGEST_CHANGE: u64 = 4096;

/// The arguments of `system`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    /// Work on the system under this folder
    #[arg(long, value_name = "FOLDER", default_value = "/", global = true)]
    root: PathBuf,
    #[command(subcommand)]
    job: Job,
}

#[derive(clap::Subcommand)]
enum Job {
    /// Name the ports, join Wi-Fi and fail over between links, for as long as the box runs
    Network {
        /// The time between two looks at the links
        #[arg(long, default_value = "5s", value_parser = humantime::parse_duration)]
        pace: Duration,
    },
    /// Save the change of the links' settings that is on standard input
    ChangeNetwork,
    /// Add the box's addresses to the report in a folder
    Report { folder: PathBuf },
    /// Print 2 if the box reaches its broker, else 1 if it has an address, else 0
    Reach,
}

/// Does one job of the appliance's scripts, as root.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = args.root.join(SYSTEM_FOLDER).join(Settings::FILE);
    let config = || load_or_kept(&args.config.path).map(|(config, _)| config);
    match &args.job {
        Job::Network { pace } => {
            start_logging(tracing::Level::INFO);
            let of = |config: Config| Needs {
                servers: config.servers(),
                camera_port: config.camera_link.is_some(),
            };
            let needs = || config().map(of).unwrap_or_default();
            block_on(Manager::new(settings, system::folder()).run(*pace, needs))?;
        }
        Job::ChangeNetwork => change_network(&settings)?,
        Job::Report { folder } => addresses::add(folder)?,
        Job::Reach => {
            let data = config()?.device.data_dir;
            let store = Store::exists(&data).then(|| Store::open(&data).ok()).flatten();
            let conditions = store.and_then(|store| store.conditions().ok()).unwrap_or_default();
            println!("{}", reach::judge(&conditions) as u8);
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn change_network(file: &Path) -> anyhow::Result<()> {
    // The parser's own message may quote a password.
    let change = serde_json::from_reader(std::io::stdin().take(LONGEST_CHANGE)).ok();
    let changed = Settings::load(file).unwrap_or_default().changed(change.context("unknown request")?)?;
    write_durably(file, &serde_json::to_vec(&changed)?).context("cannot save the settings")
}
