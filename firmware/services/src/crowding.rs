//! Tells the engineer of a host that opens too many connections.

use std::sync::Arc;
use std::time::Duration;

use fundusgate_runtime::{Part, Runtime};

use crate::slots::Slots;
use crate::{dicom, http};

const CHECK_EVERY: Duration = Duration::from_secs(2);

/// Reports while connections are turned away or made to give way.
pub async fn watch(
    runtime: Runtime,
    dicom: Arc<dicom::Connections>,
    uploads: Arc<Slots>,
    http: Arc<http::Server>,
) -> anyhow::Result<()> {
    let mut reported = None;
    while runtime.pause(CHECK_EVERY).await {
        let crowds = [
            ("DICOM associations", dicom.associations.crowded_by()),
            ("DICOM connections", dicom.unassociated.crowded_by()),
            ("STOW-RS uploads", uploads.crowded_by()),
            ("web connections", http.crowded_by()),
        ];
        let crowds = crowds.iter().filter_map(|(what, host)| Some(format!("{what}, most from {}", (*host)?)));
        let crowds = crowds.collect::<Vec<_>>().join("; ");
        let fault = (!crowds.is_empty()).then(|| {
            format!("there are too many {crowds}. Idle ones give way: check what that host is running")
        });
        if fault != reported {
            runtime.report(Part::Connections, fault.clone()).await;
            reported = fault;
        }
    }
    Ok(())
}
