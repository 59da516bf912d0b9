//! The DICOM services that cameras and workstations call.
//!
//! Connections come in through [`listen::serve`] and go out through [`dial`], and only those two know
//! what kind of stream carries them.

mod access;
mod attributes;
mod audit;
mod commitment;
mod dial;
mod file_attributes;
mod listen;
mod matching;
mod mpps;
mod query;
mod receive;
mod retrieve;
mod session;
mod titles;
mod worklist;

use std::time::Duration;

use tracing::warn;

pub use dial::probe_peer;
pub use listen::{Ports, serve, tls_acceptor};
pub use mpps::probe_mpps;
pub use titles::{public_title, with_public_camera};
pub use worklist::probe_worklist;

use crate::daemon::Context;

type Association = fundusgate_dimse::Association<fundusgate_uplink::BoxedStream>;

pub async fn run(context: Context) -> anyhow::Result<()> {
    let background = async {
        tokio::join!(
            worklist::keep_fresh(&context),
            mpps::relay(&context),
            commitment::report_to_peers(&context),
            count_running_time(&context),
        );
        Ok(())
    };
    // All of this can be cut short at any point, as its work stays in the store until it is done.
    // Associations under way are tasks of their own, and outlive a reload.
    let stage = async { tokio::try_join!(listen::listen(&context), background).map(drop) };
    context.stop.run_until_cancelled(stage).await.unwrap_or(Ok(()))
}

async fn count_running_time(context: &Context) {
    const STEP: Duration = Duration::from_secs(10 * 60);
    while context.pause(STEP).await {
        match context.store.run(|store| store.pass_running_time(STEP)).await {
            Ok(0) => {}
            Ok(count) => warn!("gave up {count} storage commitment reports that no camera took in 30 days"),
            Err(fault) => warn!("old worklist items could not be cleared: {fault}"),
        }
    }
}
