//! Takes one command to some boxes, and brings back their replies.
//!
//! A box runs a command once however often it arrives, and answers a repeat with how it stands. So
//! after any doubt, sending again is all that is needed.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::bail;
use fundusgate_messages::{Command, Reply, State, topic};
use fundusgate_uplink::Backoff;
use fundusgate_uplink::mqtt::{self, Event, Options};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::printable;

/// Commands that may be out at once. With a ping for each, they fit a connection's queue.
pub const MOST_BOXES: u16 = 500;
const REPEAT_EVERY: Duration = Duration::from_secs(300);
const SUBSCRIBING: Duration = Duration::from_secs(60);

/// Each publish is tagged with its box.
type Connection = mqtt::Connection<String>;

enum Errand {
    Send(String, Box<Command>),
    AskForHealth(String),
}

pub struct Courier {
    errands: mpsc::Sender<Errand>,
    replies: mpsc::Receiver<(String, Reply)>,
    _task: AbortOnDropHandle<()>,
}

impl Courier {
    /// Fails if the broker cannot be reached now. Later outages are ridden out.
    pub async fn connect(options: Options, id: &str) -> anyhow::Result<Self> {
        let connection = subscribe(&options, id).await?;
        let (errands, inbox) = mpsc::channel(2 * usize::from(MOST_BOXES));
        let (outbox, replies) = mpsc::channel(8 * usize::from(MOST_BOXES));
        let round = Round {
            options,
            id: id.to_owned(),
            awaited: BTreeMap::new(),
            unsent: BTreeSet::new(),
            inbox,
            outbox,
        };
        Ok(Self { errands, replies, _task: AbortOnDropHandle::new(tokio::spawn(round.run(connection))) })
    }

    pub async fn send(&self, device: &str, command: Command) {
        let _ = self.errands.send(Errand::Send(device.to_owned(), command.into())).await;
    }

    /// A box follows its answer to a ping with its health. One that is dropped here is asked for again.
    pub fn ask_for_health(&self, device: &str) {
        let _ = self.errands.try_send(Errand::AskForHealth(device.to_owned()));
    }

    /// The box and its reply, or `None` at the deadline. The first may only say that the broker has the command.
    pub async fn reply(&mut self, deadline: Instant) -> Option<(String, Reply)> {
        tokio::time::timeout_at(deadline, self.replies.recv()).await.ok().flatten()
    }
}

struct Round {
    options: Options,
    id: String,
    /// Commands that have had no final reply.
    awaited: BTreeMap<String, Command>,
    /// Boxes whose command the broker has not taken yet.
    unsent: BTreeSet<String>,
    inbox: mpsc::Receiver<Errand>,
    outbox: mpsc::Sender<(String, Reply)>,
}

impl Round {
    async fn run(mut self, first: Connection) {
        let (mut connection, mut backoff) = (Ok(first), Backoff::new());
        loop {
            let fault = match connection {
                Ok(open) => match self.serve(open).await {
                    Ok(()) => return,
                    Err(fault) => fault,
                },
                Err(fault) => fault,
            };
            eprintln!("waiting for the broker: {}", printable(&format!("{fault:#}")));
            sleep(backoff.next_delay()).await;
            connection = subscribe(&self.options, &self.id).await;
        }
    }

    async fn serve(&mut self, mut connection: Connection) -> anyhow::Result<()> {
        let mut repeat_at = Instant::now();
        loop {
            tokio::select! {
                biased;
                () = sleep_until(repeat_at) => {
                    repeat_at = Instant::now() + REPEAT_EVERY;
                    for (device, command) in &self.awaited {
                        publish(&mut connection, device, &self.id, command)?;
                    }
                }
                event = connection.next() => match event? {
                    Event::Message { topic, payload, receipt } => {
                        connection.acknowledge(receipt)?;
                        self.pass_on(&topic, &payload).await?;
                    }
                    Event::Acknowledged(device) if self.unsent.remove(&device) => {
                        let step = "sent, with no reply yet".into();
                        self.outbox.send((device, State::Progress { step }.into())).await?;
                    }
                    _ => {}
                },
                errand = self.inbox.recv() => match errand {
                    Some(Errand::Send(device, command)) => {
                        self.unsent.insert(device.clone());
                        self.awaited.insert(device.clone(), Command::clone(&command));
                        publish(&mut connection, &device, &self.id, &command)?;
                    }
                    Some(Errand::AskForHealth(device)) => {
                        publish(&mut connection, &device, "health", &fundusgate_messages::Action::Ping.into())?;
                    }
                    None => return Ok(()),
                },
            }
        }
    }

    async fn pass_on(&mut self, topic: &str, payload: &[u8]) -> anyhow::Result<()> {
        let Some((device, _)) = topic::split(topic) else { return Ok(()) };
        let (Some(command), Ok(reply)) = (self.awaited.get(device), serde_json::from_slice::<Reply>(payload))
        else {
            return Ok(());
        };
        let action = command.signature.as_ref().map(|_| command.action.name());
        if reply.action != action && !matches!(reply.state, State::Failed { .. }) {
            return Ok(());
        }
        self.unsent.remove(device);
        if reply.state.is_final() {
            self.awaited.remove(device);
        }
        Ok(self.outbox.send((device.to_owned(), reply)).await?)
    }
}

fn publish(connection: &mut Connection, device: &str, id: &str, command: &Command) -> anyhow::Result<()> {
    let topic = topic::join(device, &format!("command/{id}"));
    Ok(connection.publish(&topic, serde_json::to_vec(command)?, false, device.to_owned())?)
}

async fn subscribe(options: &Options, id: &str) -> anyhow::Result<Connection> {
    let mut connection = Connection::open(options).await?;
    connection.subscribe(&topic::join("+", &format!("reply/{id}")))?;
    loop {
        match timeout(SUBSCRIBING, connection.next()).await {
            Ok(Ok(Event::Subscribed)) => return Ok(connection),
            Ok(Ok(Event::SubscriptionRefused)) => {
                bail!("{} refused the subscription to replies", options.url)
            }
            Ok(Ok(_)) => {}
            Ok(Err(lost)) => bail!("lost the connection to {}: {lost}", options.url),
            Err(_) => bail!("{} did not answer the subscription to replies", options.url),
        }
    }
}
