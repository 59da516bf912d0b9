//! Associations that these services open: back to a peer, or to the information system upstream.

use std::time::Duration;

use fundusgate_camera_port::CameraPort;
use fundusgate_config::{Config, Peer};
use fundusgate_dimse::{Error, Proposal, Rejection, Request, uid};
use fundusgate_uplink::tls::ClientTls;
use fundusgate_uplink::{BoxedStream, DicomUrl};

use super::Association;

/// How long a test of a peer may take.
pub const PROBE_TIME: Duration = Duration::from_secs(20);

/// Every call back to a peer gets its stream here.
async fn dial_peer(
    config: &Config,
    camera_port: &CameraPort,
    url: &DicomUrl,
) -> fundusgate_uplink::Result<BoxedStream> {
    let identity = config.dicom.tls.clone().map_or_else(ClientTls::default, |tls| ClientTls {
        ca_file: tls.ca_file,
        cert_file: Some(tls.cert_file),
        key_file: Some(tls.key_file),
    });
    match fundusgate_camera_port::find(config, &url.host).await {
        Some(host) => fundusgate_uplink::dial_by(camera_port.connect(host, url.port), url, &identity).await,
        None => fundusgate_uplink::dial(url, &identity).await,
    }
}

/// Opens an association to a listed peer, through the camera's port if it is there.
pub async fn call_peer(
    config: &Config,
    camera_port: &CameraPort,
    peer: &Peer,
    proposals: Vec<Proposal>,
) -> Result<Association, String> {
    let (ae_title, host) = (peer.ae_title.clone(), peer.address.host.clone());
    let port = peer
        .address
        .port
        .ok_or_else(|| format!("{ae_title} has no port to call: add one to peer.address"))?;
    let url = DicomUrl { ae_title, host, port, tls: peer.tls };
    associate(config, &url, dial_peer(config, camera_port, &url).await, proposals).await
}

/// Opens an association to the worklist or MPPS server.
pub async fn call_upstream(
    config: &Config,
    url: &DicomUrl,
    tls: &ClientTls,
    proposals: Vec<Proposal>,
) -> Result<Association, String> {
    associate(config, url, fundusgate_uplink::dial(url, tls).await, proposals).await
}

async fn associate(
    config: &Config,
    url: &DicomUrl,
    stream: fundusgate_uplink::Result<BoxedStream>,
    proposals: Vec<Proposal>,
) -> Result<Association, String> {
    let stream = stream.map_err(|error| format!("{}: {error}", url.ae_title))?;
    let calling = config.dicom.ae_title.clone();
    let request =
        Request { calling, called: url.ae_title.clone(), proposals, silence: config.limits.silence };
    Association::request(stream, &request).await.map_err(|error| match error {
        Error::Rejected(Rejection::CALLING_TITLE) => {
            format!("{}: register {} there", blame(url, &error), request.calling)
        }
        Error::Rejected(Rejection::CALLED_TITLE) => format!("{}: check its AE title", blame(url, &error)),
        _ => blame(url, &error),
    })
}

/// Puts a peer's AE title and address before what is said of it.
pub fn blame(url: &DicomUrl, what: impl std::fmt::Display) -> String {
    format!("{} ({}): {what}", url.ae_title, url.address())
}

/// Why the way back to a peer cannot be tried, if it cannot.
pub async fn why_untried(config: &Config, camera_port: &CameraPort, peer: &Peer) -> Option<String> {
    let name = format!("{} ({})", peer.ae_title, peer.address);
    if peer.address.port.is_none() {
        return Some(format!("{name} has no port, so the box never calls it"));
    }
    let is_out_of_reach =
        !camera_port.is_served() && fundusgate_camera_port::find(config, &peer.address.host).await.is_some();
    is_out_of_reach
        .then(|| format!("{name} was not tried: only the daemon can call through the camera's port"))
}

/// Tries the way back to a peer, and says in plain words how it went. Ask [`why_untried`] first.
pub async fn probe_peer(config: &Config, camera_port: &CameraPort, peer: &Peer) -> Result<String, String> {
    let name = format!("{} ({})", peer.ae_title, peer.address);
    let probe = async {
        let proposals = vec![Proposal::uncompressed(uid::VERIFICATION)];
        let mut association = call_peer(config, camera_port, peer, proposals).await.map_err(|cause| {
            format!("{cause}. It can still send images: only commitment reports and C-MOVE need this port")
        })?;
        let verdict = match association.echo().await {
            Ok(status) if status.is_success() => Ok(format!("{name} answered an echo")),
            Ok(status) => Err(format!("{name} answered an echo with {status}")),
            Err(Error::NoContext(_)) => {
                Ok(format!("{name} accepted an association, but has no echo service"))
            }
            Err(error) => Err(format!("{name}: {error}")),
        };
        let _ = association.release().await;
        verdict
    };
    let silent =
        |_| Err(format!("{name} did not answer in {} s: check that it is switched on", PROBE_TIME.as_secs()));
    tokio::time::timeout(PROBE_TIME, probe).await.unwrap_or_else(silent)
}
