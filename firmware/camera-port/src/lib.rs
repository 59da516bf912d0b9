//! The camera's own port: keeps its stack running, and joins it to the DICOM and web services.

mod bridge;
mod interface;
mod packet_socket;
mod port;
mod system;

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::Mutex;
use std::time::Duration;

use fundusgate_camera_link::Service;
use fundusgate_messages::Condition;
use tokio::io::DuplexStream;
use tokio::sync::{mpsc, oneshot};
use tokio_rustls::TlsAcceptor;
use tracing::info;

use self::port::{Arrival, Call, Plan, Port};
use crate::config::{CameraLink, Config};
use crate::daemon::Context;
use crate::mutex::lock;
use crate::{dicom, web};

const CHECK_EVERY: Duration = Duration::from_secs(1);

// These are the process's, because connections outlive the stage at a reload.
static BETWEEN_STAGES: Mutex<Option<Port>> = Mutex::new(None);
static CALLS: Mutex<Option<mpsc::Sender<Call>>> = Mutex::new(None);

/// No fault of the port ends the stage: the box still has images to deliver, and a page to show the fault.
pub async fn run(context: Context) -> anyhow::Result<()> {
    let mut port = lock(&BETWEEN_STAGES).take();
    if let Some(settings) = &context.config.camera_link {
        serve(&context, settings, &mut port).await;
        if !context.shutdown.is_cancelled() {
            *lock(&BETWEEN_STAGES) = port.take();
        }
    }
    stop(&mut port).await;
    Ok(())
}

async fn serve(context: &Context, settings: &CameraLink, port: &mut Option<Port>) {
    // The DICOM stage reports a certificate that cannot be used.
    let tls = context.config.dicom.tls.as_ref().and_then(|tls| dicom::tls_acceptor(tls).ok());
    let mut checks = tokio::time::interval(CHECK_EVERY);
    checks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    let mut reported = None;
    loop {
        let fault = tokio::select! {
            biased;
            () = context.stop.cancelled() => return,
            _ = checks.tick() => keep_running(&context.config, settings, port).await.err(),
            Some(arrival) = async { Some(port.as_mut()?.next_arrival().await) } => match arrival {
                Some(arrival) => {
                    hand_over(context, arrival, tls.as_ref());
                    continue;
                }
                None => {
                    stop(port).await;
                    Some(format!("the network stack on {} crashed, and is restarting", settings.interface))
                }
            },
        };
        if reported.as_ref() != Some(&fault) {
            reported = Some(fault.clone());
            context.report(Condition::CAMERA_PORT, fault).await;
        }
    }
}

/// Makes the running stack match the interface and the settings. It may run on in spite of the fault returned.
async fn keep_running(config: &Config, settings: &CameraLink, port: &mut Option<Port>) -> Result<(), String> {
    let name = &settings.interface;
    let interface = match interface::prepare(name) {
        Ok(interface) => interface,
        Err(fault) => {
            stop(port).await;
            return Err(fault);
        }
    };
    let plan = Plan { hardware: interface.hardware, subnet: settings.address, services: services(config) };
    if port.as_ref().is_none_or(|port| port.plan != plan) {
        stop(port).await;
        let (started, calls) = Port::start(plan).map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied => {
                format!("no permission to use {name}: give the daemon the capability CAP_NET_RAW")
            }
            _ => format!("cannot use {name}: {error}"),
        })?;
        info!("serving the camera's port {name} as {}", settings.address);
        *lock(&CALLS) = Some(calls);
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

/// These leave four sockets for calls back to the camera.
fn services(config: &Config) -> Vec<Service> {
    let service = |listen: SocketAddr, connections| Service { port: listen.port(), connections };
    let secure = config.dicom.tls.as_ref().map(|tls| service(tls.listen, 4));
    [service(config.dicom.listen, 12), service(config.web.listen, 12)].into_iter().chain(secure).collect()
}

fn hand_over(context: &Context, Arrival { stream, peer, port }: Arrival, tls: Option<&TlsAcceptor>) {
    let (config, host) = (&context.config, (*peer.ip()).into());
    let is_secure = config.dicom.tls.as_ref().is_some_and(|tls| port == tls.listen.port());
    if port == config.web.listen.port() {
        web::serve_connection(context, Box::new(stream), host);
    } else if port == config.dicom.listen.port() {
        tokio::spawn(dicom::serve(context.clone(), stream, host, None));
    } else if is_secure && tls.is_some() {
        tokio::spawn(dicom::serve(context.clone(), stream, host, tls.cloned()));
    }
}

async fn stop(port: &mut Option<Port>) {
    if let Some(port) = port.take() {
        lock(&CALLS).take();
        port.stop().await;
    }
}

/// The peer's address, if it is on the camera's port. Such a peer must never be called on the uplink.
pub async fn find(config: &Config, host: &str) -> Option<Ipv4Addr> {
    let subnet = config.camera_link.as_ref()?.address;
    tokio::net::lookup_host((host, 0)).await.ok()?.find_map(|address| match address.ip() {
        IpAddr::V4(address) if subnet.has_neighbour(address) => Some(address),
        _ => None,
    })
}

/// Only the daemon serves the port, so other commands cannot call through it.
pub fn is_served() -> bool {
    lock(&CALLS).is_some()
}

pub async fn connect(host: Ipv4Addr, port: u16) -> io::Result<DuplexStream> {
    let down = || io::Error::other("the camera's port is not working: see the camera_link fault");
    let calls = lock(&CALLS).clone().ok_or_else(down)?;
    let (outcome, awaited) = oneshot::channel();
    calls.send(Call { peer: SocketAddrV4::new(host, port), outcome }).await.map_err(|_| down())?;
    let advise =
        |error| io::Error::other(format!("{error}: check peer.address and the camera PC's firewall"));
    awaited.await.map_err(|_| down())?.map_err(advise)
}
