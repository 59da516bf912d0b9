//! Asks a broker whether a client may publish to its topics.
//!
//! In MQTT 3.1.1 a broker acknowledges what its access rules then discard. Only MQTT 5 tells.

use bytes::BytesMut;
use fundusgate_text::read_secret;
use rumqttc::v5::mqttbytes::v5::{
    ConnAck, Connect, ConnectProperties, ConnectReturnCode, Disconnect, DisconnectReasonCode, Login, Packet,
    PubAckReason, PubRecReason, Publish,
};
use rumqttc::v5::mqttbytes::{self, QoS};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::dial::{CONNECT_TIMEOUT, start_tls};
use crate::mqtt::{LARGEST_PACKET, Options};
use crate::{BoxedStream, Error, Result, explain};

/// What a broker said about some topics.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Access {
    Granted,
    /// The first topic that it refused.
    Denied(String),
    /// It has no MQTT 5, or did not let this connection in.
    Unknown,
}

/// The topics to try, each with an empty message.
pub struct Topics {
    /// Tried at QoS 2 and never released, so that Mosquitto passes nothing on.
    pub real: Vec<String>,
    /// Tried instead where that cannot be done. Subscribers get these, so they must mean nothing.
    pub spare: Vec<String>,
}

/// Publishes to each topic, until one is refused. With `keep_session`, the client's session stays as it is.
/// Without, the broker is left with none.
pub async fn check(options: &Options, keep_session: bool, topics: Topics) -> Result<Access> {
    let mut client = RawClient { stream: dial(options).await?, received: BytesMut::new() };
    let Reply::Packet(Packet::ConnAck(ConnAck { code: ConnectReturnCode::Success, properties, .. })) =
        client.ask(connect_packet(options, keep_session)?).await
    else {
        return Ok(Access::Unknown);
    };
    // An unreleased message would stay in a session that is kept.
    let can_withhold = !keep_session && properties.is_none_or(|offered| offered.max_qos.is_none());
    let (topics, qos) =
        if can_withhold { (topics.real, QoS::ExactlyOnce) } else { (topics.spare, QoS::AtLeastOnce) };
    for (pkid, topic) in (1..).zip(topics) {
        let publish = Publish { pkid, ..Publish::new(&topic, qos, "", None) };
        let is_denied = match client.ask(Packet::Publish(publish)).await {
            Reply::Packet(Packet::PubAck(ack)) => ack.reason == PubAckReason::NotAuthorized,
            Reply::Packet(Packet::PubRec(ack)) => ack.reason == PubRecReason::NotAuthorized,
            Reply::Packet(Packet::Disconnect(_)) | Reply::HungUp => true,
            Reply::Packet(_) | Reply::Unreadable => return Ok(Access::Unknown),
        };
        if is_denied {
            return Ok(Access::Denied(topic));
        }
    }
    client.send(Packet::Disconnect(Disconnect::new(DisconnectReasonCode::NormalDisconnection))).await;
    Ok(Access::Granted)
}

/// Connects as far as TLS. That disturbs no session, as the broker has not yet heard a client identifier.
pub async fn dial(options: &Options) -> Result<BoxedStream> {
    let url = &options.url;
    let (host, config) = (url.bare_host(), url.tls.then(|| options.tls.config()).transpose()?);
    let open = async { start_tls(TcpStream::connect((host.as_str(), url.port)).await?, &host, config).await };
    let opened = timeout(CONNECT_TIMEOUT, open).await.unwrap_or_else(|elapsed| Err(elapsed.into()));
    opened.map_err(|error| Error::Connect { peer: url.to_string(), cause: explain(&error) })
}

fn connect_packet(options: &Options, keep_session: bool) -> Result<Packet> {
    let password = options.password_file.as_deref().map(read_secret).transpose()?;
    let login = options.username.as_ref().map(|name| Login::new(name, password.unwrap_or_default()));
    let session_expiry_interval = keep_session.then_some(u32::MAX);
    let connect = Connect {
        keep_alive: 60,
        client_id: options.client_id.clone(),
        clean_start: !keep_session,
        properties: Some(ConnectProperties { session_expiry_interval, ..ConnectProperties::new() }),
    };
    Ok(Packet::Connect(connect, None, login))
}

/// Sends and reads single packets. rumqttc's own client would release each message, and hide a refusal.
struct RawClient {
    stream: BoxedStream,
    received: BytesMut,
}

#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
enum Reply {
    Packet(Packet),
    HungUp,
    Unreadable,
}

impl RawClient {
    /// A failure shows when the answer is read.
    async fn send(&mut self, packet: Packet) {
        let mut bytes = BytesMut::new();
        if packet.write(&mut bytes, None).is_ok() && self.stream.write_all(&bytes).await.is_ok() {
            let _ = self.stream.flush().await;
        }
    }

    async fn ask(&mut self, packet: Packet) -> Reply {
        self.send(packet).await;
        loop {
            match Packet::read(&mut self.received, Some(LARGEST_PACKET as u32)) {
                // Not acknowledged, so it stays in the session.
                Ok(Packet::Publish(_)) => {}
                Ok(packet) => return Reply::Packet(packet),
                Err(mqttbytes::Error::InsufficientBytes(_)) => {
                    if !matches!(self.stream.read_buf(&mut self.received).await, Ok(1..)) {
                        return Reply::HungUp;
                    }
                }
                Err(_) => return Reply::Unreadable,
            }
        }
    }
}
