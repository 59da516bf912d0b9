//! One request for a page: who asks, in which language, with what, and whether they may.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};
use fundusgate_catalogue::{Language, Text, access, page};
use fundusgate_store::{Account, AuditEntry, Role, Store, StudyId};
use maud::html;
use tracing::warn;
use url::form_urlencoded;

use super::access::{Action, Ticket, record};
use super::answer::{Answer, Failure, Page, Reply};
use super::connection::Client;
use super::routes::Route;
use super::{forms, layout, live, lock};
use crate::daemon::Context;

const LARGEST_FORM: usize = 16 << 10;
const FORM_TIME: Duration = Duration::from_secs(30);
const LANGUAGE: &str = "lang";

#[derive(Clone)]
pub struct Visit {
    pub context: Context,
    pub client: Arc<Client>,
    pub method: Method,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub language: Language,
    pub ticket: Ticket,
    pub account: Option<Account>,
    /// The query of a GET, or the form of a POST.
    fields: Vec<(String, String)>,
}

pub async fn serve(context: Context, route: Route, request: Request) -> Response {
    let (mut parts, body) = request.into_parts();
    let Some(client) = parts.extensions.remove() else {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    };
    let presented = cookie(&parts.headers, Ticket::cookie_name(&context)).and_then(Ticket::parse);
    let mut visit = Visit {
        ticket: presented.clone().unwrap_or_else(Ticket::new),
        language: usual_language(&parts.headers, context.config.web.language),
        fields: form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes())
            .into_owned()
            .collect(),
        account: None,
        method: parts.method,
        uri: parts.uri,
        headers: parts.headers,
        context,
        client,
    };
    let chosen = Language::from_code(visit.field(LANGUAGE));
    visit.language = chosen.unwrap_or(visit.language);
    if let Some(seen) = live::seen(&visit) {
        return live::next(visit, route, &seen).await;
    }
    let admitted = if visit.method == Method::POST { visit.read_form(body).await } else { Ok(()) };
    let reply = match admitted {
        Ok(()) => visit.run(route).await,
        Err(failure) => Err(failure),
    };
    let mut response = visit.render(reply);
    if presented.is_none() && !response.headers().contains_key(header::SET_COOKIE) {
        add_cookie(&mut response, &visit.ticket.cookie(&visit.context));
    }
    if let Some(language) = chosen {
        let remember = format!("{LANGUAGE}={}; Path=/; Max-Age=31536000; SameSite=Lax", language.code());
        add_cookie(&mut response, &remember);
    }
    response
}

impl Visit {
    pub fn store(&self) -> &Store {
        &self.context.store
    }

