//! Signing in. The page changes nothing, so a session's cookie is all that needs guarding.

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

use super::{Site, layout, with_records};
use crate::records::Records;

const SESSION_LENGTH: Duration = Duration::from_secs(12 * 3600);

pub type Sessions = fundusgate_access::Sessions<Holder>;

#[derive(Clone)]
pub struct Holder {
    name: String,
    /// A new password ends the sessions of the old one.
    password_hash: String,
}

#[derive(Deserialize)]
pub struct Credentials {
    name: String,
    password: String,
}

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

pub fn user(site: &Site, records: &Records, headers: &HeaderMap) -> anyhow::Result<Option<String>> {
    let lifetime = Lifetime { length: SESSION_LENGTH, idle: SESSION_LENGTH };
    let holder = session_id(site, headers).and_then(|id| sessions(site).holder(&id, lifetime));
    let Some(Holder { name, password_hash }) = holder else { return Ok(None) };
    Ok(records.has_account(&name, &password_hash)?.then_some(name))
}

pub async fn form() -> Response {
    show_form(false)
}

fn show_form(refused: bool) -> Response {
    let body = html! {
        form.card.narrow method="post" action="/sign-in" {
            h1 { "Sign in" }
            @if refused { p.banner { "That name and password do not match." } }
            label { "Name" input name="name" autocomplete="username" required autofocus; }
            label { "Password" input name="password" type="password" autocomplete="current-password" required; }
            button { "Sign in" }
            p.quiet { "For an account or a new password, run " code { "fundusgate-fleet account NAME" } "." }
        }
    };
    (if refused { StatusCode::UNAUTHORIZED } else { StatusCode::OK }, layout::frame("Sign in", None, body))
        .into_response()
}

pub async fn sign_in(State(site): State<Arc<Site>>, Form(given): Form<Credentials>) -> Response {
    with_records(site, move |site, records| {
        let (name, password_hash) = (account_name(&given.name), hash(&given.password));
        if !records.has_account(&name, &password_hash)? {
            return Ok(show_form(true));
        }
        let cookie = cookie(site).header(&sessions(site).begin(Holder { name, password_hash }));
        Ok(([(header::SET_COOKIE, cookie)], Redirect::to("/")).into_response())
    })
    .await
}

pub async fn sign_out(State(site): State<Arc<Site>>, headers: HeaderMap) -> Redirect {
    if let Some(id) = session_id(&site, &headers) {
        sessions(&site).end(&id);
    }
    Redirect::to("/sign-in")
}
