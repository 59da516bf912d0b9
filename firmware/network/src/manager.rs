//! Root's loop: names the ports, joins Wi-Fi, probes the links and routes through the best.

use std::collections::HashMap;
use std::fs::{self, Permissions};
use std::io::Write;
use std::net::{IpAddr, SocketAddr};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fundusgate_messages::{Link, LinkKind, LinkState};
use futures_util::future::{join_all, select_ok};
use tempfile::NamedTempFile;
use tokio::net::{TcpSocket, lookup_host};
use tokio::time::timeout;
use tracing::{info, warn};

use crate::failover::{self, Record, Route};
use crate::kernel::{self, Port};
use crate::ports::{self, UsbPort};
use crate::wifi::Supplicant;
use crate::{Adapter, Server, Settings, Status};

/// A saturated or satellite link is slow, and still works.
const PROBE_PATIENCE: Duration = Duration::from_secs(10);
/// A probe is a few hundred bytes, which may be paid for.
const LOOKS_PER_PROBE: u32 = 6;
/// A phone or modem gives the box an address within a minute. A camera never does.
const LOOKS_FOR_AN_ADDRESS: u32 = 12;
/// The kind of the link in use, as one word, for the appliance's scripts.
const LINK_IN_USE: &str = "link";

/// What the daemon's configuration asks of the network.
#[derive(Default)]
pub struct Needs {
    /// A link works if one of these answers through it.
    pub servers: Vec<Server>,
    /// Whether the camera is to have a port of its own.
    pub camera_port: bool,
}

/// Keeps the links working. It needs root.
pub struct Manager {
    settings_file: PathBuf,
    status_folder: PathBuf,
    supplicant: Supplicant,
    records: HashMap<String, Record>,
    /// The addresses that are probed. They outlast a name server that has gone with its link.
    targets: Vec<SocketAddr>,
    probed: Option<Instant>,
    /// For each USB port, by its index, while it has been connected. `None` once it has had an address.
    looks_without_address: HashMap<u32, Option<u32>>,
    status: Option<Status>,
}

impl Manager {
    /// It reads the settings anew at each look, and writes a [`Status`] into the folder.
    pub fn new(settings_file: PathBuf, status_folder: PathBuf) -> Self {
        let (supplicant, records, targets, probed, looks_without_address, status) = Default::default();
        Self {
            settings_file,
            status_folder,
            supplicant,
            records,
            targets,
            probed,
            looks_without_address,
            status,
        }
    }

    /// Takes a look at this pace, for ever.
    pub async fn run(mut self, pace: Duration, needs: impl Fn() -> Needs) -> anyhow::Result<()> {
        loop {
            let is_due = self.probed.is_none_or(|probed| probed.elapsed() >= pace * LOOKS_PER_PROBE);
            if is_due && self.status.is_some() {
                self.probe(&needs).await;
                self.probed = Some(Instant::now());
            }
            let status = self.look(&needs).await;
            if self.status.as_ref() != Some(&status) {
                self.publish(status)?;
            }
            tokio::time::sleep(pace).await;
        }
    }

    /// A step that fails stops no other.
    async fn look(&mut self, needs: impl Fn() -> Needs) -> Status {
        let mut faults = Vec::new();
        let settings = or_default(Settings::load(&self.settings_file), &mut faults);
        let ports = or_default(kernel::ports().await, &mut faults);
        let usb = self.usb_ports(&ports, needs);
        let adapters = or_default(name_ports(&ports, usb, &settings).await, &mut faults);
        if ports.iter().any(|port| port.name == ports::WIFI) {
            or_default(self.supplicant.follow(&settings).await, &mut faults);
        } else if !settings.wifi.is_empty() {
            faults.push("a Wi-Fi network is set up, but this board has no Wi-Fi".into());
        }
        let joined = self.supplicant.joined().await;
        let metered = |kind| match kind {
            LinkKind::Ethernet => false,
            LinkKind::Wifi => joined.as_ref().is_some_and(|wifi| wifi.metered),
            LinkKind::Mobile => settings.options.mobile_metered,
        };
        let defaults = or_default(kernel::default_routes().await, &mut faults);
        let mut links: Vec<_> = ports.iter().filter_map(|port| self.link(port, &defaults, metered)).collect();
        links.sort_by_key(|link| (link.metered, link.kind));
        let chosen = failover::choose(&links).map(|link| link.name.clone()).unwrap_or_default();
        links.iter_mut().for_each(|link| link.in_use = link.name == chosen);

        let router = |route: &Route| Some((links.iter().find(|link| link.name == route.port)?, route.router));
        let routes = failover::routes(&chosen, &defaults.iter().filter_map(router).collect::<Vec<_>>());
        or_default(kernel::set_routes(&routes).await, &mut faults);
        let (joined, settings) = (joined.map(|wifi| wifi.name), settings.without_passwords());
        Status { links, adapters, joined, settings, fault: faults.into_iter().next() }
    }

    fn link(&self, port: &Port, defaults: &[Route], metered: impl Fn(LinkKind) -> bool) -> Option<Link> {
        let kind = ports::kind(&port.name)?;
        let state = if !port.is_connected() {
            LinkState::Down
        } else if defaults.iter().all(|route| route.port != port.name) {
            LinkState::Local
        } else if self.records.get(&port.name).is_some_and(|record| record.silent) {
            LinkState::Silent
        } else {
            LinkState::Online
        };
        let (name, mac, addresses) = (port.name.clone(), port.mac.clone(), port.addresses());
        Some(Link { name, kind, state, metered: metered(kind), in_use: false, mac, addresses })
    }

