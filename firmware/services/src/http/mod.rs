//! The web port. It serves whatever routes it is given, by HTTP or HTTPS.

mod connection;

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context as _;
use axum::Router;
use axum::http::HeaderMap;
use fundusgate_config::Web;
use fundusgate_runtime::{Part, Runtime, lock};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tracing::{debug, info};

pub use self::connection::Client;
use self::connection::Connections;

/// The port and its connections. They outlive a reload, so that saving a setting cuts no upload short.
pub struct Server {
    listener: Mutex<Option<(SocketAddr, Arc<TcpListener>)>>,
    site: Mutex<Option<Site>>,
    connections: Connections,
    shutdown: CancellationToken,
}

/// What is served under the current configuration.
#[derive(Clone)]
struct Site {
    router: Router,
    tls: Option<TlsAcceptor>,
}

impl Server {
    /// A server whose connections end at `shutdown`.
    pub fn new(shutdown: CancellationToken) -> Self {
        Self {
            listener: Mutex::default(),
            site: Mutex::default(),
            connections: Connections::default(),
            shutdown,
        }
    }

    /// The stage. No fault ends it: images must keep arriving by DICOM whatever becomes of the page.
    pub async fn run(self: Arc<Self>, runtime: Runtime, router: Router) -> anyhow::Result<()> {
        while !runtime.stop.is_cancelled() {
            match self.open(&runtime.config.web, router.clone()).await {
                Ok(listener) => {
                    runtime.report(Part::Web, None).await;
                    runtime.stop.run_until_cancelled(self.accept(&listener)).await;
                }
                Err(fault) => runtime.pause_after(Part::Web, fault).await,
            }
        }
        if self.shutdown.is_cancelled() {
            lock(&self.listener).take();
            self.connections.finish().await;
            lock(&self.site).take();
        }
        Ok(())
    }

    pub(crate) fn crowded_by(&self) -> Option<IpAddr> {
        self.connections.crowded_by()
    }

    async fn open(&self, settings: &Web, router: Router) -> anyhow::Result<Arc<TcpListener>> {
        let kept = lock(&self.listener).take().filter(|(address, _)| *address == settings.listen);
        // A certificate that cannot be used closes the page. It never falls back to plain HTTP.
        let tls = settings.tls().inspect_err(|_| *lock(&self.site) = None)?.map(TlsAcceptor::from);
        let scheme = if tls.is_some() { "https" } else { "http" };
        *lock(&self.site) = Some(Site { router, tls });
        let listener = match kept {
            Some((_, listener)) => listener,
            None => {
                let listener = TcpListener::bind(settings.listen).await.with_context(|| {
                    format!(
                        "the page cannot listen on {}: free the port or change web.listen",
                        settings.listen
                    )
                })?;
                info!("the page is at {scheme}://{}/", listener.local_addr()?);
                Arc::new(listener)
            }
        };
        *lock(&self.listener) = Some((settings.listen, listener.clone()));
        Ok(listener)
    }

    async fn accept(self: &Arc<Self>, listener: &TcpListener) {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    stream.set_nodelay(true).ok();
                    self.serve_connection(Box::new(stream), peer.ip());
                }
                // Out of file descriptors, or a connection that was reset while it waited.
                Err(fault) => {
                    debug!("cannot accept a web connection: {fault}");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }
}

/// A header's value. Empty when it is absent or not text.
pub fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> &'a str {
    headers.get(name).and_then(|value| str::from_utf8(value.as_bytes()).ok()).unwrap_or_default()
}
