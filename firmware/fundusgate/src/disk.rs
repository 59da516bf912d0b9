//! Keeps the disk's reserve free.

use std::time::Duration;

use bytesize::ByteSize;
use fundusgate_store::{Result, Store};
use tracing::info;

use crate::config::Reserve;
use crate::daemon::Context;

const CHECK_EVERY: Duration = Duration::from_secs(30);

pub const FULL: &str = "the disk is full down to limits.disk_reserve, and holds only images that no destination \
                        has confirmed: restore the link to the archive";

/// Prunes the oldest delivered studies until `bytes` fit above the reserve, and says whether they do.
pub fn make_room(store: &Store, reserve: Reserve, bytes: u64) -> Result<bool> {
    loop {
        let disk = store.disk_space()?;
        if disk.free >= reserve.bytes_of(disk.total).saturating_add(bytes) {
            return Ok(true);
        }
        let pruned = store.prune_oldest_study()?;
        if pruned.objects == 0 {
            return Ok(false);
        }
        info!("pruned {} delivered objects ({}) to make room", pruned.objects, ByteSize(pruned.bytes));
    }
}

/// Reports, pictures and other programs use the disk too, so room is not only made when an image arrives.
pub async fn watch(context: Context) -> anyhow::Result<()> {
    let reserve = context.config.limits.disk_reserve;
    loop {
        let fault = match context.store.run(move |store| make_room(store, reserve, 0)).await {
            Ok(room) => (!room).then(|| FULL.to_owned()),
            Err(fault) => Some(fault.to_string()),
        };
        context.report("disk", fault).await;
        if !context.pause(CHECK_EVERY).await {
            return Ok(());
        }
    }
}