    /// Tries the links in their order until one answers. With nothing to choose between, none is tried.
    async fn probe(&mut self, needs: impl Fn() -> Needs) {
        let links = self.status.iter().flat_map(|status| &status.links);
        let routed = links.filter(|link| matches!(link.state, LinkState::Online | LinkState::Silent));
        let routed: Vec<_> = routed.map(|link| link.name.clone()).collect();
        let servers = if routed.len() > 1 { needs().servers } else { Vec::new() };
        let found = public_addresses(&servers).await;
        if servers.is_empty() || !found.is_empty() {
            self.targets = found;
        }
        self.records.retain(|port, _| routed.contains(port) && !self.targets.is_empty());
        for port in routed.into_iter().filter(|_| !self.targets.is_empty()) {
            let answered = answers(&port, &self.targets).await;
            self.records.entry(port).or_default().note(answered);
            if answered {
                break;
            }
        }
    }

    fn publish(&mut self, status: Status) -> anyhow::Result<()> {
        let states = status.links.iter().map(|link| {
            format!("{} {:?}{}", link.name, link.state, if link.in_use { ", in use" } else { "" })
        });
        info!("{}", states.collect::<Vec<_>>().join("; "));
        if let Some(fault) = &status.fault {
            warn!("{fault}");
        }
        let in_use =
            serde_json::to_value(status.links.iter().find(|link| link.in_use).map(|link| link.kind))?;
        self.write(LINK_IN_USE, in_use.as_str().unwrap_or_default().as_bytes())?;
        self.write(Status::FILE, &serde_json::to_vec(&status)?)?;
        self.status = Some(status);
        Ok(())
    }

    fn write(&self, name: &str, contents: &[u8]) -> anyhow::Result<()> {
        let mut file = NamedTempFile::new_in(&self.status_folder)?;
        file.write_all(contents)?;
        fs::set_permissions(&file, Permissions::from_mode(0o644))?;
        file.persist(self.status_folder.join(name))?;
        Ok(())
    }

    /// The USB ports. Only a box that is set up for the camera's port looks for it among the unknown ones.
    fn usb_ports(&mut self, ports: &[Port], needs: impl Fn() -> Needs) -> Vec<UsbPort> {
        let earlier = std::mem::take(&mut self.looks_without_address);
        let on_usb = |port: &Port| {
            let usb = port.on_usb()?;
            let looks = earlier.get(&usb.index).copied().unwrap_or(Some(0));
            let looks = looks.filter(|_| port.addresses().is_empty());
            let looks = looks.map(|looks| looks.saturating_add(port.is_connected().into()));
            self.looks_without_address.insert(usb.index, looks);
            let is_silent = looks >= Some(LOOKS_FOR_AN_ADDRESS) || usb.name == ports::CAMERA;
            Some(UsbPort { may_be_cameras: is_silent && !usb.is_adapter() && needs().camera_port, ..usb })
        };
        ports.iter().filter_map(on_usb).collect()
    }
}

fn or_default<T: Default>(outcome: anyhow::Result<T>, faults: &mut Vec<String>) -> T {
    outcome.map_err(|fault| faults.push(format!("{fault:#}"))).unwrap_or_default()
}

/// Ports that must swap names all give theirs up first.
async fn name_ports(ports: &[Port], usb: Vec<UsbPort>, settings: &Settings) -> anyhow::Result<Vec<Adapter>> {
    let others =
        ports.iter().map(|port| port.name.clone()).filter(|name| usb.iter().all(|on| on.name != *name));
    let names = ports::names(&usb, &settings.options.camera_adapter, &others.collect::<Vec<_>>());
    let misnamed: Vec<_> = usb.iter().zip(&names).filter(|(port, name)| port.name != **name).collect();
    let neutral = |port: &UsbPort| format!("usbnet{}", port.index);
    for (port, _) in misnamed.iter().filter(|(port, _)| port.name != neutral(port)) {
        kernel::rename(&port.name, &neutral(port)).await?;
    }
    for (port, name) in misnamed {
        kernel::rename(&neutral(port), name).await?;
    }
    let adapter = |(port, name): (UsbPort, _)| Adapter { name, mac: port.mac, product: port.product };
    Ok(usb.into_iter().zip(names).map(adapter).collect())
}

/// A private address answers whether or not the link leads beyond the clinic, so it shows nothing.
async fn public_addresses(servers: &[Server]) -> Vec<SocketAddr> {
    let found =
        join_all(servers.iter().map(|server| timeout(PROBE_PATIENCE, lookup_host(server.clone())))).await;
    let is_public = |address: &SocketAddr| match address.ip() {
        IpAddr::V4(ip) => !(ip.is_private() || ip.is_loopback() || ip.is_link_local()),
        IpAddr::V6(_) => false,
    };
    found.into_iter().flatten().flatten().filter_map(|mut addresses| addresses.find(is_public)).collect()
}

async fn answers(port: &str, targets: &[SocketAddr]) -> bool {
    let call = |&target| {
        Box::pin(async move {
            let socket = TcpSocket::new_v4()?;
            socket.bind_device(Some(port.as_bytes()))?;
            socket.connect(target).await
        })
    };
    matches!(timeout(PROBE_PATIENCE, select_ok(targets.iter().map(call))).await, Ok(Ok(_)))
}
