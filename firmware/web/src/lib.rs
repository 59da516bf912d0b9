//! The web port: the clinic's page, and DICOMweb for cameras that speak only HTTP.

pub mod access;
mod answer;
mod connection;
mod display;
mod forms;
mod layout;
mod live;
mod metrics;
mod pages;
mod routes;
mod stow;
mod visit;

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context as _;
use fundusgate_store::Store;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tracing::{debug, info};

pub use self::connection::serve_connection;
use crate::daemon::Context;
use crate::mutex::lock;

const PART: &str = "web";

/// What outlives a reload, so that saving a setting signs nobody out and cuts no upload short.
#[derive(Default)]
pub struct Lasting {
    listener: Mutex<Option<(SocketAddr, Arc<TcpListener>)>>,
    site: Mutex<Option<Site>>,
    connections: connection::Connections,
    lanes: routes::Lanes,
    sessions: Mutex<access::Sessions>,
    throttle: Mutex<access::Throttle>,
    recent_views: Mutex<access::RecentViews>,
    /// Held from reading the configuration file to writing it.
    editing: Mutex<()>,
    update: Mutex<pages::update::Progress>,
}

impl Lasting {
    pub fn crowded_by(&self) -> Option<IpAddr> {
        self.connections.crowded_by()
    }
}

/// What is served under the current configuration.
#[derive(Clone)]
struct Site {
    router: axum::Router,
    tls: Option<TlsAcceptor>,
}

/// No fault here ends the stage: images must keep arriving by DICOM whatever becomes of the page.
pub async fn run(context: Context) -> anyhow::Result<()> {
    while !context.stop.is_cancelled() {
        match open(&context).await {
            Ok(listener) => {
                context.report(PART, None).await;
                announce_first_account(&context).await;
                context.stop.run_until_cancelled(accept(&context, &listener)).await;
            }
            Err(fault) => context.pause_after(PART, fault).await,
        }
    }
    if context.shutdown.is_cancelled() {
        lock(&context.web.listener).take();
        context.web.connections.finish().await;
        lock(&context.web.site).take();
    }
    Ok(())
}

async fn open(context: &Context) -> anyhow::Result<Arc<TcpListener>> {
    let (settings, lasting) = (&context.config.web, &context.web);
    let kept = lock(&lasting.listener).take().filter(|(address, _)| *address == settings.listen);
    // A certificate that cannot be used closes the page. It never falls back to plain HTTP.
    let tls = settings.tls().inspect_err(|_| *lock(&lasting.site) = None)?.map(TlsAcceptor::from);
    let scheme = if tls.is_some() { "https" } else { "http" };
    *lock(&lasting.site) = Some(Site { router: routes::router(context), tls });
    if settings.token_file.is_some() {
        stow::check_token(context).await;
    }
    let listener = match kept {
        Some((_, listener)) => listener,
        None => {
            let listener = TcpListener::bind(settings.listen).await.with_context(|| {
                format!("the page cannot listen on {}: free the port or change web.listen", settings.listen)
            })?;
            info!("the page is at {scheme}://{}/", listener.local_addr()?);
            Arc::new(listener)
        }
    };
    *lock(&lasting.listener) = Some((settings.listen, listener.clone()));
    Ok(listener)
}

async fn announce_first_account(context: &Context) {
    if !context.demo
        && let Ok(Some(code)) = context.store.run(Store::first_account_code).await
    {
        info!("the page has no account yet: make the first with the one-time code {code}");
    }
}

async fn accept(context: &Context, listener: &TcpListener) {
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                stream.set_nodelay(true).ok();
                serve_connection(context, Box::new(stream), peer.ip());
            }
            // Out of file descriptors, or a connection that was reset while it waited.
            Err(fault) => {
                debug!("cannot accept a web connection: {fault}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
