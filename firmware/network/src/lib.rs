//! The appliance's ways to the network: which port is which, Wi-Fi, and failing over between links.
//!
//! `ports` and `failover` decide, and [`Manager`] carries that out as root. The daemon sees only a [`Status`].
//!
//! ```
//! use fundusgate_network::{Change, Settings, Wifi};
//!
//! let wifi = Wifi { name: "Clinic".into(), password: "short".into(), ..Wifi::default() };
//! let refusal = Settings::default().changed(Change::Join(wifi)).unwrap_err();
//! assert!(refusal.to_string().contains("8 to 63"));
//! ```

mod failover;
mod kernel;
mod manager;
mod ports;
mod settings;
mod status;
mod wifi;

pub use manager::{Manager, Needs};
pub use settings::{Change, Options, Settings, Wifi};
pub use status::{Adapter, Status};

/// A host, by name or address, and a TCP port.
pub type Server = (String, u16);
