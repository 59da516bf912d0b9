//! The STOW-RS receiver (PS3.18 10.5) and its results, for holders of the bearer token.

pub mod multipart;
mod reply;
mod results;
mod upload;
mod wrapping;

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;
use tracing::warn;

use self::multipart::MediaType;
use self::reply::Format;
pub use self::results::{instance_results, study_results};
use self::upload::Upload;
use super::access::same_secret;
use super::connection::Client;
use super::visit::text;
use crate::daemon::Context;
use crate::slots::UPLOADS;

#[derive(Clone)]
pub struct Receiver {
    context: Context,
    /// One at a time: wrapping a picture holds all of it in memory.
    wrapping: Arc<Semaphore>,
}

impl Receiver {
    pub fn new(context: &Context) -> Self {
        Self { context: context.clone(), wrapping: Arc::new(Semaphore::new(1)) }
    }
}

pub async fn store(State(receiver): State<Receiver>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let host = match admit(&receiver.context, &parts).await {
        Ok(host) => host,
        Err(refusal) => return refusal.into_response(),
    };
    let config = &receiver.context.config;
    let Some(slot) = UPLOADS.take(host, config.limits.associations, config.dicom.idle_grace) else {
        return Refusal(StatusCode::SERVICE_UNAVAILABLE, "limits.associations uploads are under way")
            .into_response();
    };
    let media_type = MediaType::parse(text(&parts.headers, "content-type"));
    let is_known = matches!(media_type.essence.as_str(), "multipart/related" | upload::DICOM);
    if !is_known || !matches!(text(&parts.headers, "content-encoding"), "" | "identity") {
        let advice = "send multipart/related or application/dicom, with no Content-Encoding";
        return Refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, advice).into_response();
    }
    let format =
        Format::wanted(text(&parts.headers, "accept"), media_type.parameter("type").unwrap_or_default());
    let outcomes = Upload::new(&receiver, slot, path_uid(&parts)).receive(&media_type, body).await;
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

struct Refusal(StatusCode, &'static str);

impl IntoResponse for Refusal {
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
pub async fn check_token(context: &Context) -> Option<String> {
    let config = context.config.clone();
    let token = tokio::task::spawn_blocking(move || config.web.token()).await.ok()?;
    context.report("dicomweb", token.as_ref().err().map(|fault| format!("{fault:#}"))).await;
    token.ok().flatten()
}

async fn admit(context: &Context, parts: &Parts) -> Result<IpAddr, Refusal> {
    if context.config.web.token_file.is_none() {
        return Err(Refusal(StatusCode::FORBIDDEN, "DICOMweb is off on this box: set web.token_file"));
    }
    let token = check_token(context).await;
    let token =
        token.ok_or(Refusal(StatusCode::SERVICE_UNAVAILABLE, "the box cannot use its web.token_file"))?;
    let (scheme, given) = text(&parts.headers, "authorization").split_once(' ').unwrap_or_default();
    match parts.extensions.get::<Arc<Client>>() {
        Some(client) if scheme.eq_ignore_ascii_case("bearer") && same_secret(given.trim(), &token) => {
            client.mark_proven();
            Ok(client.host)
        }
        _ => Err(Refusal(StatusCode::UNAUTHORIZED, "send the box's token as Authorization: Bearer TOKEN")),
    }
}
