//! Sends unanswered commands again when their boxes return, as some brokers drop the session of a box
//! that is away for an hour, and its commands with it. A box runs no command twice.

use std::convert::Infallible;
use std::time::Duration;

use chrono::Utc;
use fundusgate_messages::topic;
use fundusgate_uplink::Backoff;
use fundusgate_uplink::mqtt::{Event, Options};
use tokio::task::block_in_place;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tracing::{info, warn};

use crate::dispatch::{MOST_BOXES, publish, reply_to, subscribe};
use crate::records::{Records, Unanswered};

const LOOK_EVERY: Duration = Duration::from_secs(2);
/// A box that takes longer is sent the command again at its next health report.
const REPLY_TIME: Duration = Duration::from_secs(30);

/// `options` are the operator's, since the monitor's own sign-in may only read.
pub async fn run(options: Options, mut records: Records) -> Infallible {
    let mut backoff = Backoff::new();
    loop {
        match send_due(&options, &mut records).await {
            Ok(()) => backoff.reset(),
            Err(fault) => {
                warn!("cannot send commands again as the operator: {fault:#}");
                sleep(backoff.next_delay()).await;
            }
        }
        sleep(LOOK_EVERY).await;
    }
}

async fn send_due(options: &Options, records: &mut Records) -> anyhow::Result<()> {
    let began = Utc::now();
    let mut awaited = block_in_place(|| records.due_again(began, MOST_BOXES))?;
    if awaited.is_empty() {
        return Ok(());
    }
    let mut connection = subscribe(options, "+").await?;
    for Unanswered { device, id, command } in &awaited {
        info!("{device} is back: sending command {id} again");
        publish(&mut connection, device, id, command)?;
    }
    let deadline = Instant::now() + REPLY_TIME;
    while !awaited.is_empty()
        && let Ok(event) = timeout_at(deadline, connection.next()).await
    {
        let Event::Message { topic, payload, receipt } = event? else { continue };
        connection.acknowledge(receipt)?;
        let is_answered = |sent: &mut Unanswered| {
            topic == topic::join(&sent.device, &format!("reply/{}", sent.id))
                && reply_to(&sent.command, &payload).is_some()
        };
        for Unanswered { device, id, .. } in awaited.extract_if(.., is_answered) {
            info!("{device} has answered command {id}");
            block_in_place(|| records.remove_unanswered(&device, &id))?;
        }
    }
    block_in_place(|| awaited.iter().try_for_each(|sent| records.note_resent(sent, began)))?;
    let _ = timeout(REPLY_TIME, connection.close()).await;
    Ok(())
}
