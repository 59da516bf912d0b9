//! An engineer's commands on the store. They work whether or not the daemon is running.

use std::process::ExitCode;

use anyhow::ensure;
use bytesize::ByteSize;
use fundusgate_store::{QueueSummary, Store};

use super::ConfigFile;

/// The arguments of `retry`.
#[derive(clap::Args)]
pub struct RetryArgs {
    #[command(flatten)]
    config: ConfigFile,
    /// Only this destination's
    destination: Option<String>,
}

/// The arguments of `forget`.
#[derive(clap::Args)]
pub struct ForgetArgs {
    #[command(flatten)]
    config: ConfigFile,
    destination: String,
}

/// The arguments of `prune`.
#[derive(clap::Args)]
pub struct PruneArgs {
    #[command(flatten)]
    config: ConfigFile,
    /// How many of the newest studies to leave alone
    #[arg(long, value_name = "STUDIES")]
    keep: u32,
    /// Also delete images that no archive has confirmed. They are then lost for good
    #[arg(long)]
    even_undelivered: bool,
}

/// Queues parked objects again and, if no destination is named, parked procedure steps too.
pub fn retry(args: RetryArgs) -> anyhow::Result<ExitCode> {
    let store = args.config.open_store()?;
    if let Some(name) = &args.destination {
        queue(&store, name)?;
    }
    let steps = if args.destination.is_none() { store.retry_step_messages()? } else { 0 };
    println!("Queued again: {}", store.retry_parked(args.destination.as_deref())? + steps);
    Ok(ExitCode::SUCCESS)
}

/// Drops the queue of a destination that is no longer configured.
pub fn forget(args: ForgetArgs) -> anyhow::Result<ExitCode> {
    let (store, name) = (args.config.open_store()?, args.destination);
    ensure!(
        !queue(&store, &name)?.configured,
        "{name} is still in use: remove it from the configuration and restart first"
    );
    println!("No longer owed to {name}: {}", store.forget_destination(&name)?);
    Ok(ExitCode::SUCCESS)
}

/// Deletes the files of older studies.
pub fn prune(args: PruneArgs) -> anyhow::Result<ExitCode> {
    let store = args.config.open_store()?;
    // A running daemon has done this. Without it, nothing that older firmware delivered is pruned.
    if let (false, Ok(config)) = (store.is_claimed(), args.config.load()) {
        fundusgate_delivery::review_earlier_deliveries(&store, &config.destinations)?;
    }
    let pruned = store.prune_all_but(args.keep, args.even_undelivered)?;
    println!("Objects deleted: {} ({})", pruned.objects, ByteSize(pruned.bytes));
    Ok(ExitCode::SUCCESS)
}

fn queue(store: &Store, name: &str) -> anyhow::Result<QueueSummary> {
    let queue = store.summary()?.queues.into_iter().find(|queue| queue.destination == name);
    queue.ok_or_else(|| anyhow::anyhow!("no destination is named {name}: `fundusgate status` lists them"))
}
