//! Signing in. The page changes nothing, so a session's cookie is all that needs guarding.

use std::collections::HashMap;
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::Form;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;
use ring::digest::{SHA256, digest};
use serde::Deserialize;

use super::{Site, layout, with_records};
use crate::records::Records;

const COOKIE: &str = "fundusgate-fleet=";
const SESSION_LENGTH: Duration = Duration::from_secs(12 * 3600);
const MOST_SESSIONS: usize = 1000;

/// By the hash of their cookie.
pub type Sessions = HashMap<String, Session>;

#[derive(Clone)]
pub struct Session {
    name: String,
    /// A new password ends the sessions of the old one.
    password_hash: String,
    began: Instant,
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
    let mut sessions = site.sessions.lock().unwrap_or_else(PoisonError::into_inner);
    sessions.retain(|_, session| session.began.elapsed() < SESSION_LENGTH);
    sessions
}

fn session_key(headers: &HeaderMap) -> String {
    let cookies = headers.get(header::COOKIE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    cookies.split(';').find_map(|cookie| cookie.trim().strip_prefix(COOKIE)).map(hash).unwrap_or_default()
}

pub fn user(site: &Site, records: &Records, headers: &HeaderMap) -> anyhow::Result<Option<String>> {
    let Some(session) = sessions(site).get(&session_key(headers)).cloned() else { return Ok(None) };
    Ok(records.has_account(&session.name, &session.password_hash)?.then_some(session.name))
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
        let (token, mut sessions) = (crate::random_token(), sessions(site));
        if sessions.len() >= MOST_SESSIONS {
            let oldest = sessions.values().map(|session| session.began).min();
            sessions.retain(|_, session| Some(session.began) != oldest);
        }
        sessions.insert(hash(&token), Session { name, password_hash, began: Instant::now() });
        let secure = if site.config.web.cert_file.is_some() { "; Secure" } else { "" };
        let cookie = format!("{COOKIE}{token}; Path=/; HttpOnly; SameSite=Lax{secure}");
        Ok(([(header::SET_COOKIE, cookie)], Redirect::to("/")).into_response())
    })
    .await
}

pub async fn sign_out(State(site): State<Arc<Site>>, headers: HeaderMap) -> Redirect {
    sessions(&site).remove(&session_key(&headers));
    Redirect::to("/sign-in")
}
