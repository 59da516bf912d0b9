//! From a new connection to an accepted association.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{self, Poll};
use std::time::Duration;

use anyhow::Context as _;
use fundusgate_config::{Dicom, DicomTls};
use fundusgate_dimse::{Error, Incoming, Offer, Rejection};
use fundusgate_runtime::lock;
use fundusgate_uplink::{BoxedStream, Stream, tls};
use tokio::io::{AsyncRead, ReadBuf};
use tokio::net::TcpListener;
use tokio::net::tcp::OwnedReadHalf;
use tokio_rustls::TlsAcceptor;
use tracing::{debug, info, warn};

use super::Server;
use super::access::{Caller, Source};
use super::session::Session;
use crate::slots::Slot;

/// For the TLS handshake, and again for the association request.
const INTRODUCTION: Duration = Duration::from_secs(15);
/// Connections that have not been given an association. They never count against that limit.
const MOST_UNASSOCIATED: usize = 128;

/// The listening sockets. They stay open through a reload, so a camera that calls then only waits.
#[derive(Default)]
pub struct Ports(Mutex<HashMap<SocketAddr, Arc<TcpListener>>>);

impl Ports {
    async fn open(&self, address: SocketAddr) -> std::io::Result<Arc<TcpListener>> {
        if let Some(open) = lock(&self.0).get(&address) {
            return Ok(open.clone());
        }
        let listener = Arc::new(TcpListener::bind(address).await?);
        lock(&self.0).insert(address, listener.clone());
        Ok(listener)
    }

    /// Closes those that the settings no longer name.
    pub fn keep_only(&self, dicom: &Dicom) {
        let secure = dicom.tls.as_ref().map(|tls| tls.listen);
        lock(&self.0).retain(|&address, _| address == dicom.listen || Some(address) == secure);
    }
}

/// Accepts connections on the plain port and any TLS port. It returns only if one cannot be opened.
pub async fn listen(server: &Server) -> anyhow::Result<()> {
    let dicom = &server.runtime.config.dicom;
    let secure = async {
        let Some(settings) = &dicom.tls else { return Ok(()) };
        accept(server, "dicom.tls.listen", settings.listen, Some(tls_acceptor(settings)?)).await
    };
    tokio::try_join!(accept(server, "dicom.listen", dicom.listen, None), secure).map(drop)
}

/// Reads the certificate, key and authority that `[dicom.tls]` names.
pub fn tls_acceptor(settings: &DicomTls) -> anyhow::Result<TlsAcceptor> {
    let identity = tls::server_config(&settings.cert_file, &settings.key_file, settings.ca_file.as_deref());
    Ok(identity.context("dicom.tls")?.into())
}

