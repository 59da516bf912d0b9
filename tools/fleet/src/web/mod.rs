//! The page, its CSV files and the metrics.

mod access;
mod boxes;
mod export;
mod layout;
mod metrics;
mod overview;
mod plot;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::extract::{DefaultBodyLimit, Query, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{MethodRouter, get, post};
use chrono::{DateTime, Utc};
use fundusgate_text::read_secret;
use fundusgate_uplink::{BoxedStream, tls};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use serde::Deserialize;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tracing::{info, warn};

pub use self::access::{account_name, hash};
use crate::config::Config;
use crate::records::Records;

const MOST_CONNECTIONS: usize = 256;
/// Each holds the whole fleet in memory.
const PAGES_AT_ONCE: usize = 2;
const HEADER_TIME: Duration = Duration::from_secs(20);
const LONGEST_CONNECTION: Duration = Duration::from_secs(300);
const LARGEST_FORM: usize = 4 << 10;

const HEADERS: [(header::HeaderName, &str); 3] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'self'; form-action 'self'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
];

struct Site {
    config: Config,
    /// To the broker.
    connected: Arc<AtomicBool>,
    metrics_token: Option<String>,
    sessions: Mutex<access::Sessions>,
    permits: Arc<Semaphore>,
}

/// What a page is made from.
struct Request<'a> {
    site: &'a Site,
    records: &'a Records,
    now: DateTime<Utc>,
    user: String,
    params: Params,
}

/// Every page's query.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Params {
    id: String,
    search: String,
    reason: String,
    page: usize,
    days: Option<u16>,
    month: Option<String>,
}

/// Takes the port, and returns the work of serving it.
pub async fn open(config: Config, connected: Arc<AtomicBool>) -> anyhow::Result<impl Future<Output = ()>> {
    let web = &config.web;
    anyhow::ensure!(web.cert_file.is_some() || web.key_file.is_none(), "web.key_file needs web.cert_file");
    let tls = config.path(&web.cert_file).map(|cert| {
        tls::server_config(&cert, config.path(&web.key_file).as_ref().unwrap_or(&cert), None)
            .map(TlsAcceptor::from)
    });
    let tls = tls.transpose()?;
    let metrics_token = config.path(&web.metrics_token_file).as_deref().map(read_secret).transpose()?;
    let listener = TcpListener::bind(web.listen).await;
    let listener = listener
        .with_context(|| format!("cannot listen on {}: is a monitor running already?", web.listen))?;
    info!("the page is at {}://{}/", if tls.is_some() { "https" } else { "http" }, listener.local_addr()?);
    let permits = Arc::new(Semaphore::new(PAGES_AT_ONCE));
    let site = Site { config, connected, metrics_token, sessions: Mutex::default(), permits };
    Ok(accept(listener, tls, router(site)))
}

fn router(site: Site) -> Router {
    let style = ([(header::CONTENT_TYPE, "text/css; charset=utf-8")], include_str!("page.css"));
    Router::new()
        .route("/", page(overview::show))
        .route("/boxes", page(boxes::list))
        .route("/box", page(boxes::show))
        .route("/boxes.csv", page(export::boxes))
        .route("/clinics.csv", page(export::clinics))
        .route("/days.csv", page(export::days))
        .route("/sign-in", get(access::form).post(access::sign_in))
        .route("/sign-out", post(access::sign_out))
        .route("/metrics", get(metrics::show))
        .route("/page.css", get(move || std::future::ready(style.clone())))
        .layer(DefaultBodyLimit::max(LARGEST_FORM))
        .layer(axum::middleware::map_response(async |mut response: Response| {
            response
                .headers_mut()
                .extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
            response
        }))
        .with_state(Arc::new(site))
}

/// A route for those who have signed in.
fn page(show: fn(&Request) -> anyhow::Result<Response>) -> MethodRouter<Arc<Site>> {
    get(move |State(site): State<Arc<Site>>, headers: HeaderMap, Query(params): Query<Params>| {
        with_records(site, move |site, records| match access::user(site, records, &headers)? {
            Some(user) => show(&Request { site, records, now: Utc::now(), user, params }),
            None => Ok(Redirect::to("/sign-in").into_response()),
        })
    })
}

async fn with_records(
    site: Arc<Site>,
    work: impl FnOnce(&Site, &Records) -> anyhow::Result<Response> + Send + 'static,
) -> Response {
    let permit = site.permits.clone().acquire_owned().await;
    let done = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        work(&site, &Records::open(&site.config.folder)?)
    });
    done.await.context("the page crashed").flatten().unwrap_or_else(|fault| {
        warn!("{fault:#}");
        (StatusCode::INTERNAL_SERVER_ERROR, "That failed. The monitor's log says why.\n").into_response()
    })
}

async fn accept(listener: TcpListener, tls: Option<TlsAcceptor>, router: Router) {
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = places.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let (tls, service) = (tls.clone(), TowerToHyperService::new(router.clone()));
        tokio::spawn(timeout(LONGEST_CONNECTION, async move {
            let _place = place;
            stream.set_nodelay(true).ok()?;
            let stream: BoxedStream = match tls {
                Some(acceptor) => Box::new(timeout(HEADER_TIME, acceptor.accept(stream)).await.ok()?.ok()?),
                None => Box::new(stream),
            };
            let mut http = hyper::server::conn::http1::Builder::new();
            http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIME).keep_alive(false);
            http.serve_connection(TokioIo::new(stream), service).await.ok()
        }));
    }
}
