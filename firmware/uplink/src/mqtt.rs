//! One connection to an MQTT 3.1.1 broker, which tells its user what the broker has acknowledged.
//!
//! Nothing outlives a connection: after a failure the user connects anew and publishes again what
//! was not acknowledged.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use bytes::Bytes;
use fundusgate_text::read_secret;
use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, EventLoop, LastWill, MqttOptions, Outgoing, Packet,
    Publish, QoS, StateError, SubscribeReasonCode, TlsConfiguration, Transport, mqttbytes,
};
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};
use tokio_util::task::AbortOnDropHandle;

use crate::dial::CONNECT_TIMEOUT;
pub use crate::error::RETAIN_ADVICE;
use crate::explain::{CLOSED, NO_ANSWER, explain};
use crate::tls::ClientTls;
use crate::{Error, Result, UrlError};

/// MQTT 3.1.1 cannot skip a packet, so a larger one ends the connection.
pub(crate) const LARGEST_PACKET: usize = 4 << 20;
/// Publishes that may wait for the broker at once.
const CAPACITY: usize = 1024;
/// MQTT's own limit on messages in flight to us.
const RECEIPTS: usize = 1 << 16;
const ACKNOWLEDGEMENT_TIMEOUT: Duration = Duration::from_secs(120);

/// A broker's address: `mqtt://host:port`, or `mqtts://` for TLS.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct BrokerUrl {
    pub host: url::Host,
    pub port: u16,
    pub tls: bool,
}

impl BrokerUrl {
    /// The host, without brackets around an IPv6 address.
    pub(crate) fn bare_host(&self) -> String {
        self.host.to_string().trim_matches(['[', ']']).to_owned()
    }
}

impl FromStr for BrokerUrl {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bad = Error::BrokerUrl;
        let url = url::Url::parse(text).map_err(|error| bad(UrlError::Syntax(error)))?;
        let (tls, usual_port) = match url.scheme() {
            "mqtt" => (false, 1883),
            "mqtts" => (true, 8883),
            _ => return Err(bad(UrlError::WrongScheme { expected: "mqtt" })),
        };
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Error::SignInInUrl);
        }
        if !matches!(url.path(), "" | "/") || url.query().is_some() {
            return Err(bad(UrlError::PathOrQuery));
        }
        let host = url::Host::parse(url.host_str().unwrap_or_default()).map_err(|_| bad(UrlError::NoHost))?;
        Ok(Self { host, port: url.port().unwrap_or(usual_port), tls })
    }
}

impl fmt::Display for BrokerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.tls { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

impl TryFrom<String> for BrokerUrl {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<BrokerUrl> for String {
    fn from(url: BrokerUrl) -> Self {
        url.to_string()
    }
}

/// Where the broker is, and how to connect to it.
#[derive(Clone, Debug)]
pub struct Options {
    pub url: BrokerUrl,
    /// Used only for `mqtts://`.
    pub tls: ClientTls,
    pub client_id: String,
    pub username: Option<String>,
    pub password_file: Option<PathBuf>,
    pub keep_alive: Duration,
    /// Whether the broker should keep subscriptions, and messages for them, between connections.
    pub persistent: bool,
    /// The topic and payload that the broker retains if the connection dies.
    pub last_will: Option<(String, Vec<u8>)>,
}

impl Options {
    /// The same settings for a caller that drives rumqttc itself. That caller must acknowledge each message.
    pub fn for_rumqttc(&self) -> Result<MqttOptions> {
        let mut options = MqttOptions::new(&self.client_id, self.url.bare_host(), self.url.port);
        options
            .set_keep_alive(self.keep_alive.max(Duration::from_secs(1)))
            .set_clean_session(!self.persistent || self.client_id.is_empty())
            .set_manual_acks(true)
            .set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
        if self.url.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(self.tls.config()?)));
        }
        if let Some(username) = &self.username {
            let password = self.password_file.as_deref().map(read_secret).transpose()?;
            options.set_credentials(username, password.unwrap_or_default());
        }
        if let Some((topic, payload)) = &self.last_will {
            options.set_last_will(LastWill::new(topic, payload.clone(), QoS::AtLeastOnce, true));
        }
        Ok(options)
    }
}

/// What the broker did, from [`Connection::next`].
#[derive(Debug)]
pub enum Event<T> {
    /// The broker has taken the publish that carried this tag.
    Acknowledged(T),
    /// A message on a subscribed topic. Give its receipt to [`Connection::acknowledge`] once it is safe.
    Message {
        topic: String,
        payload: Bytes,
        receipt: Receipt,
    },
    Subscribed,
    SubscriptionRefused,
}

