//! From an HTTP request to its page: the session, the role, the form's token, and the frame.

mod live;

use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use fundusgate_access::{Lifetime, SessionId, cookie_value, same_secret};
use fundusgate_catalogue::{Language, access, page};
use fundusgate_runtime::{Runtime, lock};
use fundusgate_services::http::header_text;
use fundusgate_store::{Account, Role};
use maud::html;
use tracing::warn;
use url::form_urlencoded;

use crate::answer::{Answer, Page, PageError, Reply};
use crate::request::{LANGUAGE, Request, add_cookie};
use crate::site::{Lane, Site};
use crate::upload::{self, Upload};
use crate::{forms, layout};

const LARGEST_FORM: usize = 16 << 10;
const FORM_TIME: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
pub struct Route {
    /// `None` needs no sign-in.
    pub role: Option<Role>,
    pub lane: Lane,
    pub handler: Handler,
}

pub type Handler = fn(&Request) -> Reply;

pub async fn serve(site: Site, route: Route, request: axum::extract::Request) -> Response {
    let (mut parts, body) = request.into_parts();
    let Some(client) = parts.extensions.remove() else {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    };
    let presented = site.cookie().find(header_text(&parts.headers, "cookie"));
    let mut request = Request {
        session: presented.clone().unwrap_or_else(SessionId::random),
        language: usual_language(&parts.headers, &site.runtime),
        fields: form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes())
            .into_owned()
            .collect(),
        account: None,
        upload: None,
        method: parts.method,
        uri: parts.uri,
        headers: parts.headers,
        site,
        client,
    };
    let chosen = request.site.runtime.languages.find(request.field(LANGUAGE));
    request.language = chosen.unwrap_or(request.language);
    if let Some(seen) = live::seen(&request) {
        return live::next(request, route, &seen).await;
    }
    let admitted =
        if request.method == Method::POST { read_form(&mut request, route, body).await } else { Ok(()) };
    let reply = match admitted {
        Ok(()) => run(&mut request, route).await,
        Err(failure) => Err(failure),
    };
    let mut response = render(&request, reply);
    if presented.is_none() && !response.headers().contains_key(header::SET_COOKIE) {
        add_cookie(&mut response, &request.site.cookie().header(&request.session));
    }
    if let Some(language) = chosen {
        let remember = format!("{LANGUAGE}={}; Path=/; Max-Age=31536000; SameSite=Lax", language.code());
        add_cookie(&mut response, &remember);
    }
    response
}

async fn read_form(request: &mut Request, route: Route, body: Body) -> Result<(), PageError> {
    let boundary = upload::boundary(&request.headers).filter(|_| matches!(route.lane, Lane::Upload));
    let read = async {
        let Some(boundary) = boundary else {
            return Ok(form_urlencoded::parse(&to_bytes(body, LARGEST_FORM).await?).into_owned().collect());
        };
        let mut upload = Upload::new(request.site.runtime.clone(), &request.headers, &boundary, body)?;
        let fields = upload.fields(LARGEST_FORM).await;
        request.upload = Some(Arc::new(Mutex::new(upload)));
        fields
    };
    let Ok(Ok(fields)) = tokio::time::timeout(FORM_TIME, read).await else {
        return Err(PageError::new(StatusCode::PAYLOAD_TOO_LARGE, page::FORM_TOO_LARGE));
    };
    request.fields = fields;
    // Cookies are shared between the ports of one host, so the browser's own word counts too.
    let foreign = matches!(header_text(&request.headers, "sec-fetch-site"), "cross-site" | "same-site");
    if foreign || !same_secret(request.field(forms::CSRF_FIELD), &request.csrf_token()) {
        return Err(PageError::new(StatusCode::FORBIDDEN, page::STALE_FORM));
    }
    Ok(())
}

/// Signs the visitor in from their session, checks their role, and calls the handler.
async fn run(request: &mut Request, route: Route) -> Reply {
    let place = request.site.state.lanes.get(route.lane).acquire_owned().await;
    let mut copy = request.clone();
    let work = tokio::task::spawn_blocking(move || {
        let _place = place;
        let reply = identify(&mut copy).and_then(|()| match (route.role, &copy.account) {
            (Some(_), None) => Answer::redirect("/sign-in"),
            (Some(needed), Some(_)) if !copy.may_act_as(needed) => {
                let text =
                    if needed == Role::Clinician { access::CLINICIANS_ONLY } else { access::ENGINEERS_ONLY };
                Err(PageError::new(StatusCode::FORBIDDEN, text))
            }
            _ => (route.handler)(&copy),
        });
        (copy.account, reply)
    });
    let (account, reply) = work.await.map_err(|_| fundusgate_store::Error::Interrupted)?;
    request.account = account;
    reply
}

fn identify(request: &mut Request) -> Result<(), PageError> {
    request.account = if request.site.demo {
        // Another site could otherwise point its own name at loopback, and read the page.
        if !request.client.host.is_loopback() || !names_loopback(header_text(&request.headers, "host")) {
            return Err(PageError::new(StatusCode::FORBIDDEN, access::DEMO_IS_LOCAL));
        }
        Some(Account { name: "demo".into(), role: Role::Engineer, password_hash: String::new() })
    } else {
        let settings = &request.config().web;
        let lifetime = Lifetime { length: settings.session_length, idle: settings.session_idle };
        let holder = lock(&request.site.state.sessions).holder(&request.session, lifetime);
        match holder {
            // Another process may have removed the account or reset its password.
            Some(holder) => request.store().account(&holder.name)?.filter(|current| *current == holder),
            None => None,
        }
    };
    if request.account.is_some() {
        request.client.mark_proven();
    }
    Ok(())
}

fn render(request: &Request, reply: Reply) -> Response {
    let page = match reply {
        Ok(Answer::Other(response)) => return response,
        Ok(Answer::Page(page)) => page,
        Err(failure) => {
            if failure.status.is_server_error() {
                warn!("page: {}", failure.words(Language::English));
            }
            let body = html! {
                (forms::refusal(request, Some(&failure)))
                p { a.button href="/" { (request.say(page::TODAYS_PATIENTS)) } }
            };
            Page { title: page::NEEDS_ATTENTION, status: failure.status, body, live: None }
        }
    };
    (page.status, Html(layout::document(request, &page).into_string())).into_response()
}

/// The user's earlier choice, or else the box's setting, or else the browser's.
fn usual_language(headers: &HeaderMap, runtime: &Runtime) -> Language {
    let find = |code: &str| runtime.languages.find(code.trim());
    let mut accepted =
        header_text(headers, "accept-language").split(',').filter_map(|each| each.split(';').next());
    (cookie_value(header_text(headers, "cookie"), LANGUAGE).and_then(find))
        .or(runtime.language())
        .or_else(|| accepted.find_map(|tag| find(tag).or_else(|| find(tag.split_once('-')?.0))))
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
