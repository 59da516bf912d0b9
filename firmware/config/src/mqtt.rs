use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use fundusgate_messages::FleetKey;
use fundusgate_uplink::mqtt::BrokerUrl;
use fundusgate_uplink::tls::ClientTls;
use serde::Deserialize;

/// The `[mqtt]` table: the broker that results go to and commands come from.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mqtt {
    pub url: BrokerUrl,
    /// Without it, `fundusgate-` and the device's id.
    pub client_id: Option<String>,
    pub username: Option<String>,
    pub password_file: Option<PathBuf>,
    /// The authority of the broker's certificate. Without it, the system's.
    pub ca_file: Option<PathBuf>,
    /// The box's own certificate, for a broker that asks for one.
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    #[serde(default = "one_minute", with = "humantime_serde")]
    pub keep_alive: Duration,
    /// Whether status, health and the last will are retained. Some brokers hang up on any that is.
    #[serde(default = "yes")]
    pub retain: bool,
    /// A command must be signed with one of these.
    #[serde(default)]
    pub fleet_keys: Vec<FleetKey>,
    /// Time without an image after which no patient is being seen.
    #[serde(default = "ten_minutes", with = "humantime_serde")]
    pub quiet_time: Duration,
    /// The authorities of the servers that updates come from. Without it, the system's.
    pub download_ca_file: Option<PathBuf>,
    /// The proxy that updates are downloaded through.
    pub download_proxy: Option<super::proxy::Proxy>,
}

fn yes() -> bool {
    true
}

fn ten_minutes() -> Duration {
    Duration::from_secs(600)
}

fn one_minute() -> Duration {
    Duration::from_secs(60)
}

impl Mqtt {
    /// The certificate files for calling the broker.
    pub fn tls(&self) -> ClientTls {
        let Self { ca_file, cert_file, key_file, .. } = self.clone();
        ClientTls { ca_file, cert_file, key_file }
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.url.tls || self.tls() == ClientTls::default(),
            "mqtt has certificate files but its url is not encrypted: write mqtts://"
        );
        ensure!(self.key_file.is_none() || self.cert_file.is_some(), "mqtt.key_file needs cert_file");
        ensure!(self.password_file.is_none() || self.username.is_some(), "mqtt.password_file needs username");
        ensure!(self.client_id.as_deref() != Some(""), "mqtt.client_id is empty: leave it out");
        ensure!((1..=65_535).contains(&self.keep_alive.as_secs()), "mqtt.keep_alive must be from 1s to 18h");
        Ok(())
    }
}
