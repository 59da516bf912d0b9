//! The field engineer's set-up. It shows the configuration file, which the daemon may be a moment behind.

mod change;
mod document;

use fundusgate_catalogue::{Text, access, page, setup};
use fundusgate_store::Caller;
use maud::{Markup, html};
use toml_edit::TableLike;
use url::form_urlencoded::Serializer;

use self::change::{Change, REPORTS, reports_of};
use self::document::{Document, Kind, text};
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms, lock};

/// A kind's words.
struct Wording {
    heading: Text,
    title: Text,
    when_empty: Text,
    address_help: Text,
}

fn wording(kind: Kind) -> Wording {
    let (heading, title, when_empty, address_help) = match kind {
        Kind::Camera => (setup::CAMERAS, setup::CAMERA, setup::NO_CAMERAS, setup::CAMERA_HELP),
        Kind::Destination => {
            (setup::DESTINATIONS, setup::DESTINATION, page::NO_DESTINATION, setup::DESTINATION_HELP)
        }
        Kind::Worklist => (setup::WORKLIST, setup::WORKLIST, setup::NO_WORKLIST, setup::WORKLIST_HELP),
        Kind::Broker => (setup::BROKER, setup::BROKER, setup::NO_BROKER, setup::BROKER_HELP),
    };
    Wording { heading, title, when_empty, address_help }
}

pub fn show(visit: &Visit) -> Reply {
    let (document, dicom) = (change::read(&visit.context)?, &visit.context.config.dicom);
    let refused = visit.store().conditions()?.into_iter().find(|each| each.name == "configuration");
    let mut callers = visit.store().callers()?;
    callers.retain(|caller| !caller.admitted || document.position(Kind::Camera, &caller.ae_title).is_none());
    let body = html! {
        h1 { (visit.say(setup::SET_UP)) }
        @if let Some(fault) = refused.and_then(|condition| condition.fault) {
            p.banner.bad { (visit.fill(page::FOR_THE_ENGINEER, &[&fault])) }
        } @else if visit.ticked("saved", "1") {
            p.banner.good { (visit.say(setup::SAVED)) }
        }
        p { (visit.fill(setup::TELL_THE_CAMERA, &[&dicom.ae_title, &dicom.listen.port()])) }
        @for kind in Kind::ALL {
            @let entries = document.entries(kind);
            h2 { (visit.say(wording(kind).heading)) }
            div.card {
                @if entries.is_empty() { p.quiet { (visit.say(wording(kind).when_empty)) } }
                @for entry in &entries {
                    div.entry {
                        a.button.aside href=(address(kind, &[("entry", kind.name_of(*entry))])) { (visit.say(setup::CHANGE_OR_TEST)) }
                        b { (kind.name_of(*entry)) } " " (text(*entry, kind.address_key()))
                    }
                }
                @if kind == Kind::Camera { @for caller in &callers { (offer(visit, &document, caller)) } }
                @if entries.is_empty() || kind.naming_key().is_some() {
                    a.button href=(address(kind, &[])) { (visit.say(setup::ADD)) }
                }
            }
        }
        h2 { (visit.say(setup::ACCESS)) }
        div.card {
            a.button href="/accounts" { (visit.say(access::ACCOUNTS)) }
            a.button href="/audit" { (visit.say(access::AUDIT_LOG)) }
        }
    };
    Answer::page(setup::SET_UP, body)
}

fn offer(visit: &Visit, document: &Document, caller: &Caller) -> Markup {
    // One that is listed but was refused has moved, so the offer is to correct it.
    let listed = document.position(Kind::Camera, &caller.ae_title).map_or("", |_| &caller.ae_title);
    let fields = [("entry", listed), ("name", &caller.ae_title), ("address", &caller.host)];
    html! {
        div.entry {
            a.button.aside href=(address(Kind::Camera, &fields)) { (visit.say(setup::USE_CALLER)) }
            b { (caller.ae_title) } " " (caller.host)
            div.quiet {
                @let words = if caller.admitted { setup::CALLED } else { setup::CALLED_AND_REFUSED };
                (visit.fill(words, &[&display::moment(caller.called_at)]))
            }
        }
    }
}

fn address(kind: Kind, fields: &[(&str, &str)]) -> String {
    format!("/setup/{}?{}", kind.table(), Serializer::new(String::new()).extend_pairs(fields).finish())
}

