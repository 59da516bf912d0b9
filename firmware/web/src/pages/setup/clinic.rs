//! The settings that a patient's report prints: the clinic, the hospital and the intervals.

use anyhow::Context as _;
use fundusgate_catalogue::{Text, follow_up, page, setup};
use fundusgate_runtime::{Action, lock};
use maud::html;

use super::change;
use super::document::{set, text};
use crate::answer::{Answer, PageError, Reply};
use crate::forms;
use crate::request::Request;

const CLINIC: [(&str, Text); 3] =
    [("name", setup::CLINIC_NAME), ("phone", follow_up::PHONE), ("hospital", setup::HOSPITAL)];
const INTERVALS: [(&str, Text); 4] = [
    ("soon", setup::SOON),
    ("routine", setup::ROUTINE),
    ("rescreen", setup::RESCREEN),
    ("mild", setup::MILD),
];

pub fn show(request: &Request) -> Reply {
    form(request, None)
}

pub fn save(request: &Request) -> Reply {
    write(request).or_else(|refusal| form(request, Some(&refusal)))
}

fn write(request: &Request) -> Reply {
    let _one_at_a_time = lock(&request.site.state.editing);
    let mut document = change::read(&request.site)?;
    let clinic = document.table_mut("clinic").context("clinic is not a table")?;
    for (key, _) in CLINIC {
        set(clinic, key, request.field(key).trim());
    }
    let intervals = document.table_mut("intervals").context("intervals is not a table")?;
    for (key, _) in INTERVALS {
        match request.field(key).trim() {
            "" => drop(intervals.remove(key)),
            months => {
                set(intervals, key, months.parse::<i64>().map_err(|_| PageError::invalid(setup::NOT_MONTHS))?)
            }
        }
    }
    let config = change::checked(&request.site, &document.text())?;
    change::write(&request.site, &document.text())?;
    request.site.control.request_reload();
    let months = INTERVALS.map(|(key, _)| format!("{key} {}", request.field(key).trim()));
    request.audit(
        Action::SavedSetting,
        None,
        &format!("clinic {}; {}", config.clinic.name, months.join(", ")),
    );
    Answer::redirect("/setup?saved=1")
}

fn form(request: &Request, refusal: Option<&PageError>) -> Reply {
    let mut document = change::read(&request.site)?;
    let fields = html! {
        @for (key, label) in CLINIC {
            @let saved = document.table_mut("clinic").map_or("", |table| text(table, key));
            (forms::text(request, label, key, request.typed_or(key, saved)))
        }
        h2 { (request.say(setup::INTERVALS)) }
        p.quiet { (request.say(setup::INTERVALS_HELP)) }
        @for (key, label) in INTERVALS {
            @let saved = document.table_mut("intervals").and_then(|table| table.get(key)?.as_integer());
            (forms::text(request, label, key, request.typed_or(key, &saved.map(|months| months.to_string()).unwrap_or_default())))
        }
        (forms::submit(request, page::SAVE))
        (forms::link(request, "/setup", page::CANCEL))
    };
    forms::alone(request, setup::CLINIC, refusal, forms::post(request, "/setup/clinic", fields))
}
