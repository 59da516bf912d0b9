//! Checks the interface, and keeps the kernel off it.

use std::net::{IpAddr, Ipv6Addr};
use std::path::Path;
use std::{fs, io};

use crate::system::Netdevice;

/// What every IPv4 host must be able to take.
const SMALLEST_MTU: usize = 576;

/// What the stack needs to know of an interface.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hardware {
    /// The kernel's number for it.
    pub index: u32,
    /// Its MAC address.
    pub address: [u8; 6],
    pub mtu: usize,
}

/// An interface that is fit to be served.
pub struct Interface {
    pub hardware: Hardware,
    pub is_plugged_in: bool,
    /// A way for the camera to reach the kernel. It is reported, but is no reason to refuse images.
    pub leak: Option<String>,
}

/// Brings the interface up if it may. The error says why it cannot be served.
pub fn prepare(name: &str) -> Result<Interface, String> {
    let explain = |error: io::Error| match error.raw_os_error() {
        Some(libc::ENODEV) => {
            format!("there is no interface {name}: plug its adapter in, or correct camera_link.interface")
        }
        _ => format!("cannot examine {name}: {error}"),
    };
    let device = Netdevice::new(name).map_err(explain)?;
    let address = device.ethernet_address().map_err(explain)?.filter(|&address| address != [0; 6]);
    let hardware = Hardware {
        index: device.index().map_err(explain)?,
        address: address
            .ok_or_else(|| format!("{name} is not an Ethernet port: correct camera_link.interface"))?,
        mtu: device.mtu().map_err(explain)? as usize,
    };
    if hardware.mtu < SMALLEST_MTU {
        return Err(format!("{name} has an MTU of only {}: set it to 1500", hardware.mtu));
    }
    // If this were the uplink, going on would cut the box off and hand out leases to the whole clinic.
    let advice = "correct camera_link.interface, or take the port out of the system's network settings";
    if let Some(address) = kernel_addresses(&device, name).iter().find(|address| !is_link_local(address)) {
        return Err(format!("{name} is in use by the system, with the address {address}: {advice}"));
    }
    if Path::new(&format!("/sys/class/net/{name}/master")).exists() {
        return Err(format!("{name} is in use by the system, in a bridge or bond: {advice}"));
    }

    let leak = keep_kernel_off(&device, name).err();
    if !device.is_up().map_err(explain)? {
        device.bring_up().map_err(|error| {
            format!("{name} is down and cannot be brought up ({error}): run `ip link set {name} up`, or give the daemon CAP_NET_ADMIN")
        })?;
    }
    Ok(Interface { hardware, is_plugged_in: device.has_carrier().map_err(explain)?, leak })
}

fn keep_kernel_off(device: &Netdevice, name: &str) -> Result<(), String> {
    switch_on(&format!("ipv6/conf/{name}/disable_ipv6"));
    // Even without an address here, Linux would answer for the uplink's, and forward if that is on.
    // On an interface with no address, either mode of the reverse path filter drops all that.
    let is_filtered = switch_on(&format!("ipv4/conf/{name}/rp_filter")) || is_on("ipv4/conf/all/rp_filter");
    if let Some(address) = kernel_addresses(device, name).first() {
        return Err(format!(
            "the camera can reach the system at {address}: turn off IPv6 and link-local addresses on {name}"
        ));
    }
    if !is_filtered {
        return Err(format!(
            "the camera can reach the system through {name}: set net.ipv4.conf.{name}.rp_filter to 1"
        ));
    }
    Ok(())
}

fn is_on(setting: &str) -> bool {
    fs::read_to_string(Path::new("/proc/sys/net").join(setting)).is_ok_and(|value| value.trim() != "0")
}

fn switch_on(setting: &str) -> bool {
    is_on(setting) || fs::write(Path::new("/proc/sys/net").join(setting), "1").is_ok()
}

fn kernel_addresses(device: &Netdevice, name: &str) -> Vec<IpAddr> {
    // A kernel without IPv6 has no such file.
    let table = fs::read_to_string("/proc/self/net/if_inet6").unwrap_or_default();
    let ipv6 = table.lines().filter_map(|row| {
        let mut columns = row.split_whitespace();
        let bits = u128::from_str_radix(columns.next()?, 16).ok()?;
        (columns.last()? == name).then(|| IpAddr::from(Ipv6Addr::from_bits(bits)))
    });
    device.ipv4_address().map(IpAddr::from).into_iter().chain(ipv6).collect()
}

fn is_link_local(address: &IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => address.is_link_local(),
        IpAddr::V6(address) => address.is_unicast_link_local(),
    }
}
