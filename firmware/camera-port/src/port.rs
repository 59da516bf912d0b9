//! The thread that runs the stack. It has its own runtime, so that a busy daemon delays no acknowledgement.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::net::SocketAddrV4;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use fundusgate_camera_link::{
    Accepted, BUFFER_BYTES, ConnectError, Connection, Link, SOCKETS, Service, Settings, SocketTable, Subnet,
};
use tokio::io::DuplexStream;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::{CancellationToken, DropGuard};
use tracing::{info, warn};

use crate::bridge::Bridge;
use crate::interface::Hardware;
use crate::packet_socket::PacketSocket;
use crate::system;

/// For answers that are under way when the port stops.
const FAREWELL: Duration = Duration::from_secs(3);

/// All that a running stack depends on.
#[derive(Clone, PartialEq, Eq)]
pub struct Plan {
    pub hardware: Hardware,
    pub subnet: Subnet,
    pub services: Vec<Service>,
}

/// A connection that has come in on the camera's port.
pub struct Arrival {
    pub stream: DuplexStream,
    pub peer: SocketAddrV4,
    /// The box's port that was called.
    pub port: u16,
}

/// A request to connect to the camera's side.
pub struct Call {
    pub peer: SocketAddrV4,
    /// Takes the stream, or why there is none.
    pub outcome: Outcome,
}

type Outcome = oneshot::Sender<Result<DuplexStream, ConnectError>>;

/// The daemon's handle on a running stack. Dropping it stops the stack.
pub struct Port {
    pub plan: Plan,
    arrivals: mpsc::Receiver<Arrival>,
    plugged_in: Arc<AtomicBool>,
    running: DropGuard,
}

impl Port {
    /// Starts the stack's thread. Also returns the way to ask it for connections.
    pub fn start(plan: Plan) -> io::Result<(Self, mpsc::Sender<Call>)> {
        let socket = system::open_packet_socket(plan.hardware.index)?;
        let (arrived, arrivals) = mpsc::channel(SOCKETS);
        let (caller, calls) = mpsc::channel(SOCKETS);
        let (plugged_in, stop) = (Arc::new(AtomicBool::new(true)), CancellationToken::new());
        let running = stop.clone().drop_guard();
        let port = Self { plan: plan.clone(), arrivals, plugged_in: plugged_in.clone(), running };

        let work = async move {
            let mut device = PacketSocket::new(socket, plan.hardware, plugged_in)?;
            let (mut table, mut buffers) = (SocketTable::default(), vec![0; BUFFER_BYTES]);
            let seed = RandomState::new().hash_one(Instant::now());
            let settings = Settings { subnet: plan.subnet, services: &plan.services, seed };
            let link =
                Link::new(&mut device, settings, &mut table, &mut buffers).map_err(io::Error::other)?;
            let (started, bridges, calling) = (Instant::now(), Vec::new(), Vec::new());
            Stack { link, device, started, bridges, calling, arrived, calls }.run(&stop).await;
            Ok(())
        };
        std::thread::Builder::new().name("camera-link".into()).spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            if let Err(error) = runtime.and_then(|runtime| runtime.block_on(work)) {
                warn!("the camera's port could not start: {error}");
            }
        })?;
        Ok((port, caller))
    }

    /// Nothing, once the thread has ended.
    pub async fn next_arrival(&mut self) -> Option<Arrival> {
        self.arrivals.recv().await
    }

    /// Tells the stack whether the cable has a carrier.
    pub fn set_plugged_in(&self, is_plugged_in: bool) {
        self.plugged_in.store(is_plugged_in, Ordering::Relaxed);
    }

    /// Stops the stack, and waits until it has ended.
    pub async fn stop(mut self) {
        drop(self.running);
        while self.arrivals.recv().await.is_some() {}
    }
}

struct Stack<'a> {
    link: Link<'a>,
    device: PacketSocket,
    started: Instant,
    // Each entry of these holds one of the link's sockets, which bounds them.
    bridges: Vec<Bridge>,
    calling: Vec<(Connection, Outcome)>,
    arrived: mpsc::Sender<Arrival>,
    calls: mpsc::Receiver<Call>,
}

impl Stack<'_> {
    async fn run(mut self, stop: &CancellationToken) {
        stop.run_until_cancelled(self.turn_until(|_| false)).await;
        let is_done = |stack: &mut Self| stack.link.sockets().are_idle();
        tokio::time::timeout(FAREWELL, self.turn_until(is_done)).await.ok();
        for bridge in self.bridges {
            bridge.close(self.link.sockets());
        }
        self.link.transmit(&mut self.device, &mut Context::from_waker(Waker::noop()), self.started.elapsed());
    }

    async fn turn_until(&mut self, is_done: impl Fn(&mut Self) -> bool) {
        let mut alarm = pin!(tokio::time::sleep(Duration::ZERO));
        std::future::poll_fn(|task| {
            let wait = self.turn(task);
            if is_done(self) {
                return Poll::Ready(());
            }
            alarm.as_mut().reset(tokio::time::Instant::now() + wait);
            if alarm.as_mut().poll(task).is_ready() {
                task.waker().wake_by_ref();
            }
            Poll::Pending
        })
        .await;
    }

    /// Does all that can be done now, and says how long until more is due.
    fn turn(&mut self, task: &mut Context) -> Duration {
        let now = self.started.elapsed();
        self.link.receive(&mut self.device, task, now);
        if let Some(lease) = self.link.new_lease() {
            info!("the camera's port leased {} to {}", lease.address, lease.machine);
        }
        while let Some(Accepted { connection, peer, port }) = self.link.sockets().accept() {
            let stream = self.bridge(connection);
            // A stream that finds no taker is dropped, which closes it.
            self.arrived.try_send(Arrival { stream, peer, port }).ok();
        }
        self.place_calls(task, now);
        let sockets = self.link.sockets();
        let ended: Vec<_> = self.bridges.extract_if(.., |bridge| !bridge.carry(sockets, task)).collect();
        ended.into_iter().for_each(|bridge| bridge.close(sockets));
        self.link.transmit(&mut self.device, task, now)
    }

    fn place_calls(&mut self, task: &mut Context, now: Duration) {
        while let Poll::Ready(Some(Call { peer, outcome })) = self.calls.poll_recv(task) {
            match self.link.connect(peer, now) {
                Ok(connection) => self.calling.push((connection, outcome)),
                Err(error) => drop(outcome.send(Err(error))),
            }
        }
        for (connection, outcome) in std::mem::take(&mut self.calling) {
            match self.link.sockets().is_connected(&connection) {
                Ok(false) => self.calling.push((connection, outcome)),
                Ok(true) => drop(outcome.send(Ok(self.bridge(connection)))),
                Err(error) => {
                    self.link.sockets().close(connection);
                    outcome.send(Err(error)).ok();
                }
            }
        }
    }

    fn bridge(&mut self, connection: Connection) -> DuplexStream {
        let (bridge, stream) = Bridge::new(connection);
        self.bridges.push(bridge);
        stream
    }
}