/// The means to acknowledge one message. Until then, a persistent session gets it again on each connection.
#[derive(Debug)]
pub struct Receipt(Publish);

/// Why a connection ended.
#[derive(Debug, thiserror::Error)]
pub enum Lost {
    /// The broker sent a packet of this many bytes, which is too many to read.
    #[error("it sent a message of {0} bytes, over the limit of {LARGEST_PACKET}")]
    Oversized(usize),
    /// Any other cause, in words for a field engineer.
    #[error("{0}")]
    Other(String),
}

type Polled = std::result::Result<rumqttc::Event, ConnectionError>;

/// An open connection to a broker. `T` tags each publish, to say which one an acknowledgement is for.
pub struct Connection<T> {
    client: AsyncClient,
    events: mpsc::Receiver<Polled>,
    /// rumqttc names a packet only as it writes it, which it does in the order of publishing.
    unwritten: VecDeque<T>,
    written: HashMap<u16, T>,
    last_progress: Instant,
    may_retain: bool,
    has_resumed: bool,
    _poller: AbortOnDropHandle<()>,
}

impl<T> Connection<T> {
    /// Connects and signs in.
    pub async fn open(options: &Options) -> Result<Self> {
        Self::open_retaining(options, true).await
    }

    /// Like [`Self::open`]. Without `may_retain`, nothing on this connection is retained, not even the last
    /// will.
    pub async fn open_retaining(options: &Options, may_retain: bool) -> Result<Self> {
        let mut settings = options.for_rumqttc()?;
        if let Some(will) = settings.last_will() {
            settings.set_last_will(LastWill { retain: may_retain, ..will });
        }
        // The spare places are for a subscription and the disconnection.
        let (client, mut event_loop) = AsyncClient::new(settings, CAPACITY + RECEIPTS + 2);
        event_loop.network_options.set_tcp_nodelay(true);
        event_loop.network_options.set_connection_timeout(CONNECT_TIMEOUT.as_secs());
        let connack = event_loop.poll().await.map_err(|error| {
            let may_be_the_will = may_retain && options.last_will.is_some() && is_unexplained(&error);
            let (peer, cause) = (options.url.to_string(), Lost::from(error).to_string());
            if may_be_the_will {
                Error::RetainMayBeRefused { peer, cause }
            } else {
                Error::Connect { peer, cause }
            }
        })?;
        let (sender, events) = mpsc::channel(1);
        Ok(Self {
            client,
            events,
            unwritten: VecDeque::new(),
            written: HashMap::new(),
            last_progress: Instant::now(),
            may_retain,
            has_resumed: matches!(connack, rumqttc::Event::Incoming(Packet::ConnAck(ack)) if ack.session_present),
            _poller: AbortOnDropHandle::new(tokio::spawn(poll_events(event_loop, sender))),
        })
    }

    /// Whether the broker had a session for this client already.
    pub fn has_resumed(&self) -> bool {
        self.has_resumed
    }

    /// How many publishes the broker has yet to acknowledge.
    pub fn unacknowledged(&self) -> usize {
        self.unwritten.len() + self.written.len()
    }

    /// Publishes at QoS 1. `tag` comes back in [`Event::Acknowledged`].
    pub fn publish(&mut self, topic: &str, payload: Vec<u8>, retain: bool, tag: T) -> Result<()> {
        match self.unacknowledged() {
            0 => self.last_progress = Instant::now(),
            CAPACITY.. => return Err(Error::TooManyUnacknowledged),
            _ => {}
        }
        self.client
            .try_publish(topic, QoS::AtLeastOnce, retain && self.may_retain, payload)
            .map_err(|_| Error::Publish { topic: topic.into() })?;
        self.unwritten.push_back(tag);
        Ok(())
    }

    /// Tells the broker that a message need not be sent again.
    pub fn acknowledge(&mut self, receipt: Receipt) -> Result<()> {
        self.client.try_ack(&receipt.0).map_err(|_| Error::Acknowledge)
    }

    /// Subscribes at QoS 1. The broker's answer comes as an [`Event`].
    pub fn subscribe(&mut self, filter: &str) -> Result<()> {
        self.client
            .try_subscribe(filter, QoS::AtLeastOnce)
            .map_err(|_| Error::Subscribe { filter: filter.into() })
    }

