//! The STOW-RS server (PS3.18 10.5) and its results, for holders of the bearer token.

mod reply;
mod results;
mod upload;
mod wrapping;

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use fundusgate_access::same_secret;
use fundusgate_pipeline::Intake;
use fundusgate_runtime::{AuditLog, Part, Runtime};
use tokio::sync::Semaphore;
use tracing::warn;

use self::reply::Format;
use self::upload::Upload;
use crate::http::{Client, header_text};
use crate::multipart::MediaType;
use crate::slots::Slots;

/// The STOW-RS server under one configuration.
#[derive(Clone)]
struct Server {
    runtime: Runtime,
    intake: Intake,
    audit: AuditLog,
    uploads: Arc<Slots>,
    /// One at a time: wrapping a picture holds all of it in memory.
    wrapping: Arc<Semaphore>,
}

/// The routes under `/dicomweb` and `/results`. It reports a token file that cannot be used.
pub async fn routes(runtime: Runtime, intake: Intake, audit: AuditLog, uploads: Arc<Slots>) -> Router {
    if runtime.config.web.token_file.is_some() {
        check_token(&runtime).await;
    }
    Router::new()
        .route("/dicomweb/studies", post(store))
        .route("/dicomweb/studies/{uid}", post(store))
        .route("/results/studies/{uid}", get(results::study_results))
        .route("/results/instances/{uid}", get(results::instance_results))
        .with_state(Server { runtime, intake, audit, uploads, wrapping: Arc::new(Semaphore::new(1)) })
}

async fn store(State(server): State<Server>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let host = match admit(&server.runtime, &parts).await {
        Ok(host) => host,
        Err(refusal) => return refusal.into_response(),
    };
    let config = &server.runtime.config;
    let Some(slot) = server.uploads.take(host, config.limits.associations, config.dicom.idle_grace) else {
        return RequestError(StatusCode::SERVICE_UNAVAILABLE, "limits.associations uploads are under way")
            .into_response();
    };
    let media_type = MediaType::parse(header_text(&parts.headers, "content-type"));
    let is_known = matches!(media_type.essence.as_str(), "multipart/related" | upload::DICOM);
    if !is_known || !matches!(header_text(&parts.headers, "content-encoding"), "" | "identity") {
        let advice = "send multipart/related or application/dicom, with no Content-Encoding";
        return RequestError(StatusCode::UNSUPPORTED_MEDIA_TYPE, advice).into_response();
    }
    let format = Format::wanted(
        header_text(&parts.headers, "accept"),
        media_type.parameter("type").unwrap_or_default(),
    );
    let outcomes = Upload::new(&server, slot, path_uid(&parts)).receive(&media_type, body).await;
    if let Some(failure) = outcomes.iter().find_map(|outcome| outcome.failure.as_ref()) {
        warn!("a STOW-RS request from {host} was not stored in full: {}", failure.cause());
    }
    reply::respond(&outcomes, format)
}

/// The `{uid}` of a route, which is always its third part.
fn path_uid(parts: &Parts) -> Option<String> {
    let encoded = parts.uri.path().split('/').nth(3)?;
    Some(percent_encoding::percent_decode_str(encoded).decode_utf8_lossy().into_owned())
}

struct RequestError(StatusCode, &'static str);

impl IntoResponse for RequestError {
    fn into_response(self) -> Response {
        let advice = match self.0 {
            StatusCode::UNAUTHORIZED => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            StatusCode::SERVICE_UNAVAILABLE => Some([(header::RETRY_AFTER, "10")]),
            _ => None,
        };
        (self.0, advice, format!("{}\n", self.1)).into_response()
    }
}

/// Reads the token, so that a new one takes effect at once, and reports a file that cannot be used.
async fn check_token(runtime: &Runtime) -> Option<String> {
    let config = runtime.config.clone();
    let token = tokio::task::spawn_blocking(move || config.web.token()).await.ok()?;
    runtime.report(Part::Dicomweb, token.as_ref().err().map(|fault| format!("{fault:#}"))).await;
    token.ok().flatten()
}

async fn admit(runtime: &Runtime, parts: &Parts) -> Result<IpAddr, RequestError> {
    if runtime.config.web.token_file.is_none() {
        return Err(RequestError(StatusCode::FORBIDDEN, "DICOMweb is off on this box: set web.token_file"));
    }
    let token = check_token(runtime).await;
    let token = token
        .ok_or(RequestError(StatusCode::SERVICE_UNAVAILABLE, "the box cannot use its web.token_file"))?;
    let (scheme, given) = header_text(&parts.headers, "authorization").split_once(' ').unwrap_or_default();
    match parts.extensions.get::<Arc<Client>>() {
        Some(client) if scheme.eq_ignore_ascii_case("bearer") && same_secret(given.trim(), &token) => {
            client.mark_proven();
            Ok(client.host)
        }
        _ => {
            Err(RequestError(StatusCode::UNAUTHORIZED, "send the box's token as Authorization: Bearer TOKEN"))
        }
    }
}
