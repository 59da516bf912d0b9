//! The monitor's side of MQTT. A message is acknowledged only once it is stored, so whatever happens
//! to the monitor, the broker still has what the database has not.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use chrono::Utc;
use fundusgate_messages::topic;
use fundusgate_uplink::Backoff;
use fundusgate_uplink::mqtt::{Lost, Options};
use rumqttc::{AsyncClient, Event, EventLoop, Packet, Publish, QoS, SubscribeFilter, SubscribeReasonCode};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;
use tracing::{info, warn};

use crate::records::{Arrival, Records};

/// Messages that share one sync of the disk, at most. As many again may wait behind them.
const BATCH: usize = 2000;
/// MQTT's own limit on messages in flight, and room for the subscription.
const ACKNOWLEDGEMENTS: usize = 1 << 16;
/// MQTT's own limit. A packet over a lower one would end the connection, and come again on the next.
const LARGEST_PACKET: usize = 256 << 20;
const STEADY: Duration = Duration::from_secs(10);

enum Heard {
    Subscribed,
    /// The packet is kept for its acknowledgement, without its content.
    Message(Option<Arrival>, Publish),
}

pub async fn run(options: Options, mut records: Records, connected: &AtomicBool) -> Infallible {
    let mut backoff = Backoff::new();
    loop {
        let began = Instant::now();
        let Err(fault) = session(&options, &mut records, connected).await;
        connected.store(false, Ordering::Relaxed);
        warn!("{}: {fault:#}", options.url);
        if began.elapsed() >= STEADY {
            backoff.reset();
        }
        tokio::time::sleep(backoff.next_delay()).await;
    }
}

async fn session(
    options: &Options,
    records: &mut Records,
    connected: &AtomicBool,
) -> anyhow::Result<Infallible> {
    let mut settings = options.for_rumqttc()?;
    settings.set_manual_acks(true).set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
    let (client, mut event_loop) = AsyncClient::new(settings, ACKNOWLEDGEMENTS);
    event_loop.network_options.set_tcp_nodelay(true);
    // After an outage every box is shaking hands with the broker too.
    event_loop.network_options.set_connection_timeout(60);
    let filter = |leaf| SubscribeFilter::new(topic::join("+", leaf), QoS::AtLeastOnce);
    client.try_subscribe_many(["status", "health", "result/+"].map(filter))?;

    let (sender, mut inbox) = mpsc::channel(BATCH);
    let listening = AbortOnDropHandle::new(tokio::spawn(listen(event_loop, sender)));
    let mut batch = Vec::new();
    while inbox.recv_many(&mut batch, BATCH).await > 0 {
        let (mut arrivals, mut packets) = (Vec::new(), Vec::new());
        for heard in batch.drain(..) {
            match heard {
                Heard::Subscribed => {
                    connected.store(true, Ordering::Relaxed);
                    info!("subscribed at {}", options.url);
                }
                Heard::Message(arrival, packet) => {
                    arrivals.extend(arrival);
                    packets.push(packet);
                }
            }
        }
        tokio::task::block_in_place(|| records.store(&arrivals, Utc::now()))
            .context("messages stay with the broker, as the database cannot take them")?;
        // If the connection has gone, the broker sends them again.
        if packets.iter().any(|packet| client.try_ack(packet).is_err()) && !listening.is_finished() {
            bail!("the broker sends more than it lets us acknowledge");
        }
    }
    listening.await?
}

/// A task of its own, so that reading and acknowledging go on while a batch is stored.
async fn listen(mut event_loop: EventLoop, inbox: mpsc::Sender<Heard>) -> anyhow::Result<Infallible> {
    loop {
        let heard = match event_loop.poll().await.map_err(Lost::from)? {
            Event::Incoming(Packet::Publish(packet)) => {
                let arrival = Arrival::new(&packet.topic, &packet.payload, packet.retain);
                Heard::Message(arrival, Publish { pkid: packet.pkid, ..Publish::new("", packet.qos, "") })
            }
            Event::Incoming(Packet::SubAck(answer)) => {
                if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                    bail!("it refused the subscription: check its access rules");
                }
                Heard::Subscribed
            }
            _ => continue,
        };
        if inbox.send(heard).await.is_err() {
            bail!("the monitor is stopping");
        }
    }
}