    /// Waits for the next event. Cancelling this loses none.
    pub async fn next(&mut self) -> std::result::Result<Event<T>, Lost> {
        loop {
            let polled = if self.unacknowledged() == 0 {
                self.events.recv().await
            } else {
                timeout_at(self.last_progress + ACKNOWLEDGEMENT_TIMEOUT, self.events.recv())
                    .await
                    .map_err(|_| Lost::Other("it stopped acknowledging messages".into()))?
            };
            let event = polled.ok_or_else(|| Lost::Other("the connection has ended".into()))??;
            if let Some(event) = self.interpret(event) {
                return Ok(event);
            }
        }
    }

    fn interpret(&mut self, event: rumqttc::Event) -> Option<Event<T>> {
        use rumqttc::Event::{Incoming, Outgoing as Sent};
        match event {
            Sent(Outgoing::Publish(id)) => {
                self.written.insert(id, self.unwritten.pop_front()?);
                None
            }
            Incoming(Packet::PubAck(ack)) => {
                self.last_progress = Instant::now();
                self.written.remove(&ack.pkid).map(Event::Acknowledged)
            }
            Incoming(Packet::Publish(message)) => {
                let receipt = Receipt(Publish { pkid: message.pkid, ..Publish::new("", message.qos, "") });
                Some(Event::Message { topic: message.topic, payload: message.payload, receipt })
            }
            Incoming(Packet::SubAck(ack)) if ack.return_codes.contains(&SubscribeReasonCode::Failure) => {
                Some(Event::SubscriptionRefused)
            }
            Incoming(Packet::SubAck(_)) => Some(Event::Subscribed),
            _ => None,
        }
    }

    /// Sends DISCONNECT, which makes the broker drop the last will.
    pub async fn close(mut self) {
        if self.client.try_disconnect().is_ok() {
            while let Some(Ok(event)) = self.events.recv().await {
                if event == rumqttc::Event::Outgoing(Outgoing::Disconnect) {
                    break;
                }
            }
        }
    }
}

/// Polling has a task of its own because a cancelled poll can lose a packet.
async fn poll_events(mut event_loop: EventLoop, events: mpsc::Sender<Polled>) {
    loop {
        let polled = event_loop.poll().await;
        let failed = polled.is_err();
        if events.send(polled).await.is_err() || failed {
            return;
        }
    }
}

/// The broker was reached, and turned the client away without saying why.
fn is_unexplained(error: &ConnectionError) -> bool {
    use std::io::ErrorKind::{ConnectionReset, UnexpectedEof};
    match error {
        ConnectionError::MqttState(StateError::Deserialization(mqttbytes::Error::Io(io))) => {
            matches!(io.kind(), ConnectionReset | UnexpectedEof)
        }
        ConnectionError::MqttState(StateError::ConnectionAborted)
        | ConnectionError::ConnectionRefused(ConnectReturnCode::ServiceUnavailable) => true,
        _ => false,
    }
}

impl From<ConnectionError> for Lost {
    fn from(error: ConnectionError) -> Self {
        use ConnectReturnCode::{BadClientId, BadUserNamePassword, NotAuthorized};
        use ConnectionError::{ConnectionRefused, FlushTimeout, MqttState, NetworkTimeout};
        Self::Other(match error {
            MqttState(StateError::Deserialization(mqttbytes::Error::PayloadSizeLimitExceeded(size))) => {
                return Self::Oversized(size);
            }
            ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
                "it refused the sign-in: check username, password_file and cert_file".into()
            }
            ConnectionRefused(BadClientId) => "it refused the client identifier: check client_id".into(),
            NetworkTimeout | FlushTimeout | MqttState(StateError::AwaitPingResp) => NO_ANSWER.into(),
            MqttState(StateError::ConnectionAborted) => CLOSED.into(),
            error => explain(&error),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_urls_and_refuses_inline_secrets() {
        let canonical = |text: &str| text.parse::<BrokerUrl>().map(|url| url.to_string());
        assert_eq!(canonical("MQTTS://Broker.example.org/").unwrap(), "mqtts://broker.example.org:8883");
        assert_eq!(canonical("mqtt://[::1]:1884").unwrap(), "mqtt://[::1]:1884");
        let error = canonical("mqtt://box:hunter2@broker").unwrap_err().to_string();
        assert!(error.contains("password_file") && !error.contains("hunter2"));
        assert!(canonical("broker:1883").is_err());
    }
}
