//! Takes one command to some boxes, and brings back their replies.
//!
//! A box runs a command once however often it arrives, and answers a repeat with how it stands. So
//! after any doubt, sending again is all that is needed. A command that is still unanswered when this
//! process ends is left in the database, for the monitor to [send again](crate::resend).

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::bail;
use chrono::{DateTime, SubsecRound, Utc};
use fundusgate_messages::{Action, Command, Reply, State, topic};
use fundusgate_uplink::Backoff;
use fundusgate_uplink::mqtt::{self, Event, Options};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::config::Config;
use crate::printable;
use crate::records::{COMMAND_LINE, Records, describe};

/// Commands that may be out at once. With a ping for each, they fit a connection's queue.
pub const MOST_BOXES: u16 = 500;
/// A box that has not answered at all may have no session. Its pauses double from this.
const FIRST_REPEAT: Duration = Duration::from_secs(10);
const REPEAT_EVERY: Duration = Duration::from_secs(300);
const SUBSCRIBING: Duration = Duration::from_secs(60);

/// Each publish is tagged with its box.
pub type Connection = mqtt::Connection<String>;

enum Instruction {
    Send(String, Box<Command>),
    AskForHealth(String),
}

/// Sends commands under one id, and repeats them until their boxes answer.
pub struct Dispatcher {
    instructions: mpsc::Sender<Instruction>,
    replies: mpsc::Receiver<(String, Reply)>,
    _task: AbortOnDropHandle<()>,
}

impl Dispatcher {
    /// Fails if the broker cannot be reached now. Later outages are ridden out.
    pub async fn connect(config: &Config, id: &str) -> anyhow::Result<Self> {
        let options = config.operator_options();
        let connection = subscribe(&options, id).await?;
        let (instructions, inbox) = mpsc::channel(2 * usize::from(MOST_BOXES));
        let (outbox, replies) = mpsc::channel(8 * usize::from(MOST_BOXES));
        let worker = Worker {
            options,
            id: id.to_owned(),
            awaited: BTreeMap::new(),
            unsent: BTreeMap::new(),
            silent: BTreeSet::new(),
            records: Records::open(&config.folder).inspect_err(not_recorded).ok(),
            inbox,
            outbox,
        };
        Ok(Self {
            instructions,
            replies,
            _task: AbortOnDropHandle::new(tokio::spawn(worker.run(connection))),
        })
    }

    /// Queues the command. Its replies come from [`Self::reply`].
    pub async fn send(&self, device: &str, command: Command) {
        let _ = self.instructions.send(Instruction::Send(device.to_owned(), command.into())).await;
    }

    /// A box follows its answer to a ping with its health. One that is dropped here is asked for again.
    pub fn ask_for_health(&self, device: &str) {
        let _ = self.instructions.try_send(Instruction::AskForHealth(device.to_owned()));
    }

    /// The box and its reply, or `None` at the deadline. The first may only say that the broker has the command.
    pub async fn reply(&mut self, deadline: Instant) -> Option<(String, Reply)> {
        tokio::time::timeout_at(deadline, self.replies.recv()).await.ok().flatten()
    }
}

struct Worker {
    options: Options,
    id: String,
    /// Commands that have had no final reply.
    awaited: BTreeMap<String, Command>,
    /// Boxes whose command the broker has not taken yet, and when it was published.
    unsent: BTreeMap<String, DateTime<Utc>>,
    /// Boxes whose command the broker has taken, and that have given no reply.
    silent: BTreeSet<String>,
    records: Option<Records>,
    inbox: mpsc::Receiver<Instruction>,
    outbox: mpsc::Sender<(String, Reply)>,
}

