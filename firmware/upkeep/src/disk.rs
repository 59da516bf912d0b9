//! Keeps the disk's reserve free, and notices when it takes no writes.

use std::time::Duration;

use bytesize::ByteSize;
use fundusgate_store::{Result, Store};
use tracing::info;

use crate::config::Reserve;
use crate::daemon::Context;

pub const PART: &str = "disk";
const CHECK_EVERY: Duration = Duration::from_secs(30);
const CHECK_UNWRITABLE_EVERY: Duration = Duration::from_secs(5);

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
    let mut was_faulty = false;
    loop {
        // Room first: a disk that is full to the last byte may only need pruning.
        let check = move |store: &Store| Ok((make_room(store, reserve, 0), store.check_writable()));
        let (room, writable) = context.store.run(check).await?;
        let wait = if writable.is_ok() { CHECK_EVERY } else { CHECK_UNWRITABLE_EVERY };
        if writable.is_ok() && context.store.is_read_only() {
            info!("the disk takes writes again: restarting");
            context.request_restart();
            return Ok(());
        }
        let fault = match writable.and(room) {
            Ok(room) => (!room).then(|| FULL.to_owned()),
            Err(fault) => Some(fault.to_string()),
        };
        // Or the page would go on telling the nurse not to send.
        if std::mem::replace(&mut was_faulty, fault.is_some()) && fault.is_none() {
            context.report("receiving", None).await;
        }
        context.report(PART, fault).await;
        let record = |store: &Store| {
            store.record_conditions();
            Ok(())
        };
        context.store.run(record).await?;
        tokio::select! {
            carry_on = context.pause(wait) => if !carry_on { return Ok(()) },
            () = context.condition_changed.notified() => {}
        }
    }
}
