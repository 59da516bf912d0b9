//! Delivery: objects to each destination, and messages to the broker.

mod attempt;
mod broker;
mod comment;
pub mod commitment;
pub mod copies;
mod dimse;
mod link;
mod parcel;
mod policy;
mod probe;
mod review;
mod worker;

use tokio::task::JoinSet;

pub use self::broker::{probe_broker, run as broker};
pub use self::policy::text_objection;
pub use self::probe::probe_destination;
pub use self::review::review_earlier_deliveries;
use crate::daemon::Context;

/// Each destination has tasks of its own, so that none can hold up another.
pub async fn archives(context: Context) -> anyhow::Result<()> {
    let mut tasks = JoinSet::new();
    for destination in &context.config.destinations {
        tasks.spawn(worker::run(context.clone(), destination.clone()));
        tasks.spawn(commitment::run(context.clone(), destination.clone()));
    }
    if !context.config.destinations.is_empty() && !context.store.is_read_only() {
        tasks.spawn(crate::returns::record_signatures(context.clone()));
    }
    // Stopping in mid-transfer is safe: the object is sent again.
    while let Some(Some(ended)) = context.stop.run_until_cancelled(tasks.join_next()).await {
        ended?;
    }
    tasks.shutdown().await;
    Ok(())
}