fn kind(visit: &Visit) -> Result<Kind, Failure> {
    Kind::ALL.into_iter().find(|kind| kind.table() == visit.subject()).ok_or_else(Failure::not_found)
}

pub fn edit(visit: &Visit) -> Reply {
    form(visit, kind(visit)?, None, html! {})
}

pub fn submit(visit: &Visit) -> Reply {
    let (kind, removes) = (kind(visit)?, !visit.field("remove").is_empty());
    let subject = || format!("{} {} {}", kind.table(), visit.field("name"), visit.field("address"));
    let done = if visit.field("test").is_empty() {
        let _one_at_a_time = lock(&visit.context.web.editing);
        Change::from_form(visit, kind, removes).and_then(|change| {
            change.save(&visit.context)?;
            // What was typed is logged only once it is known to hold no password.
            match removes {
                true => visit.audit(
                    Action::RemovedSetting,
                    None,
                    &format!("{} {}", kind.table(), visit.field("entry")),
                ),
                false => visit.audit(Action::SavedSetting, None, &subject()),
            }
            Answer::redirect("/setup?saved=1")
        })
    } else {
        Change::from_form(visit, kind, false).and_then(|change| {
            visit.audit(Action::TestedSetting, None, &subject());
            let (tone, words, found) = match change.test() {
                Ok(found) => ("good", setup::TEST_PASSED, found),
                Err(fault) => ("bad", setup::TEST_FAILED, fault),
            };
            form(
                visit,
                kind,
                None,
                html! { p class={ "banner " (tone) } role="alert" { (visit.fill(words, &[&found])) } },
            )
        })
    };
    done.or_else(|refusal| form(visit, kind, Some(&refusal), html! {}))
}

fn form(visit: &Visit, kind: Kind, refusal: Option<&Failure>, test_result: Markup) -> Reply {
    let (document, name) = (change::read(&visit.context)?, visit.field("entry"));
    let entry: Option<&dyn TableLike> =
        document.entries(kind).into_iter().find(|each| kind.name_of(*each) == name);
    if entry.is_none() && !name.is_empty() {
        return Err(Failure::not_found());
    }
    let was_submitted = visit.method == axum::http::Method::POST;
    let field = |label, field_name, key| {
        let typed = Some(visit.field(field_name)).filter(|typed| was_submitted || !typed.is_empty());
        forms::text(
            visit,
            label,
            field_name,
            typed.or(entry.map(|entry| text(entry, key))).unwrap_or_default(),
        )
    };
    let fields = html! {
        (forms::hidden("entry", name))
        @match kind {
            Kind::Camera => { (field(setup::AE_TITLE, "name", "ae_title")) }
            Kind::Destination if entry.is_some() => { p.name { (name) } (forms::hidden("name", name)) }
            Kind::Destination => { (field(setup::DESTINATION_NAME, "name", "name")) }
            Kind::Worklist | Kind::Broker => {}
        }
        (field(setup::ADDRESS, "address", kind.address_key()))
        p.quiet.help { (visit.say(wording(kind).address_help)) }
        @if kind.has_sign_in() {
            (field(setup::USER_NAME, "username", "username"))
            // Given back as it was typed, or a test followed by a save would lose it.
            label.field {
                span { (visit.say(access::PASSWORD)) }
                input type="password" name="new_password" value=(visit.field("new_password")) autocomplete="new-password";
            }
            p.quiet.help { (visit.say(setup::PASSWORD_HELP)) }
        }
        @if kind == Kind::Destination {
            fieldset {
                legend { (visit.say(setup::REPORTS)) }
                @for (each, label) in REPORTS.into_iter().zip([setup::REPORT_PDF, setup::REPORT_SR, setup::REPORT_IMAGE]) {
                    @let ticked = if was_submitted { visit.ticked("reports", each) } else { reports_of(entry).contains(&each) };
                    (forms::tick(visit.say(label), "reports", each, ticked))
                }
            }
        }
        // First, so that Enter tests and does not save.
        input.button type="submit" name="test" value=(visit.say(setup::TEST));
        input.button.main type="submit" name="save" value=(visit.say(page::SAVE));
        a.button href="/setup" { (visit.say(page::CANCEL)) }
        @if entry.is_some() { input.button.aside type="submit" name="remove" value=(visit.say(page::REMOVE)); }
    };
    let content = html! { (test_result) (forms::post(visit, visit.uri.path(), fields)) };
    forms::alone(visit, wording(kind).title, refusal, content)
}
