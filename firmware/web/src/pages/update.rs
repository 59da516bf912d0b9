//! Installing firmware and model packs from the page.

use std::sync::Mutex;

use anyhow::{Context as _, bail, ensure};
use axum::body::{Body, BodyDataStream};
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use fundusgate_catalogue::{common, update as words};
use fundusgate_runtime::{Action, Runtime, disk, lock};
use fundusgate_services::http::header_text;
use fundusgate_services::multipart::{Event, MediaType, Parser};
use fundusgate_store::Role;
use fundusgate_upkeep::update::{self, Installed, packs};
use futures_util::StreamExt;
use maud::{Markup, html};
use tempfile::TempPath;
use tokio::io::AsyncWriteExt;
use tokio::runtime::Handle;
use url::form_urlencoded::Serializer;

use crate::answer::{Answer, PROMPT, PageError, Reply};
use crate::forms;
use crate::request::Request;
use crate::serve::{Route, serve};
use crate::site::{Lane, Progress, Site};

const LARGEST_GIB: u64 = 1;
/// How much is read of a request before it is known who sent it.
const LONGEST_TOKEN: usize = 256;

pub fn show(request: &Request) -> Reply {
    let heading = html! { h1 { (request.say(words::UPDATES)) } };
    let outcome = match &*lock(&request.site.state.update) {
        Progress::None => html! {},
        Progress::Installing => {
            let body = html! { (heading) p.banner { (request.say(words::INSTALLING)) } };
            return Answer::live(words::UPDATES, PROMPT, body);
        }
        Progress::Ended(outcome) => describe(request, outcome),
    };
    let (config, model) = (request.config(), request.site.vitals.model.borrow().clone());
    let body = html! {
        (heading) (outcome)
        div.card {
            p {
                b { (request.say(words::FIRMWARE)) } " " (env!("CARGO_PKG_VERSION"))
                @if let Some(slot) = update::active_slot() { ", " (request.fill(words::SLOT, &[&slot])) }
            }
            p {
                b { (request.say(common::MODEL)) } " "
                @if let Some(model) = model { (model.name) " " (model.version) } @else { (request.say(words::NO_MODEL)) }
            }
            @if config.model.pack.is_some() && !packs::is_overridden(config) {
                (forms::button(request, "/update/roll-back", &[], words::ROLL_BACK))
            }
        }
        div.card {
            form method="post" action="/update/file" enctype="multipart/form-data" {
                (forms::hidden(forms::CSRF_FIELD, &request.csrf_token()))
                label.field { span { (request.say(words::CHOOSE_FILE)) } input type="file" name="file" required; }
                (forms::submit(request, words::INSTALL))
            }
        }
    };
    Answer::page(words::UPDATES, body)
}

fn describe(request: &Request, outcome: &anyhow::Result<Installed>) -> Markup {
    html! {
        @match outcome {
            Ok(Installed::Firmware) => {
                p.banner.good { (request.say(words::FIRMWARE_INSTALLED)) }
                div.card { (forms::button(request, "/update/restart", &[], words::RESTART)) }
            }
            Ok(Installed::Model(model)) => p.banner.good {
                (request.fill(words::MODEL_INSTALLED, &[&format!("{} {}", model.name, model.version)]))
            },
            Err(fault) => p.banner.bad role="alert" {
                (request.fill(words::NOT_INSTALLED, &[&format!("{fault:#}")]))
            },
        }
    }
}

pub fn restart(request: &Request) -> Reply {
    ensure_idle(request)?;
    request.audit(Action::Restarted, None, "");
    Handle::current().block_on(update::restart_box(request.config()))?;
    Answer::page(words::UPDATES, html! { p.banner { (request.say(words::RESTARTING)) } })
}

pub fn roll_back(request: &Request) -> Reply {
    request.audit(Action::RolledBackModel, None, "");
    let outcome = Handle::current().block_on(packs::roll_back(request.config(), None));
    let mut progress = lock(&request.site.state.update);
    if !matches!(*progress, Progress::Installing) {
        *progress = Progress::Ended(outcome.map(Installed::Model));
    }
    Answer::redirect("/update")
}

