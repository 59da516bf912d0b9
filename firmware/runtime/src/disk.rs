//! Making room on the disk, for every stage that writes.

use bytesize::ByteSize;
use fundusgate_config::Reserve;
use fundusgate_store::{Result, Store};
use tracing::info;

/// The fault when [`make_room`] finds none.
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