impl Worker {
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
        let (mut pause, mut retry_at) = (FIRST_REPEAT, repeat_at + FIRST_REPEAT);
        loop {
            tokio::select! {
                biased;
                () = sleep_until(repeat_at) => {
                    repeat_at = Instant::now() + REPEAT_EVERY;
                    for (device, command) in &self.awaited {
                        publish(&mut connection, device, &self.id, command)?;
                    }
                }
                () = sleep_until(retry_at), if pause < REPEAT_EVERY => {
                    pause *= 2;
                    retry_at = Instant::now() + pause;
                    for (device, command) in self.awaited.iter().filter(|each| self.silent.contains(each.0)) {
                        publish(&mut connection, device, &self.id, command)?;
                    }
                }
                event = connection.next() => match event? {
                    Event::Message { topic, payload, receipt } => {
                        connection.acknowledge(receipt)?;
                        self.pass_on(&topic, &payload).await?;
                    }
                    Event::Acknowledged(device) => self.note_sent(device).await?,
                    _ => {}
                },
                instruction = self.inbox.recv() => match instruction {
                    Some(Instruction::Send(device, command)) => {
                        (pause, retry_at) = (FIRST_REPEAT, Instant::now() + FIRST_REPEAT);
                        self.unsent.insert(device.clone(), Utc::now());
                        self.awaited.insert(device.clone(), Command::clone(&command));
                        publish(&mut connection, &device, &self.id, &command)?;
                    }
                    Some(Instruction::AskForHealth(device)) => {
                        publish(&mut connection, &device, "health", &Action::Ping.into())?;
                    }
                    None => return Ok(()),
                },
            }
        }
    }

    async fn note_sent(&mut self, device: String) -> anyhow::Result<()> {
        let (Some(sent_at), Some(command)) = (self.unsent.remove(&device), self.awaited.get(&device)) else {
            return Ok(());
        };
        self.record(|records| {
            records.add_unanswered(&device, &self.id, command, sent_at)?;
            records.audit(COMMAND_LINE, &device, &format!("sent {}: {}", self.id, describe(&command.action)))
        });
        self.silent.insert(device.clone());
        let step = "sent, with no reply yet".into();
        Ok(self.outbox.send((device, State::Progress { step }.into())).await?)
    }

    /// The command is on its way whether or not this works.
    fn record(&self, change: impl FnOnce(&Records) -> anyhow::Result<()>) {
        if let Some(Err(fault)) = self.records.as_ref().map(|records| records.atomically(|| change(records)))
        {
            not_recorded(&fault);
        }
    }

    async fn pass_on(&mut self, topic: &str, payload: &[u8]) -> anyhow::Result<()> {
        let Some((device, _)) = topic::split(topic) else { return Ok(()) };
        let Some(reply) = self.awaited.get(device).and_then(|command| reply_to(command, payload)) else {
            return Ok(());
        };
        if self.unsent.remove(device).is_some() | self.silent.remove(device) {
            self.record(|records| records.store_reply(device, &self.id, &reply.state));
        }
        if reply.state.is_final() {
            self.awaited.remove(device);
        }
        Ok(self.outbox.send((device.to_owned(), reply)).await?)
    }
}

/// A command that is issued now, and expires after `good_for`.
pub fn dated(action: Action, good_for: Option<Duration>) -> Command {
    let now = Utc::now().trunc_subsecs(0);
    Command { issued: Some(now), expires: good_for.map(|time| now + time), ..action.into() }
}

/// An id for a new command.
pub fn new_id() -> String {
    format!("{}-{:08x}", Utc::now().format("%Y%m%d"), rand::random::<u32>())
}

fn not_recorded(fault: &anyhow::Error) {
    eprintln!("the monitor may not send this again if the broker drops it: {fault:#}");
}

/// The reply in `payload`, unless it is to something else under the same id.
pub fn reply_to(command: &Command, payload: &[u8]) -> Option<Reply> {
    let reply: Reply = serde_json::from_slice(payload).ok()?;
    let action = command.signature.as_ref().map(|_| command.action.name());
    (reply.action == action || matches!(reply.state, State::Failed { .. })).then_some(reply)
}

/// Puts a command on its box's topic.
pub fn publish(connection: &mut Connection, device: &str, id: &str, command: &Command) -> anyhow::Result<()> {
    let topic = topic::join(device, &format!("command/{id}"));
    Ok(connection.publish(&topic, serde_json::to_vec(command)?, false, device.to_owned())?)
}

/// Connects, and listens for every box's replies to `id`.
pub async fn subscribe(options: &Options, id: &str) -> anyhow::Result<Connection> {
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
