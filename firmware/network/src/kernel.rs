//! Reads and changes the kernel's ports and routes, through `ip` and sysfs.

use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::process::Command;

use crate::failover::Route;
use crate::ports::UsbPort;

const PATIENCE: Duration = Duration::from_secs(30);
/// Marks the routes that are ours. No routing daemon uses this number.
const PROTOCOL: &str = "197";

/// A port, as `ip address` shows it.
#[derive(Deserialize)]
pub struct Port {
    #[serde(rename = "ifname")]
    pub name: String,
    ifindex: u32,
    #[serde(default, rename = "address")]
    pub mac: String,
    flags: Vec<String>,
    #[serde(default)]
    addr_info: Vec<Address>,
}

#[derive(Deserialize)]
struct Address {
    local: IpAddr,
}

impl Port {
    pub fn is_connected(&self) -> bool {
        let has = |flag| self.flags.iter().any(|each| each == flag);
        has("LOWER_UP") && !has("DORMANT") && !has("NO-CARRIER")
    }

    /// Its IPv4 addresses.
    pub fn addresses(&self) -> Vec<IpAddr> {
        self.addr_info.iter().map(|each| each.local).filter(IpAddr::is_ipv4).collect()
    }

    /// What it is, if it is a wired port on USB.
    pub fn on_usb(&self) -> Option<UsbPort> {
        let folder = Path::new("/sys/class/net").join(&self.name);
        let read = |name| Some(std::fs::read_to_string(folder.join(name)).ok()?.trim().to_owned());
        let driver = folder.join("device/driver").read_link().ok()?.file_name()?.to_str()?.to_owned();
        (!folder.join("phy80211").exists()).then_some(UsbPort {
            name: self.name.clone(),
            index: self.ifindex,
            mac: self.mac.clone(),
            driver,
            vendor: read("device/../idVendor")?,
            product: read("device/../product").unwrap_or_default(),
            may_be_cameras: false,
        })
    }
}

/// A route, as `ip route` shows it.
#[derive(Deserialize)]
struct Shown {
    dst: String,
    #[serde(default)]
    dev: String,
    gateway: Option<Ipv4Addr>,
    #[serde(default)]
    metric: u32,
}

/// What a program printed, if it succeeded.
pub async fn run(program: &str, arguments: &[&str]) -> anyhow::Result<String> {
    let output = Command::new(program).args(arguments).kill_on_drop(true).output();
    let output = tokio::time::timeout(PATIENCE, output).await.with_context(|| format!("{program} hangs"))?;
    let output = output.with_context(|| format!("cannot run {program}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program} {}: {}", arguments.join(" "), complaint.trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

async fn show<T: DeserializeOwned>(arguments: &[&str]) -> anyhow::Result<Vec<T>> {
    serde_json::from_str(&run("ip", &[&["-json"], arguments].concat()).await?).context("cannot understand ip")
}

pub async fn ports() -> anyhow::Result<Vec<Port>> {
    show(&["address"]).await
}

async fn routes(selector: &[&str]) -> anyhow::Result<Vec<Route>> {
    let mut shown: Vec<Shown> = show(&[&["-4", "route", "show"], selector].concat()).await?;
    shown.sort_by_key(|route| route.metric);
    let route = |route: Shown| Some(Route { to: route.dst, port: route.dev, router: route.gateway? });
    Ok(shown.into_iter().filter_map(route).collect())
}

/// The one that the kernel prefers comes first.
pub async fn default_routes() -> anyhow::Result<Vec<Route>> {
    routes(&["default"]).await
}

/// Makes our own routes these, and leaves the system's alone.
pub async fn set_routes(wanted: &[Route]) -> anyhow::Result<()> {
    let present = routes(&["proto", PROTOCOL]).await?;
    for old in present.iter().filter(|old| wanted.iter().all(|new| new.to != old.to)) {
        run("ip", &["route", "delete", &old.to, "proto", PROTOCOL]).await?;
    }
    for Route { to, port, router } in wanted.iter().filter(|new| !present.contains(new)) {
        // The high metric lets a route to the same place that the clinic's DHCP server gave come first.
        let (via, rest) = (router.to_string(), ["onlink", "proto", PROTOCOL, "metric", "5000"]);
        run("ip", &[&["route", "replace", to, "via", &via, "dev", port], &rest[..]].concat()).await?;
    }
    Ok(())
}

/// systemd-networkd then brings the port up in its new role.
pub async fn rename(from: &str, to: &str) -> anyhow::Result<()> {
    run("ip", &["link", "set", "dev", from, "down"]).await?;
    run("ip", &["address", "flush", "dev", from]).await?;
    run("ip", &["link", "set", "dev", from, "name", to]).await.map(drop)
}
