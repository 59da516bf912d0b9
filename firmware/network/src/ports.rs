//! A port's name says its role, and follows from what the port is. No I/O.
//!
//! `eth0` is built in, `wlan0` is Wi-Fi, `eth1` is the camera's adapter, and `mobile` with a number is a
//! phone or modem. udev first gives each USB port a name that no role has.

use fundusgate_messages::LinkKind;

pub const WIFI: &str = "wlan0";
pub const CAMERA: &str = "eth1";
/// The drivers of USB Ethernet chips, which no phone or modem uses.
const ADAPTER_DRIVERS: [&str; 14] = [
    "aqc111",
    "asix",
    "ax88179_178a",
    "ch9200",
    "dm9601",
    "lan78xx",
    "pegasus",
    "r8152",
    "r8153_ecm",
    "rtl8150",
    "smsc75xx",
    "smsc95xx",
    "sr9700",
    "sr9800",
];
const PHONE_DRIVERS: [&str; 2] = ["ipheth", "rndis_host"];
/// Realtek, ASIX, Microchip and Moschip, whose chips may also use the drivers that modems do.
const ADAPTER_MAKERS: [&str; 4] = ["0bda", "0b95", "0424", "9710"];

/// A port on USB.
#[derive(Clone, Debug, Default)]
pub struct UsbPort {
    pub name: String,
    /// The kernel's number for it, which no other port has.
    pub index: u32,
    pub mac: String,
    pub driver: String,
    pub vendor: String,
    pub product: String,
    /// The camera needs a port, and this one behaves like no phone or modem.
    pub may_be_cameras: bool,
}

impl UsbPort {
    pub fn is_adapter(&self) -> bool {
        let product = self.product.to_lowercase();
        let says = |words: &[&str]| product.split(|c: char| !c.is_alphanumeric()).any(|w| words.contains(&w));
        ADAPTER_DRIVERS.contains(&self.driver.as_str())
            || ADAPTER_MAKERS.contains(&self.vendor.as_str())
            || self.driver != "rndis_host" && says(&["lan", "ethernet"]) && !says(&["gadget", "rndis"])
    }
}

/// The name that each port should have. The camera's adapter is `eth1`, and further adapters follow by their
/// MAC addresses. A name that a port which is not on USB has `taken` is passed over.
pub fn names(ports: &[UsbPort], camera_adapter: &str, taken: &[String]) -> Vec<String> {
    let is_named = |port: &UsbPort| port.mac == camera_adapter;
    let mut adapters: Vec<_> = ports.iter().filter(|port| is_named(port) || port.is_adapter()).collect();
    // The first release took any USB port for the camera's, so a box in the field may have an unknown one.
    if adapters.is_empty() && camera_adapter.is_empty() && !taken.iter().any(|name| name == CAMERA) {
        let is_possible =
            |port: &&UsbPort| port.may_be_cameras && !PHONE_DRIVERS.contains(&port.driver.as_str());
        adapters = ports.iter().filter(is_possible).collect();
        // Of two, one may be a modem that is still starting.
        let is_alone = adapters.len() == 1;
        adapters.retain(|port| is_alone || port.name == CAMERA);
    }
    adapters.sort_by_key(|port| (!is_named(port), &port.mac, port.index));
    let free = || (1..).map(|number| format!("eth{number}")).filter(|name| !taken.contains(name));
    let name = |port: &UsbPort| {
        let place = adapters.iter().position(|adapter| adapter.index == port.index);
        place.and_then(|place| free().nth(place)).unwrap_or_else(|| format!("mobile{}", port.index))
    };
    ports.iter().map(name).collect()
}

/// What kind of link a port is, if it is one. The camera's port is not.
pub fn kind(name: &str) -> Option<LinkKind> {
    match name {
        "eth0" => Some(LinkKind::Ethernet),
        WIFI => Some(LinkKind::Wifi),
        _ => name.starts_with("mobile").then_some(LinkKind::Mobile),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn port(index: u32, driver: &str, vendor: &str, product: &str) -> UsbPort {
        let (driver, vendor, product) = (driver.into(), vendor.into(), product.into());
        UsbPort { index, mac: format!("mac{}", 10 - index), driver, vendor, product, ..UsbPort::default() }
    }

    #[test]
    fn only_an_ethernet_adapter_becomes_the_cameras_port() {
        for (driver, vendor, product, name) in [
            ("r8152", "2357", "", "eth1"),
            ("cdc_ncm", "0b95", "AX88179A", "eth1"),
            ("cdc_ether", "17ef", "ThinkPad Lan", "eth1"),
            ("cdc_ether", "12d1", "HUAWEI_MOBILE", "mobile3"),
            ("cdc_ether", "0525", "RNDIS/Ethernet Gadget", "mobile3"),
            ("cdc_ncm", "18d1", "Pixel Island", "mobile3"),
            ("rndis_host", "04e8", "Ethernet", "mobile3"),
        ] {
            assert_eq!(names(&[port(3, driver, vendor, product)], "", &[]), [name], "{product}");
        }
    }

    #[test]
    fn an_unknown_port_that_gives_no_address_is_the_cameras_while_there_is_no_other() {
        let unknown = UsbPort { may_be_cameras: true, ..port(4, "cdc_ether", "1234", "Dock") };
        let mut ports = vec![port(3, "cdc_ether", "12d1", ""), unknown];
        assert_eq!(names(&ports, "", &[]), ["mobile3", "eth1"]);
        assert_eq!(names(&ports, "", &["eth1".into()]), ["mobile3", "mobile4"]);
        assert_eq!(names(&ports, "mac1", &[]), ["mobile3", "mobile4"]);
        ports[0].may_be_cameras = true;
        assert_eq!(names(&ports, "", &[]), ["mobile3", "mobile4"]);
        ports[1].name = CAMERA.into();
        assert_eq!(names(&ports, "", &[]), ["mobile3", "eth1"]);
        ports[0].driver = "rndis_host".into();
        assert_eq!(names(&ports[..1], "", &[]), ["mobile3"]);
        ports.push(port(5, "r8152", "", ""));
        assert_eq!(names(&ports, "", &[]), ["mobile3", "mobile4", "eth1"]);
    }

    #[test]
    fn the_order_of_plugging_in_changes_no_role() {
        let mut ports = [port(3, "cdc_ether", "12d1", ""), port(4, "asix", "", ""), port(5, "r8152", "", "")];
        assert_eq!(names(&ports, "", &[]), ["mobile3", "eth2", "eth1"]);
        assert_eq!(names(&ports, "mac6", &[]), ["mobile3", "eth1", "eth2"]);
        assert_eq!(names(&ports, "mac7", &[]), ["eth1", "eth3", "eth2"]);
        assert_eq!(names(&ports, "", &["eth1".into()]), ["mobile3", "eth3", "eth2"]);
        ports.reverse();
        assert_eq!(names(&ports, "", &[]), ["eth1", "eth2", "mobile3"]);
    }
}
