//! Sends the commands that wait in the database, whenever their boxes are heard from, and stores the replies.
//!
//! The page's commands go this way only. Those of `send` and `rollout` come here when they get no reply, as
//! some brokers drop the session of a box that is away for an hour. A box runs no command twice, and answers
//! a repeat with how it stands, so sending again also recovers a reply that was missed.

use std::convert::Infallible;
use std::time::Duration;

use chrono::Utc;
use fundusgate_messages::topic;
use fundusgate_uplink::Backoff;
use fundusgate_uplink::mqtt::{Event, Options};
use tokio::task::block_in_place;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tracing::{info, warn};

use crate::dispatch::{Connection, MOST_BOXES, publish, reply_to, subscribe};
use crate::records::Records;

const LOOK_EVERY: Duration = Duration::from_secs(1);
const CLOSING: Duration = Duration::from_secs(30);

/// `options` are the operator's, since the monitor's own sign-in may only read.
pub async fn run(options: Options, mut records: Records) -> Infallible {
    let mut backoff = Backoff::new();
    loop {
        let Err(fault) = keep_sending(&options, &mut records, &mut backoff).await;
        warn!("cannot send commands as the operator: {fault:#}");
        sleep(backoff.next_delay()).await;
    }
}

/// It is connected only while there is something to send or to hear.
async fn keep_sending(
    options: &Options,
    records: &mut Records,
    backoff: &mut Backoff,
) -> anyhow::Result<Infallible> {
    block_in_place(|| records.forget_sending())?;
    loop {
        while block_in_place(|| records.due(Utc::now(), 1))?.is_empty() {
            sleep(LOOK_EVERY).await;
        }
        let mut connection = subscribe(options, "+").await?;
        while block_in_place(|| records.awaits_reply(Utc::now()))? {
            block_in_place(|| send_due(&mut connection, records))?;
            let next_look = Instant::now() + LOOK_EVERY;
            while Instant::now() < next_look
                && let Ok(event) = timeout_at(next_look, connection.next()).await
            {
                let Event::Message { topic, payload, receipt } = event? else { continue };
                connection.acknowledge(receipt)?;
                block_in_place(|| take_reply(records, &topic, &payload))?;
                backoff.reset();
            }
        }
        let _ = timeout(CLOSING, connection.close()).await;
    }
}

fn send_due(connection: &mut Connection, records: &Records) -> anyhow::Result<()> {
    let now = Utc::now();
    let due = records.due(now, usize::from(MOST_BOXES).saturating_sub(connection.unacknowledged()))?;
    if due.is_empty() {
        return Ok(());
    }
    records.atomically(|| {
        due.iter().try_for_each(|each| {
            info!("{} is connected: sending command {}", each.device, each.id);
            publish(connection, &each.device, &each.id, &each.command)?;
            records.note_resent(each, now)
        })
    })
}

fn take_reply(records: &Records, topic: &str, payload: &[u8]) -> anyhow::Result<()> {
    let Some((device, leaf)) = topic::split(topic) else { return Ok(()) };
    let id = leaf.strip_prefix("reply/").unwrap_or_default();
    if let Some(reply) = records.unanswered(device, id)?.and_then(|command| reply_to(&command, payload)) {
        records.atomically(|| records.store_reply(device, id, &reply.state))?;
        info!("{device} has answered command {id}");
    }
    Ok(())
}
