//! A test of the broker that leaves the daemon connected, and publishes no state and no result.

use std::time::Duration;

use fundusgate_config::{Config, Mqtt};
use fundusgate_runtime::Part;
use fundusgate_store::Store;
use fundusgate_uplink::mqtt::{Connection, Event, Options};
use fundusgate_uplink::mqtt_access::{self, Access, Topics};
use tokio::time::{sleep, timeout};

use super::lock::{self, Daemon};
use super::{NO_SUBSCRIPTION, describe_loss, options, prefix};

const PATIENCE: Duration = Duration::from_secs(40);
/// A broker may leave an MQTT 5 client without an answer.
const ACCESS_PATIENCE: Duration = Duration::from_secs(15);
/// Nobody waits for this reply.
const SPARE_REPLY: &str = "reply/doctor";

/// Says in plain words whether the daemon can use the broker.
pub async fn probe_broker(config: &Config, mqtt: &Mqtt) -> Result<String, String> {
    let silent =
        |_| format!("{} gave no full answer in {} s: check the network", mqtt.url, PATIENCE.as_secs());
    let (daemon, has_session) = timeout(PATIENCE, connect(config, mqtt)).await.map_err(silent)??;
    let accepts = format!("{} accepts the box", mqtt.url);
    let own = options(config, mqtt);
    let options = match &daemon {
        Daemon::Away { .. } => own,
        // A broker may take the sign-in for the client identifier, as the fleet's does.
        Daemon::Same if mqtt.cert_file.is_some() || mqtt.username.is_some() => {
            return Ok(format!("{accepts}: the daemon is connected. Stop it to test the access rules too"));
        }
        // The rules may go by the identifier, and would then refuse any other.
        _ if own.client_id == config.device.id.as_str() => return Ok(accepts),
        _ => beside(config, own),
    };
    let under = |leaves: &[&str]| leaves.iter().map(|leaf| prefix(config) + leaf).collect();
    let topics = Topics {
        real: under(&["status", "health", "result/image", "result/study", "result/referral", SPARE_REPLY]),
        spare: under(&["result/doctor", SPARE_REPLY]),
    };
    match timeout(ACCESS_PATIENCE, mqtt_access::check(&options, has_session, topics)).await {
        Ok(Ok(Access::Granted)) => Ok(format!("{accepts}, and lets it publish")),
        Ok(Ok(Access::Denied(topic))) => Err(format!(
            "{} does not let the box publish to {topic}: check its access rules and device.id",
            mqtt.url
        )),
        Ok(Ok(Access::Unknown)) | Err(_) => {
            Ok(format!("{accepts}, but does not say what its access rules discard"))
        }
        Ok(Err(error)) => Err(error.to_string()),
    }
}

/// Connects as the daemon does, or learns that the daemon has. Also says whether the broker had a session.
async fn connect(config: &Config, mqtt: &Mqtt) -> Result<(Daemon, bool), String> {
    let (folder, own) = (&config.device.data_dir, options(config, mqtt));
    let running = Store::exists(folder).then(|| Store::open(folder).ok()).flatten().filter(Store::is_claimed);
    loop {
        let daemon = lock::daemon(config, mqtt, running.is_some());
        let has_session = match &daemon {
            Daemon::Away { .. } => rehearse(config, mqtt, &own).await?,
            Daemon::Other => rehearse(config, mqtt, &beside(config, own)).await?,
            Daemon::SameCertificate => {
                return Err(
                    "not tried, as the daemon is connected with earlier settings: reload it first".into()
                );
            }
            Daemon::Same if running.as_ref().map_or(Ok(false), is_connected)? => {
                // The daemon is slow to notice a link that has gone.
                mqtt_access::dial(&own).await.map_err(|error| error.to_string())?;
                false
            }
            Daemon::Same => {
                sleep(lock::POLL).await;
                continue;
            }
        };
        return Ok((daemon, has_session));
    }
}

/// Whether the broker has taken the daemon's status and its subscription.
fn is_connected(store: &Store) -> Result<bool, String> {
    let conditions = store.conditions().map_err(|fault| fault.to_string())?;
    let state = |part: Part| conditions.iter().find(|each| part.has(each)).map(|each| each.fault.clone());
    match (state(Part::Broker), state(Part::Commands)) {
        (Some(None), Some(commands)) => commands.map_or(Ok(true), Err),
        _ => Ok(false),
    }
}

/// For a connection beside the daemon's. It leaves no session behind, and its will says nothing.
fn beside(config: &Config, own: Options) -> Options {
    let last_will = Some((prefix(config) + SPARE_REPLY, Vec::new()));
    Options { client_id: format!("{}-test", own.client_id), persistent: false, last_will, ..own }
}

/// Subscribes, and publishes an empty message, which a broker does not keep even when it is retained.
/// Commands that arrive are not acknowledged, so they wait for the daemon. Says whether it had a session.
async fn rehearse(config: &Config, mqtt: &Mqtt, options: &Options) -> Result<bool, String> {
    let mut connection =
        Connection::open_retaining(options, mqtt.retain).await.map_err(|error| error.to_string())?;
    connection
        .subscribe(&(prefix(config) + "command/+"))
        .and_then(|()| connection.publish(&(prefix(config) + SPARE_REPLY), Vec::new(), true, ()))
        .map_err(|error| error.to_string())?;
    let mut is_subscribed = false;
    while !is_subscribed || connection.unacknowledged() > 0 {
        match connection.next().await.map_err(|lost| describe_loss(mqtt, &lost, false))? {
            Event::Subscribed => is_subscribed = true,
            Event::SubscriptionRefused => return Err(NO_SUBSCRIPTION.into()),
            Event::Acknowledged(()) | Event::Message { .. } => {}
        }
    }
    let has_session = connection.has_resumed();
    connection.close().await;
    Ok(has_session)
}
