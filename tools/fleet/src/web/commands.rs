//! Sending one box a command, and how commands stand. Updates are left to `rollout`, which goes in waves.

use std::time::Duration;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use fundusgate_messages::{Action, Address, State, topic};
use maud::{Markup, html};

use super::Request;
use super::layout::address;
use crate::dispatch::{dated, new_id};
use crate::printable;
use crate::records::{Issued, describe};

/// As for `send`.
const GOOD_FOR: Duration = Duration::from_secs(86_400);
const COMMANDS_SHOWN: usize = 15;

/// The forms for a box's page, and its latest commands.
pub fn section(request: &Request, device: &str) -> anyhow::Result<Markup> {
    let (commands, here) =
        (request.records.commands(device, COMMANDS_SHOWN)?, address("/box", &[("id", device)]));
    let form = |action: &str, label: &str, inputs: &[(&str, &str, bool)]| {
        html! {
            form.filter method="post" action=(address("/command", &[("id", device)])) {
                (request.csrf_field())
                // Made now, so that a form which is sent twice is one command.
                input type="hidden" name="command" value=(new_id());
                @for (name, words, required) in inputs { input name=(name) placeholder=(words) aria-label=(words) required[*required]; }
                button name="action" value=(action) disabled[action != "ping" && request.site.signer.is_none()] { (label) }
            }
        }
    };
    let destination = ("destination", "Destination, or all", false);
    Ok(html! {
        section.card #commands {
            h2 { "Commands" a href=(format!("{here}&at={}#commands", request.now.timestamp_millis())) { "Refresh" } }
            (needs_key(request))
            div.filter { (form("ping", "Ping", &[])) (form("support_bundle", "Fetch a support bundle", &[])) (form("restart", "Restart", &[])) }
            (form("retry", "Retry parked objects", &[destination]))
            (form("resend", "Send a study again", &[("study", "Study UID", true), destination]))
            (form("regrade", "Grade again", &[("study", "Study UID, or all", false)]))
            p.quiet { "A command waits up to a day for its box. A restart also waits until no patient is being seen." }
            @if !commands.is_empty() {
                table.stacked {
                    tr { th { "Command" } th { "Sent" } th { "State" } }
                    @for sent in &commands {
                        tr {
                            td { (describe(&sent.action)) }
                            td data-label="Sent" { (sent.account) " " span.whole { (sent.at.format("%F %R")) } }
                            td { (standing(sent)) }
                        }
                    }
                }
            }
        }
    })
}

/// `POST /command`
pub fn send(request: &Request) -> anyhow::Result<Response> {
    let (records, device) = (request.records, request.params.id.as_str());
    let id = Some(request.field("command")).filter(|id| !id.is_empty()).map_or_else(new_id, str::to_owned);
    if records.device(device)?.is_none_or(|found| found.is_retired) {
        return request
            .refuse(StatusCode::NOT_FOUND, "Nothing was sent: there is no such box, or it is retired.");
    }
    let action = match read_action(request) {
        Ok(action) if topic::is_name(&id) => action,
        Ok(_) => {
            return request.refuse(
                StatusCode::UNPROCESSABLE_ENTITY,
                "A command's id has 1 to 64 characters, and none of / + #.",
            );
        }
        Err(why) => return request.refuse(StatusCode::UNPROCESSABLE_ENTITY, why),
    };
    let command = match (dated(action, Some(GOOD_FOR)), &request.site.signer) {
        (ping, _) if ping.action == Action::Ping => ping,
        (command, Some(signer)) => signer.sign(command, Address { device, id: &id })?,
        (_, None) => {
            return Ok(
                (StatusCode::CONFLICT, request.respond("Not sent", needs_key(request))?).into_response()
            );
        }
    };
    records.atomically(|| {
        match records.command(device, &id)? {
            None => records.issue(&request.account.name, device, &id, &command)?,
            Some(earlier) if earlier.action == command.action => {}
            Some(_) => {
                return request
                    .refuse(StatusCode::CONFLICT, "That form has been used. Open the box's page again.");
            }
        }
        Ok(Redirect::to(&(address("/box", &[("id", device)]) + "#commands")).into_response())
    })
}

fn read_action(request: &Request) -> Result<Action, &'static str> {
    let [study, destination] = ["study", "destination"]
        .map(|name| Some(request.field(name).to_owned()).filter(|text| !text.is_empty()));
    Ok(match request.field("action") {
        "ping" => Action::Ping,
        "support_bundle" => Action::SupportBundle {},
        "restart" => Action::Restart {},
        "retry" => Action::Retry { destination },
        "resend" => Action::Resend {
            study_instance_uid: study.ok_or("Give the UID of the study to send again.")?,
            destination,
        },
        "regrade" => Action::Regrade { study_instance_uid: study },
        _ => return Err("The page sends only ping, support_bundle, restart, retry, resend and regrade."),
    })
}

/// `/result.json`: what a command returned, such as a support bundle.
pub fn result(request: &Request) -> anyhow::Result<Response> {
    let sent = request.records.command(&request.params.id, &request.params.command)?;
    let Some(State::Done { result: Some(result) }) = sent.and_then(|sent| sent.state) else {
        return request.refuse(StatusCode::NOT_FOUND, "That command has no result.");
    };
    let headers = [
        (header::CONTENT_TYPE, "application/json"),
        (header::CONTENT_DISPOSITION, "attachment; filename=result.json"),
    ];
    Ok((headers, serde_json::to_string_pretty(&result)?).into_response())
}

/// Pending, done, refused or expired, and what the box said.
pub fn standing(sent: &Issued) -> Markup {
    let is_review = matches!(sent.action, Action::Review { .. });
    html! {
        @match &sent.state {
            Some(State::Done { result }) => {
                span.tag.good { "done" } " "
                @match result {
                    Some(result) if is_review => { @if let Some(revision) = result["revision"].as_u64() { "as revision " (revision) } },
                    Some(_) => { a href=(address("/result.json", &[("id", &sent.device), ("command", &sent.id)])) { "Result" } },
                    None => {},
                }
            },
            Some(State::Failed { reason }) => {
                span.tag { @if is_review { "refused" } @else { "failed" } } " " (printable(reason))
            },
            _ if !sent.is_pending => { span.tag { "expired" } " The box did not say how it ended." },
            Some(State::Progress { step }) => { span.tag.plain { "pending" } " " (printable(step)) },
            None => { span.tag.plain { "pending" } " Waiting for the box." },
        }
    }
}

/// What to set, if the monitor cannot sign.
pub fn needs_key(request: &Request) -> Markup {
    html! {
        @if request.site.signer.is_none() {
            p.notice {
                "The monitor has no signing key, so this page can send no grades, and no command but a ping. To allow them, set "
                code { "signing_key_file = \"keys/signing.key\"" } " under " code { "[web]" } " in fleet.toml, and restart the monitor."
            }
        }
    }
}