    pub fn say(&self, text: Text) -> &'static str {
        text.of(self.language)
    }

    pub fn fill(&self, text: Text, values: &[&dyn std::fmt::Display]) -> String {
        text.fill(self.language, values)
    }

    /// Empty when it was not sent.
    pub fn field(&self, name: &str) -> &str {
        self.fields.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value)
    }

    pub fn ticked(&self, name: &str, value: &str) -> bool {
        self.fields.iter().any(|field| field.0 == name && field.1 == value)
    }

    /// The second part of the path: the 7 of `/patients/7/notes`.
    pub fn subject(&self) -> &str {
        self.uri.path().split('/').nth(2).unwrap_or_default()
    }

    pub fn id(&self) -> Result<i64, Failure> {
        self.subject().parse().map_err(|_| Failure::not_found())
    }

    /// Where a list that is read a page at a time goes on from.
    pub fn before(&self) -> i64 {
        self.field("before").parse().unwrap_or(i64::MAX)
    }

    /// This page's query with one field set.
    pub fn query_with(&self, name: &str, value: &str) -> String {
        let query = form_urlencoded::parse(self.uri.query().unwrap_or_default().as_bytes());
        let others = query.filter(|(key, _)| key != name && key != LANGUAGE);
        form_urlencoded::Serializer::new(String::new()).extend_pairs(others).append_pair(name, value).finish()
    }

    pub fn address_in(&self, language: Language) -> String {
        let path = if self.method == Method::POST { "/" } else { "" };
        format!("{path}?{}", self.query_with(LANGUAGE, language.code()))
    }

    pub fn account_name(&self) -> &str {
        self.account.as_ref().map_or("", |account| &account.name)
    }

    pub fn audit(&self, action: Action, study: Option<StudyId>, detail: &str) {
        self.audit_as(self.account_name(), action, study, detail);
    }

    pub fn audit_as(&self, account: &str, action: Action, study: Option<StudyId>, detail: &str) {
        let (account, host) = (account.to_owned(), self.client.host.to_string());
        let entry = AuditEntry { account, host, study, detail: detail.to_owned(), ..action.entry() };
        record(&self.context, action, entry);
    }

    async fn read_form(&mut self, body: Body) -> Result<(), Failure> {
        let Ok(Ok(form)) = tokio::time::timeout(FORM_TIME, to_bytes(body, LARGEST_FORM)).await else {
            return Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, page::FORM_TOO_LARGE));
        };
        self.fields = form_urlencoded::parse(&form).into_owned().collect();
        // Cookies are shared between the ports of one host, so the browser's own word counts too.
        let foreign = matches!(text(&self.headers, "sec-fetch-site"), "cross-site" | "same-site");
        if foreign || !self.ticket.accepts(self.store(), self.field(forms::CSRF_FIELD)) {
            return Err(Failure::new(StatusCode::FORBIDDEN, page::STALE_FORM));
        }
        Ok(())
    }

    /// Signs the visitor in from their session, checks their role, and calls the handler.
    pub async fn run(&mut self, route: Route) -> Reply {
        let place = self.context.web.lanes.get(route.lane).acquire_owned().await;
        let mut visit = self.clone();
        let work = tokio::task::spawn_blocking(move || {
            let _place = place;
            let reply = visit.identify().and_then(|()| match (route.role, &visit.account) {
                (Some(_), None) => Answer::redirect("/sign-in"),
                (Some(needed), Some(account)) if account.role < needed => {
                    Err(Failure::new(StatusCode::FORBIDDEN, access::ENGINEERS_ONLY))
                }
                _ => (route.handler)(&visit),
            });
            (visit.account, reply)
        });
        let (account, reply) = work.await.map_err(|_| fundusgate_store::Error::Interrupted)?;
        self.account = account;
        reply
    }

    fn identify(&mut self) -> Result<(), Failure> {
        self.account = if self.context.demo {
            // Another site could otherwise point its own name at loopback, and read the page.
            if !self.client.host.is_loopback() || !names_loopback(text(&self.headers, "host")) {
                return Err(Failure::new(StatusCode::FORBIDDEN, access::DEMO_IS_LOCAL));
            }
            Some(Account { name: "demo".into(), role: Role::Engineer, password_hash: String::new() })
        } else {
            let holder = lock(&self.context.web.sessions).holder(&self.ticket, &self.context.config.web);
            match holder {
                // Another process may have removed the account or reset its password.
                Some(holder) => self.store().account(&holder.name)?.filter(|current| *current == holder),
                None => None,
            }
        };
        if self.account.is_some() {
            self.client.mark_proven();
        }
        Ok(())
    }

    fn render(&self, reply: Reply) -> Response {
        let page = match reply {
            Ok(Answer::Other(response)) => return response,
            Ok(Answer::Page(page)) => page,
            Err(failure) => {
                if failure.status.is_server_error() {
                    warn!("page: {}", failure.words(Language::English));
                }
                let body = html! {
                    (forms::refusal(self, Some(&failure)))
                    p { a.button href="/" { (self.say(page::TODAYS_PATIENTS)) } }
                };
                Page { title: page::NEEDS_ATTENTION, status: failure.status, body, live: None }
            }
        };
        (page.status, Html(layout::document(self, &page).into_string())).into_response()
    }
}

/// A header's value. Empty when it is absent or not text.
pub fn text<'a>(headers: &'a HeaderMap, name: &str) -> &'a str {
    headers.get(name).and_then(|value| str::from_utf8(value.as_bytes()).ok()).unwrap_or_default()
}

pub fn add_cookie(response: &mut Response, cookie: &str) {
    if let Ok(value) = HeaderValue::from_str(cookie) {
        response.headers_mut().append(header::SET_COOKIE, value);
    }
}

fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    text(headers, "cookie").split(';').find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

/// The user's earlier choice, or else the box's setting, or else the browser's.
fn usual_language(headers: &HeaderMap, configured: Option<Language>) -> Language {
    let mut accepted = text(headers, "accept-language").split([',', ';', '-']).map(str::trim);
    (cookie(headers, LANGUAGE).and_then(Language::from_code))
        .or(configured)
        .or_else(|| accepted.find_map(|code| Language::from_code(code).filter(|known| known.code() == code)))
        .unwrap_or_default()
}

fn names_loopback(host: &str) -> bool {
    let Ok(authority) = host.parse::<axum::http::uri::Authority>() else { return false };
    let name = authority.host().trim_matches(['[', ']']);
    name.eq_ignore_ascii_case("localhost") || name.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_names_open_the_demonstration() {
        for host in ["localhost", "LOCALHOST:8080", "127.0.0.1:8080", "[::1]:8080"] {
            assert!(names_loopback(host), "{host}");
        }
        for host in ["", "localhost.example.org", "127.0.0.1.example.org:8080", "192.0.2.1"] {
            assert!(!names_loopback(host), "{host}");
        }
    }
}
