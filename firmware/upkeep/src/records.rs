//! Keeps the records database and its backup sound, and reports when they were not.

use std::time::{Duration, Instant};

use fundusgate_runtime::{Part, Runtime};
use fundusgate_store::{RecordsDamage, Store};

const SAVE_EVERY: Duration = Duration::from_secs(5);
const VERIFY_EVERY: Duration = Duration::from_secs(24 * 3600);
/// Damage is mended at once, but someone should hear of it: the disk may be failing.
const DAMAGE_SHOWN_FOR: Duration = Duration::from_secs(24 * 3600);

/// The stage. It saves new records every few seconds, and verifies them all once a day.
pub async fn watch(runtime: Runtime) -> anyhow::Result<()> {
    let (mut verified, mut damage) = (None::<Instant>, None);
    loop {
        let work = if verified.is_none_or(|at| at.elapsed() >= VERIFY_EVERY) {
            verified = Some(Instant::now());
            Store::verify_records
        } else {
            Store::save_records
        };
        let saved = runtime.store.run(work).await;
        if let Ok(Some(found)) = runtime.store.run(|store| Ok(store.take_records_damage())).await {
            damage = Some((found, Instant::now()));
        }
        damage = damage.filter(|(_, at)| at.elapsed() < DAMAGE_SHOWN_FOR);
        let fault = match saved {
            Err(fault) => Some(format!("new records are not backed up: {fault}")),
            Ok(()) => damage.map(|(found, _)| describe(found).into()),
        };
        runtime.report(Part::Records, fault).await;
        if !runtime.pause(SAVE_EVERY).await {
            return Ok(());
        }
    }
}

fn describe(damage: RecordsDamage) -> &'static str {
    match damage {
        RecordsDamage::Mended => {
            "the records database or its backup was damaged, and has been restored with nothing lost: \
             replace the disk if this comes back"
        }
        RecordsDamage::Lost => {
            "the index, the records database and its backup were all damaged, so accounts, the audit log, \
             corrections and referrals are lost: replace the disk, and make the accounts again"
        }
    }
}
