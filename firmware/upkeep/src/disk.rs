//! Keeps the disk's reserve free, and notices when it takes no writes.

use std::time::Duration;

use fundusgate_runtime::disk::{FULL, make_room};
use fundusgate_runtime::{Control, Part, Runtime};
use fundusgate_store::Store;
use tracing::info;

const CHECK_EVERY: Duration = Duration::from_secs(30);
const CHECK_UNWRITABLE_EVERY: Duration = Duration::from_secs(5);

/// Reports, pictures and other programs use the disk too, so room is not only made when an image arrives.
pub async fn watch(runtime: Runtime, control: Control) -> anyhow::Result<()> {
    let reserve = runtime.config.limits.disk_reserve;
    let mut was_faulty = false;
    loop {
        // Room first: a disk that is full to the last byte may only need pruning.
        let check = move |store: &Store| Ok((make_room(store, reserve, 0), store.check_writable()));
        let (room, writable) = runtime.store.run(check).await?;
        let wait = if writable.is_ok() { CHECK_EVERY } else { CHECK_UNWRITABLE_EVERY };
        if writable.is_ok() && runtime.store.is_read_only() {
            info!("the disk takes writes again: restarting");
            control.request_restart();
            return Ok(());
        }
        let fault = match writable.and(room) {
            Ok(room) => (!room).then(|| FULL.to_owned()),
            Err(fault) => Some(fault.to_string()),
        };
        // Or the page would go on telling the nurse not to send.
        if std::mem::replace(&mut was_faulty, fault.is_some()) && fault.is_none() {
            runtime.report(Part::Receiving, None).await;
        }
        runtime.report(Part::Disk, fault).await;
        let record = |store: &Store| {
            store.record_conditions();
            Ok(())
        };
        runtime.store.run(record).await?;
        tokio::select! {
            carry_on = runtime.pause(wait) => if !carry_on { return Ok(()) },
            () = runtime.condition_changed() => {}
        }
    }
}
