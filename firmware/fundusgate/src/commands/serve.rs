use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

use tracing::Level;

use super::{ConfigFile, block_on, start_logging};
use crate::daemon::Daemon;

/// The arguments of `serve`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    /// Log each step in detail
    #[arg(long, short)]
    verbose: bool,
}

/// Runs the daemon until it stops, and starts it afresh if it asks for that.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    fundusgate_workers::memory::return_large_blocks_when_freed();
    let warnings = start_logging(if args.verbose { Level::DEBUG } else { Level::INFO });
    let (program, daemon) = (std::env::current_exe()?, Daemon::open(&args.config.path, warnings, false)?);
    let control = daemon.control.clone();
    block_on(daemon.run())?;
    // In place, so that it works with or without a supervisor.
    if control.wants_restart() {
        let fault = Command::new(program).args(std::env::args_os().skip(1)).exec();
        anyhow::bail!("cannot restart: {fault}");
    }
    Ok(ExitCode::SUCCESS)
}
