//! Signing in and out.

use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::Duration;

use axum::Form;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use fundusgate_access::{Cookie, Lifetime, SessionId};
use maud::html;
use ring::digest::{SHA256, digest};
use serde::Deserialize;
use tracing::warn;

use super::{Site, layout, with_records};
use crate::records::{Account, Records};

const SESSION_LENGTH: Duration = Duration::from_secs(12 * 3600);

/// Who is signed in.
pub type Sessions = fundusgate_access::Sessions<Holder>;

/// Whose session it is.
#[derive(Clone)]
pub struct Holder {
    name: String,
    /// A new password ends the sessions of the old one.
    password_hash: String,
}

/// The sign-in form.
#[derive(Deserialize)]
pub struct Credentials {
    name: String,
    password: String,
}

/// Case and surrounding spaces do not count.
pub fn account_name(typed: &str) -> String {
    typed.trim().to_lowercase()
}

/// Secrets are compared by their hashes, so that the time does not tell how much of a guess was right.
pub fn hash(secret: &str) -> String {
    hex::encode(digest(&SHA256, secret.trim().as_bytes()))
}

fn sessions(site: &Site) -> MutexGuard<'_, Sessions> {
    site.sessions.lock().unwrap_or_else(PoisonError::into_inner)
}

fn cookie(site: &Site) -> Cookie {
    Cookie { name: "fundusgate-fleet", secure: site.config.web.cert_file.is_some() }
}

fn session_id(site: &Site, headers: &HeaderMap) -> Option<SessionId> {
    cookie(site).find(headers.get(header::COOKIE)?.to_str().ok()?)
}

/// The account behind a request, and its session's CSRF token.
pub fn signed_in(
    site: &Site,
    records: &Records,
    headers: &HeaderMap,
) -> anyhow::Result<Option<(Account, String)>> {
    let lifetime = Lifetime { length: SESSION_LENGTH, idle: SESSION_LENGTH };
    let Some(id) = session_id(site, headers) else { return Ok(None) };
    let Some(Holder { name, password_hash }) = sessions(site).holder(&id, lifetime) else { return Ok(None) };
    let account = records.account(&name)?.filter(|account| account.sha256 == password_hash);
    Ok(account.map(|account| (account, id.csrf_token(&site.csrf_key))))
}

/// `GET /sign-in`
pub async fn form() -> Response {
    show_form(None)
}

/// For a form that came after its session had ended, so that nobody takes it for sent.
pub fn form_was_dropped() -> Response {
    show_form(Some("Your session had ended, so nothing was sent. Sign in, and fill in the form again."))
}

fn show_form(refusal: Option<&str>) -> Response {
    let body = html! {
        form.card.narrow method="post" action="/sign-in" {
            h1 { "Sign in" }
            @if let Some(refusal) = refusal { p.banner { (refusal) } }
            label { "Name" input name="name" autocomplete="username" required autofocus; }
            label { "Password" input name="password" type="password" autocomplete="current-password" required; }
            button { "Sign in" }
            p.quiet { "For an account or a new password, run " code { "fundusgate-fleet account NAME" } "." }
        }
    };
    (
        if refusal.is_some() { StatusCode::UNAUTHORIZED } else { StatusCode::OK },
        layout::frame("Sign in", None, body),
    )
        .into_response()
}

/// `POST /sign-in`
pub async fn sign_in(State(site): State<Arc<Site>>, Form(given): Form<Credentials>) -> Response {
    with_records(site, move |site, records| {
        let (name, password_hash) = (account_name(&given.name), hash(&given.password));
        if records.account(&name)?.is_none_or(|account| account.sha256 != password_hash) {
            return Ok(show_form(Some("That name and password do not match.")));
        }
        // The page is needed most when the disk is full.
        if let Err(fault) = records.audit(&name, "", "signed in") {
            warn!("a sign-in is missing from the audit trail: {fault:#}");
        }
        let cookie = cookie(site).header(&sessions(site).begin(Holder { name, password_hash }));
        Ok(([(header::SET_COOKIE, cookie)], Redirect::to("/")).into_response())
    })
    .await
}

/// `POST /sign-out`
pub async fn sign_out(State(site): State<Arc<Site>>, headers: HeaderMap) -> Redirect {
    if let Some(id) = session_id(&site, &headers) {
        sessions(&site).end(&id);
    }
    Redirect::to("/sign-in")
}
