//! Live updates by long polling, which browsers too old for anything newer can do.
//!
//! The script asks for its own page again with the digest of what it shows. The answer is held back
//! until the page would look different, so a handler needs nothing special to be live.

use std::hash::{DefaultHasher, Hasher};
use std::time::Duration;

use axum::http::{Method, StatusCode};
use axum::response::{Html, IntoResponse, Response};
use tokio::time::Instant;

use super::answer::{Answer, Page};
use super::routes::Route;
use super::visit::{Visit, text};

/// Keeps a burst of images from redrawing a page for each write.
pub const PROMPT: Duration = Duration::from_millis(200);
const HEADER: &str = "x-seen";
/// The script takes a longer silence for a lost connection.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub fn digest(content: &str) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(content.as_bytes());
    format!("{:x}", hasher.finish())
}

/// What the browser shows, if this request is the script's.
pub fn seen(visit: &Visit) -> Option<String> {
    let seen = text(&visit.headers, HEADER);
    (visit.method == Method::GET && !seen.is_empty()).then(|| seen.to_owned())
}

/// 200 with a new body, 204 for no change, or 205 when the browser should load the page afresh.
pub async fn next(mut visit: Visit, route: Route, seen: &str) -> Response {
    let (mut changes, until) = (visit.store().changes(), Instant::now() + LONGEST_WAIT);
    loop {
        let (body, pace) = match visit.run(route).await {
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
        if !matches!(visit.context.stop.run_until_cancelled(change).await, Some(Ok(()))) {
            return StatusCode::NO_CONTENT.into_response();
        }
    }
}
