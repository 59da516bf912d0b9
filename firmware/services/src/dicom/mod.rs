//! The DICOM services that cameras and workstations call.
//!
//! Connections come in through `listen` and go out through `dial`, and only those two know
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
mod worklist;

use std::sync::Arc;
use std::time::Duration;

use fundusgate_camera_port::CameraPort;
use fundusgate_config::Dicom;
use fundusgate_pipeline::Intake;
use fundusgate_runtime::{AuditLog, Runtime};
use fundusgate_workers::Converter;
use tokio_util::sync::CancellationToken;
use tracing::warn;

use crate::slots::Slots;
pub use dial::{probe_peer, why_untried};
pub(crate) use listen::serve;
pub use listen::tls_acceptor;
pub use mpps::probe_mpps;
pub use worklist::probe_worklist;

type Association = fundusgate_dimse::Association<fundusgate_uplink::BoxedStream>;

/// The DICOM server under one configuration.
#[derive(Clone)]
pub struct Server {
    pub runtime: Runtime,
    /// Ends the associations, which outlive a reload.
    pub shutdown: CancellationToken,
    pub intake: Intake,
    pub converter: Converter,
    pub audit: AuditLog,
    pub camera_port: CameraPort,
    pub connections: Arc<Connections>,
}

/// The sockets and connections. There is one for the process, as they outlive a reload.
#[derive(Default)]
pub struct Connections {
    ports: listen::Ports,
    /// Those that have no association yet.
    pub(crate) unassociated: Slots,
    pub(crate) associations: Slots,
    holds: commitment::Holds,
}

impl Server {
    /// The stage.
    pub async fn run(self) -> anyhow::Result<()> {
        let runtime = &self.runtime;
        let background = async {
            tokio::join!(
                worklist::keep_fresh(runtime),
                mpps::relay(runtime),
                commitment::report_to_peers(&self),
                count_running_time(runtime),
            );
            Ok(())
        };
        // All of this can be cut short at any point, as its work stays in the store until it is done.
        let stage = async { tokio::try_join!(listen::listen(&self), background).map(drop) };
        runtime.stop.run_until_cancelled(stage).await.unwrap_or(Ok(()))
    }
}

impl Connections {
    /// Closes the ports that the settings no longer name, so that another stage may take them.
    pub fn keep_only(&self, settings: &Dicom) {
        self.ports.keep_only(settings);
    }
}

async fn count_running_time(runtime: &Runtime) {
    const STEP: Duration = Duration::from_secs(10 * 60);
    while runtime.pause(STEP).await {
        match runtime.store.run(|store| store.pass_running_time(STEP)).await {
            Ok(0) => {}
            Ok(count) => warn!("gave up {count} storage commitment reports that no camera took in 30 days"),
            Err(fault) => warn!("old worklist items could not be cleared: {fault}"),
        }
    }
}
