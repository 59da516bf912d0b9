//! Live updates by long polling, which browsers too old for anything newer can do.
//!
//! The script asks for its own page again with the digest of what it shows. The answer is held back
//! until the page would look different, so a handler needs nothing special to be live.

use std::time::Duration;

use axum::http::{Method, StatusCode};
use axum::response::{Html, IntoResponse, Response};
use fundusgate_services::http::header_text;
use tokio::time::Instant;

use super::{Route, run};
use crate::answer::{Answer, Page};
use crate::layout::digest;
use crate::request::Request;

const HEADER: &str = "x-seen";
/// The script takes a longer silence for a lost connection.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// What the browser shows, if this request is the script's.
pub fn seen(request: &Request) -> Option<String> {
    let seen = header_text(&request.headers, HEADER);
    (request.method == Method::GET && !seen.is_empty()).then(|| seen.to_owned())
}

/// 200 with a new body, 204 for no change, or 205 when the browser should load the page afresh.
pub async fn next(mut request: Request, route: Route, seen: &str) -> Response {
    let (mut changes, until) = (request.store().changes(), Instant::now() + LONGEST_WAIT);
    loop {
        let (body, pace) = match run(&mut request, route).await {
            Ok(Answer::Page(Page { body, live: Some(pace), .. })) => (body.into_string(), pace),
            Err(failure) if failure.status.is_server_error() => return failure.status.into_response(),
            _ => return StatusCode::RESET_CONTENT.into_response(),
        };
        let current = digest(&body);
        if current != seen {
            return ([(HEADER, current)], Html(body)).into_response();
        }
        let change = tokio::time::timeout_at(until, async {
            tokio::time::sleep(pace).await;
            changes.next().await;
        });
        if !matches!(request.site.runtime.stop.run_until_cancelled(change).await, Some(Ok(()))) {
            return StatusCode::NO_CONTENT.into_response();
        }
    }
}
