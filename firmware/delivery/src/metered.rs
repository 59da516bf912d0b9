//! On a link that is paid for by the byte, results go first and images may wait for a better one.

use std::net::IpAddr;

use fundusgate_config::Destination;
use fundusgate_runtime::{Part, Runtime, system};
use fundusgate_store::Store;
use tokio::net::UdpSocket;

/// Whether only reports may go to this destination just now.
pub async fn holds_images(runtime: &Runtime, destination: &Destination) -> bool {
    let Some(network) = system::network() else { return false };
    let is_possible = network.links.iter().any(|link| link.metered && !link.addresses.is_empty());
    if !is_possible || !own_address(destination).await.is_some_and(|own| network.is_metered(own)) {
        return false;
    }
    let name = destination.name.clone();
    let holds = move |store: &Store| {
        // Waiting must never end in the camera being refused.
        let may_wait = network.settings.options.images_wait
            && store.waiting_bytes(name.as_str())? < store.disk_space()?.total / 2;
        let has_broker = Part::Broker.works(&store.conditions()?);
        Ok(may_wait || has_broker && !store.queued_messages(0, 1)?.is_empty())
    };
    runtime.store.run(holds).await.unwrap_or(false)
}

/// The address that a call would come from. Connecting a UDP socket sends nothing.
async fn own_address(destination: &Destination) -> Option<IpAddr> {
    let socket = UdpSocket::bind("0.0.0.0:0").await.ok()?;
    socket.connect(destination.server()).await.ok()?;
    Some(socket.local_addr().ok()?.ip())
}
