use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};
use std::sync::atomic::Ordering;

use tracing::Level;

use super::{ConfigFile, block_on, start_logging};
use crate::daemon::{self, Context};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    /// Log each step in detail
    #[arg(long, short)]
    verbose: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    crate::memory::return_large_blocks_when_freed();
    start_logging(if args.verbose { Level::DEBUG } else { Level::INFO });
    let (program, context) = (std::env::current_exe()?, Context::open(&args.config.path)?);
    let restart = context.restart.clone();
    block_on(daemon::run(context))?;
    // In place, so that it works with or without a supervisor.
    if restart.load(Ordering::Relaxed) {
        let fault = Command::new(program).args(std::env::args_os().skip(1)).exec();
        anyhow::bail!("cannot restart: {fault}");
    }
    Ok(ExitCode::SUCCESS)
}
