//! The camera's own Ethernet port on Linux: runs `fundusgate-camera-link` on a packet socket.
//!
//! ```no_run
//! # async fn example(runtime: fundusgate_runtime::Runtime, control: fundusgate_runtime::Control) -> anyhow::Result<()> {
//! let port = fundusgate_camera_port::CameraPort::default();
//! port.run(runtime, control.shutdown, |arrival| println!("{} has called", arrival.peer)).await
//! # }
//! ```

mod bridge;
mod interface;
mod packet_socket;
mod port;
mod system;

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fundusgate_camera_link::Service;
use fundusgate_config::{CameraLink, Config};
use fundusgate_messages::Condition;
use fundusgate_runtime::{Part, Runtime, lock};
use tokio::io::DuplexStream;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use tracing::info;

pub use self::port::Arrival;
use self::port::{Call, Plan, Port};

const CHECK_EVERY: Duration = Duration::from_secs(1);

/// The port. There is one for the process, because connections outlive the stage at a reload.
#[derive(Clone, Default)]
pub struct CameraPort {
    between_stages: Arc<Mutex<Option<Port>>>,
    calls: Arc<Mutex<Option<mpsc::Sender<Call>>>>,
}

impl CameraPort {
    /// The stage. No fault of the port ends it: the box still has images to deliver, and a page to show the fault.
    pub async fn run(
        self,
        runtime: Runtime,
        shutdown: CancellationToken,
        hand_over: impl Fn(Arrival),
    ) -> anyhow::Result<()> {
        let mut port = lock(&self.between_stages).take();
        if let Some(settings) = &runtime.config.camera_link {
            self.serve(&runtime, settings, &mut port, hand_over).await;
            if !shutdown.is_cancelled() {
                *lock(&self.between_stages) = port.take();
            }
        }
        self.stop(&mut port).await;
        Ok(())
    }

    async fn serve(
        &self,
        runtime: &Runtime,
        settings: &CameraLink,
        port: &mut Option<Port>,
        hand_over: impl Fn(Arrival),
    ) {
        let mut checks = tokio::time::interval(CHECK_EVERY);
        checks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut reported = None;
        loop {
            let fault = tokio::select! {
                biased;
                () = runtime.stop.cancelled() => return,
                _ = checks.tick() => self.keep_running(&runtime.config, settings, port).await.err(),
                Some(arrival) = async { Some(port.as_mut()?.next_arrival().await) } => match arrival {
                    Some(arrival) => {
                        hand_over(arrival);
                        continue;
                    }
                    None => {
                        self.stop(port).await;
                        Some(format!("the network stack on {} crashed, and is restarting", settings.interface))
                    }
                },
            };
            if reported.as_ref() != Some(&fault) {
                reported = Some(fault.clone());
                runtime.report(Part::CameraPort, fault).await;
            }
        }
    }

    /// Makes the running stack match the interface and the settings. It may run on in spite of the fault returned.
    async fn keep_running(
        &self,
        config: &Config,
        settings: &CameraLink,
        port: &mut Option<Port>,
    ) -> Result<(), String> {
        let name = &settings.interface;
        let interface = match interface::prepare(name) {
            Ok(interface) => interface,
            Err(fault) => {
                self.stop(port).await;
                return Err(fault);
            }
        };
        let plan =
            Plan { hardware: interface.hardware, subnet: settings.address, services: services(config) };
        if port.as_ref().is_none_or(|port| port.plan != plan) {
            self.stop(port).await;
            let (started, calls) = Port::start(plan).map_err(|error| match error.kind() {
                io::ErrorKind::PermissionDenied => {
                    format!("no permission to use {name}: give the daemon the capability CAP_NET_RAW")
                }
                _ => format!("cannot use {name}: {error}"),
            })?;
            info!("serving the camera's port {name} as {}", settings.address);
            *lock(&self.calls) = Some(calls);
            *port = Some(started);
        }
        port.iter().for_each(|port| port.set_plugged_in(interface.is_plugged_in));
        if !interface.is_plugged_in {
            return Err(format!(
                "{} to {name}: check the cable, and that the camera's PC is on",
                Condition::UNPLUGGED
            ));
        }
        interface.leak.map_or(Ok(()), Err)
    }

    async fn stop(&self, port: &mut Option<Port>) {
        if let Some(port) = port.take() {
            lock(&self.calls).take();
            port.stop().await;
        }
    }

    /// Whether the stack is running. Only the daemon runs it, so other commands cannot call through it.
    pub fn is_served(&self) -> bool {
        lock(&self.calls).is_some()
    }

    /// Calls a peer on this port.
    pub async fn connect(&self, host: Ipv4Addr, port: u16) -> io::Result<DuplexStream> {
        let down = || io::Error::other("the camera's port is not working: see the camera_link fault");
        let calls = lock(&self.calls).clone().ok_or_else(down)?;
        let (outcome, awaited) = oneshot::channel();
        calls.send(Call { peer: SocketAddrV4::new(host, port), outcome }).await.map_err(|_| down())?;
        let advise =
            |error| io::Error::other(format!("{error}: check peer.address and the camera PC's firewall"));
        awaited.await.map_err(|_| down())?.map_err(advise)
    }
}

/// These leave four sockets for calls back to the camera.
fn services(config: &Config) -> Vec<Service> {
    let service = |listen: SocketAddr, connections| Service { port: listen.port(), connections };
    let secure = config.dicom.tls.as_ref().map(|tls| service(tls.listen, 4));
    [service(config.dicom.listen, 12), service(config.web.listen, 12)].into_iter().chain(secure).collect()
}

/// The peer's address, if it is on the camera's port. Such a peer must never be called on the uplink.
pub async fn find(config: &Config, host: &str) -> Option<Ipv4Addr> {
    let subnet = config.camera_link.as_ref()?.address;
    tokio::net::lookup_host((host, 0)).await.ok()?.find_map(|address| match address.ip() {
        IpAddr::V4(address) if subnet.has_neighbour(address) => Some(address),
        _ => None,
    })
}
