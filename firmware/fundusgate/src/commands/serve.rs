use std::process::ExitCode;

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
    start_logging(if args.verbose { Level::DEBUG } else { Level::INFO });
    block_on(daemon::run(Context::open(&args.config.path)?))?;
    Ok(ExitCode::SUCCESS)
}