async fn accept(
    server: &Server,
    key: &str,
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
) -> anyhow::Result<()> {
    let listener = server.connections.ports.open(address).await;
    let listener = listener.with_context(|| format!("cannot listen for DICOM on {address}: check {key}"))?;
    let protocol = if tls.is_some() { "DICOM over TLS" } else { "DICOM" };
    info!("listening for {protocol} on {address} as {}", server.runtime.config.dicom.ae_title);
    loop {
        match listener.accept().await {
            Ok((stream, from)) => {
                // Without this, only speed suffers.
                let _ = stream.set_nodelay(true);
                let (reading, writing) = stream.into_split();
                let stream = tokio::io::join(Acknowledging(reading), writing);
                tokio::spawn(serve(server.clone(), stream, from.ip().to_canonical(), tls.clone()));
            }
            Err(cause) => {
                warn!("cannot take a DICOM connection: {cause}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

/// A sender that uses Nagle's algorithm waits for our acknowledgement, which Linux would delay by 40 ms.
struct Acknowledging(OwnedReadHalf);

impl AsyncRead for Acknowledging {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut task::Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<std::io::Result<()>> {
        let read = Pin::new(&mut self.0).poll_read(cx, buffer);
        if read.is_pending() {
            // The kernel forgets this setting whenever we answer.
            let _ = self.0.as_ref().set_quickack(true);
        }
        read
    }
}

/// Serves one connection from `host` to its end, whatever carries it.
pub async fn serve(server: Server, stream: impl Stream + 'static, host: IpAddr, tls: Option<TlsAcceptor>) {
    let Some(place) = server.connections.unassociated.take(host, MOST_UNASSOCIATED, Duration::ZERO) else {
        return;
    };
    let admitted = tokio::select! {
        admitted = admit(&server, Box::new(stream), host, tls) => admitted,
        () = place.evicted() => None,
    };
    drop(place);
    let Some((incoming, caller, slot)) = admitted else { return };

    let mut withheld = false;
    let offer = |class: &str| {
        let offer = caller.offer(class);
        withheld |= offer == Offer::Forbidden;
        offer
    };
    match incoming.accept(server.runtime.config.limits.silence, offer).await {
        Ok(association) => {
            // Many devices propose all that they know, so this is no fault unless nothing else is left.
            match (association.contexts().is_empty(), withheld) {
                (true, true) => {
                    warn!("{caller} asked for a service that is for listed peers only: add it as a [[peer]]")
                }
                (true, false) => {
                    warn!("{caller} proposed no service and transfer syntax that the box supports")
                }
                (false, true) => {
                    info!("{caller} is not listed as a [[peer]], so it was not offered all it asked for")
                }
                (false, false) => {}
            }
            Session::new(server, association, caller, slot).run().await;
        }
        Err(error) => warn!("{caller} got no association: {error}"),
    }
}

async fn admit(
    server: &Server,
    mut stream: BoxedStream,
    host: IpAddr,
    tls: Option<TlsAcceptor>,
) -> Option<(Incoming<BoxedStream>, Caller, Slot)> {
    let config = &server.runtime.config;
    let deadline = INTRODUCTION.min(config.limits.silence);
    let source = Source { host, by_tls: tls.is_some() };
    if let Some(tls) = tls {
        let handshake = tokio::time::timeout(deadline, tls.accept(stream)).await;
        let secured = handshake.unwrap_or_else(|_| Err(std::io::ErrorKind::TimedOut.into()));
        let advice = "check that it uses TLS, its certificate (X.509 version 3), and the box's clock";
        stream =
            Box::new(secured.inspect_err(|cause| warn!("TLS with {host} failed ({cause}): {advice}")).ok()?);
    }
    let incoming = match Incoming::read(stream, deadline).await {
        Ok(incoming) => incoming,
        // Monitors do this all day.
        Err(error @ (Error::Closed | Error::Connection(_))) => {
            debug!("{host} asked for no association: {error}");
            return None;
        }
        Err(error) => {
            warn!("{host} got no association: {error}");
            return None;
        }
    };

    let admitted = Caller::admit(&server.runtime, incoming.calling(), incoming.called(), source).await;
    if !admitted.as_ref().is_ok_and(|caller| caller.is_archive && caller.peer.is_none()) {
        let (title, is_in) = (incoming.calling().to_string(), admitted.is_ok());
        // Only a help for set-up, so a failing disk must not turn the caller away.
        let _ =
            server.runtime.store.run(move |store| store.note_caller(&title, &host.to_string(), is_in)).await;
    }
    let limit = config.limits.associations;
    let placed = admitted.and_then(|caller| {
        match server.connections.associations.take(host, limit, config.dicom.idle_grace) {
            Some(slot) => Ok((caller, slot)),
            None => Err((Rejection::TOO_MANY, format!("all {limit} of limits.associations are in use"))),
        }
    });
    match placed {
        Ok((caller, slot)) => Some((incoming, caller, slot)),
        Err((rejection, cause)) => {
            let title =
                fundusgate_runtime::public_title(config, &server.runtime.store, incoming.calling().as_str());
            warn!("rejected {title} ({host}): {cause}");
            incoming.reject(rejection).await;
            None
        }
    }
}
