//! HTTP on one connection, and the cap on connections.

use std::convert::Infallible;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use fundusgate_runtime::lock;
use fundusgate_uplink::BoxedStream;
use hyper::body::Incoming;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::Server;

const MOST_CONNECTIONS: usize = 96;
/// For a handshake or a request's headers, and so also for an idle connection.
const HEADER_TIME: Duration = Duration::from_secs(30);
const BUFFER_BYTES: usize = 128 << 10;
const LINGER: Duration = Duration::from_secs(2);
const TLS_HANDSHAKE: u8 = 0x16;
const USE_HTTPS: &[u8] = b"HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n\
    This page needs https:// at the start of its address.\n";

const SECURITY_HEADERS: [(header::HeaderName, &str); 5] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    ),
    (header::X_FRAME_OPTIONS, "DENY"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

/// The other end of a connection. Every request carries it as an extension.
pub struct Client {
    pub host: IpAddr,
    proven: AtomicBool,
    evicted: CancellationToken,
}

impl Client {
    /// It has shown a session or the token, so strangers cannot crowd it out.
    pub fn mark_proven(&self) {
        self.proven.store(true, Ordering::Relaxed);
    }
}

/// The open HTTP connections.
#[derive(Default)]
pub struct Connections {
    /// Oldest first.
    open: Mutex<Vec<Arc<Client>>>,
    tasks: TaskTracker,
}

impl Connections {
    /// A newcomer always gets in: at the cap, the oldest stranger from the busiest host makes way.
    fn admit(&self, host: IpAddr) -> Arc<Client> {
        let mut open = lock(&self.open);
        open.retain(|client| !client.evicted.is_cancelled());
        if open.len() >= MOST_CONNECTIONS {
            let crowd = |host| open.iter().filter(|client| client.host == host).count();
            let rank = |client: &&Arc<Client>| (!client.proven.load(Ordering::Relaxed), crowd(client.host));
            if let Some(client) = open.iter().rev().max_by_key(rank) {
                client.evicted.cancel();
            }
        }
        let client = Arc::new(Client { host, proven: false.into(), evicted: CancellationToken::new() });
        open.push(client.clone());
        client
    }

    /// The busiest host, while few places are left.
    pub fn crowded_by(&self) -> Option<IpAddr> {
        let open = lock(&self.open);
        let hosts: Vec<_> =
            open.iter().filter(|each| !each.evicted.is_cancelled()).map(|each| each.host).collect();
        crate::slots::busiest(&hosts).filter(|_| hosts.len() > MOST_CONNECTIONS * 3 / 4).map(|(host, _)| host)
    }

    /// Waits until all of them have ended.
    pub async fn finish(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }
}

impl Server {
    /// Serves the web port's protocols on any stream, in a task of its own.
    pub(crate) fn serve_connection(self: &Arc<Self>, stream: BoxedStream, host: IpAddr) {
        let Some(site) = lock(&self.site).clone() else { return };
        let connections = &self.connections;
        let (client, server) = (connections.admit(host.to_canonical()), self.clone());
        connections.tasks.spawn(async move {
            let _leave = client.evicted.clone().drop_guard();
            let serve = async {
                let secure = site.tls.is_some();
                let stream = match site.tls {
                    Some(acceptor) => timeout(HEADER_TIME, handshake(acceptor, stream)).await.ok().flatten(),
                    None => Some(stream),
                };
                if let Some(stream) = stream {
                    serve_http(&server, stream, &client, secure).await;
                }
            };
            client.evicted.run_until_cancelled(serve).await;
        });
    }
}

async fn handshake(acceptor: TlsAcceptor, stream: BoxedStream) -> Option<BoxedStream> {
    let mut stream = BufReader::new(stream);
    if *stream.fill_buf().await.ok()?.first()? != TLS_HANDSHAKE {
        stream.write_all(USE_HTTPS).await.ok()?;
        close(Box::new(stream)).await;
        return None;
    }
    Some(Box::new(acceptor.accept(stream).await.ok()?))
}

async fn serve_http(server: &Arc<Server>, mut stream: BoxedStream, client: &Arc<Client>, secure: bool) {
    {
        let service = service_fn(|request| respond(server.clone(), client.clone(), secure, request));
        let mut connection = pin!(
            hyper::server::conn::http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(HEADER_TIME)
                .max_buf_size(BUFFER_BYTES)
                .serve_connection(TokioIo::new(&mut stream), service)
        );
        if server.shutdown.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            connection.await.ok();
        }
    }
    server.shutdown.run_until_cancelled(close(stream)).await;
}

/// Closing with bytes unread resets the connection, and a sender that was refused would never learn why.
async fn close(mut stream: BoxedStream) {
    let drain = async {
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    timeout(LINGER, drain).await.ok();
}

async fn respond(
    server: Arc<Server>,
    client: Arc<Client>,
    secure: bool,
    mut request: Request<Incoming>,
) -> Result<Response, Infallible> {
    // A connection from before HTTPS was turned on or off must not carry on as it was.
    let Some(site) = lock(&server.site).clone().filter(|site| site.tls.is_some() == secure) else {
        return Ok((StatusCode::SERVICE_UNAVAILABLE, [(header::CONNECTION, "close")]).into_response());
    };
    request.extensions_mut().insert(client);
    let mut response = TowerToHyperService::new(site.router).call(request).await?;
    for (name, value) in SECURITY_HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    Ok(response)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_pushes_out_only_its_own_strangers() {
        let (connections, crowded) = (Connections::default(), IpAddr::from([127, 0, 0, 2]));
        let (signed_in, other_host) = (connections.admit(crowded), connections.admit([127, 0, 0, 3].into()));
        signed_in.mark_proven();
        let crowd: Vec<_> = (0..MOST_CONNECTIONS).map(|_| connections.admit(crowded)).collect();
        let evicted: Vec<_> = (0..crowd.len()).filter(|&each| crowd[each].evicted.is_cancelled()).collect();
        assert_eq!(evicted, [0, 1]);
        assert!(!signed_in.evicted.is_cancelled() && !other_host.evicted.is_cancelled());
    }
}