/// The form's first field is its token, so the sender is checked like any other before the file is read.
pub async fn upload(State(site): State<Site>, request: axum::extract::Request) -> Response {
    let runtime = site.runtime.clone();
    let (parts, body) = request.into_parts();
    let size = header_text(&parts.headers, "content-length").parse().ok();
    let media_type = MediaType::parse(header_text(&parts.headers, "content-type"));
    let Ok(parser) = Parser::new(media_type.parameter("boundary").unwrap_or_default()) else {
        return StatusCode::BAD_REQUEST.into_response();
    };
    let mut form = Form { runtime: runtime.clone(), parser, body: body.into_data_stream() };
    let token = tokio::time::timeout(runtime.config.limits.silence, form.token()).await;
    let token = token.ok().and_then(Result::ok).unwrap_or_default();
    let fields = Serializer::new(String::new()).append_pair(forms::CSRF_FIELD, &token).finish();
    let route = Route { role: Some(Role::Engineer), lane: Lane::Quick, handler: admit };
    let verdict =
        serve(site.clone(), route, axum::extract::Request::from_parts(parts, Body::from(fields))).await;
    if verdict.status() != StatusCode::CONTINUE {
        return verdict;
    }

    if begin(&site.state.update) {
        // A task of its own, so that the update ends properly whatever becomes of the connection.
        let (uploaded, wait) = tokio::sync::oneshot::channel::<()>();
        tokio::spawn(async move {
            let file = form.file(size).await;
            drop(uploaded);
            let config = runtime.config.clone();
            let installing = tokio::spawn(async move { update::install(&config, &file?).await });
            let outcome = installing.await.context("installing crashed").flatten();
            *lock(&site.state.update) = Progress::Ended(outcome);
        });
        wait.await.ok();
    }
    Redirect::to("/update").into_response()
}

fn admit(request: &Request) -> Reply {
    ensure_idle(request)?;
    request.audit(Action::UploadedUpdate, None, "");
    Ok(Answer::Other(StatusCode::CONTINUE.into_response()))
}

fn ensure_idle(request: &Request) -> Result<(), PageError> {
    match *lock(&request.site.state.update) {
        Progress::Installing => Err(PageError::new(StatusCode::CONFLICT, words::BUSY)),
        _ => Ok(()),
    }
}

/// Says whether no other update was under way.
fn begin(progress: &Mutex<Progress>) -> bool {
    !matches!(std::mem::replace(&mut *lock(progress), Progress::Installing), Progress::Installing)
}

struct Form {
    runtime: Runtime,
    parser: Parser,
    body: BodyDataStream,
}

impl Form {
    async fn token(&mut self) -> anyhow::Result<String> {
        let mut token = Vec::new();
        while let Some(bytes) = self.next_of_part().await? {
            token.extend_from_slice(&bytes);
            ensure!(token.len() <= LONGEST_TOKEN, "the form has no token");
        }
        Ok(String::from_utf8(token)?)
    }

    async fn file(mut self, size: Option<u64>) -> anyhow::Result<TempPath> {
        let size = size.context("the upload does not state its size")?;
        ensure!(size <= LARGEST_GIB << 30, "the file is over the limit of {LARGEST_GIB} GiB");
        let (store, reserve) = (self.runtime.store.clone(), self.runtime.config.limits.disk_reserve);
        let has_room = store.run(move |store| disk::make_room(store, reserve, size)).await?;
        ensure!(has_room, "the disk has no room for the file: use a USB stick");
        let scratch = tempfile::Builder::new().suffix(".raucb").tempfile_in(store.scratch_directory())?;
        let (file, path) = scratch.into_parts();
        let mut file = tokio::fs::File::from_std(file);
        while let Some(bytes) = self.next_of_part().await? {
            file.write_all(&bytes).await?;
        }
        file.flush().await?;
        Ok(path)
    }

    /// The next bytes of the current field, or `None` at its end.
    async fn next_of_part(&mut self) -> anyhow::Result<Option<bytes::Bytes>> {
        loop {
            match self.parser.next().map_err(anyhow::Error::msg)? {
                Some(Event::Begin(_)) => {}
                Some(Event::Data(bytes)) => return Ok(Some(bytes)),
                Some(Event::End) => return Ok(None),
                Some(Event::Finished) => bail!("no file was chosen"),
                None => {
                    let next =
                        tokio::time::timeout(self.runtime.config.limits.silence, self.body.next()).await;
                    let bytes = next.ok().flatten().and_then(Result::ok);
                    self.parser.push(&bytes.context("the upload broke off: try again")?);
                }
            }
        }
    }
}
