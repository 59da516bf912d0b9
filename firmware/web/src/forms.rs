//! The parts of forms.

use fundusgate_catalogue::{Text, access, page};
use maud::{Markup, html};

use super::answer::{Answer, Failure, Reply};
use super::visit::Visit;

pub const CSRF_FIELD: &str = "csrf";

pub fn post(visit: &Visit, action: &str, content: Markup) -> Markup {
    html! {
        form method="post" action=(action) {
            (hidden(CSRF_FIELD, &visit.ticket.csrf_token(visit.store())))
            (content)
        }
    }
}

/// A form that is only a button.
pub fn button(visit: &Visit, action: &str, values: &[(&str, &str)], label: Text) -> Markup {
    let content = html! {
        @for (name, value) in values { (hidden(name, value)) }
        input.button type="submit" value=(visit.say(label));
    };
    html! { div.inline { (post(visit, action, content)) } }
}

pub fn hidden(name: &str, value: &str) -> Markup {
    html! { input type="hidden" name=(name) value=(value); }
}

pub fn submit(visit: &Visit, label: Text) -> Markup {
    html! { input.button.main type="submit" value=(visit.say(label)); }
}

pub fn text(visit: &Visit, label: Text, name: &str, value: &str) -> Markup {
    html! {
        label.field {
            span { (visit.say(label)) }
            input type="text" name=(name) value=(value) autocomplete="off" autocapitalize="none" spellcheck="false";
        }
    }
}

/// An old browser shows a date as a plain box, hence the placeholder.
pub fn date(visit: &Visit, label: Text, name: &str) -> Markup {
    html! {
        label.field.short {
            span { (visit.say(label)) }
            input type="date" name=(name) value=(visit.field(name)) placeholder=(visit.say(page::DATE_FORM));
        }
    }
}

pub fn password(visit: &Visit, label: Text, name: &str) -> Markup {
    let purpose = if name == "password" { "current-password" } else { "new-password" };
    html! {
        label.field { span { (visit.say(label)) } input type="password" name=(name) autocomplete=(purpose); }
    }
}

pub fn new_password(visit: &Visit) -> Markup {
    html! {
        (password(visit, access::NEW_PASSWORD, "new_password"))
        (password(visit, access::REPEAT_PASSWORD, "repeated"))
    }
}

pub fn password_changed(visit: &Visit) -> Markup {
    html! { @if visit.ticked("changed", "1") { p.banner.good { (visit.say(access::PASSWORD_CHANGED)) } } }
}

pub fn choice(visit: &Visit, label: Text, name: &str, options: &[(&str, Text)]) -> Markup {
    html! {
        label.field.short {
            span { (visit.say(label)) }
            select name=(name) {
                @for (value, text) in options {
                    option value=(value) selected[visit.field(name) == *value] { (visit.say(*text)) }
                }
            }
        }
    }
}

pub fn tick(label: &str, name: &str, value: &str, ticked: bool) -> Markup {
    html! { label.tick { input type="checkbox" name=(name) value=(value) checked[ticked]; " " (label) } }
}

pub fn refusal(visit: &Visit, failure: Option<&Failure>) -> Markup {
    html! { @if let Some(failure) = failure { p.banner.bad role="alert" { (failure.words(visit.language)) } } }
}

/// The link to the next page of a list whose last row has this id.
pub fn older(visit: &Visit, last: i64) -> Markup {
    let query = visit.query_with("before", &last.to_string());
    html! { p { a.button href={ "?" (query) } { (visit.say(page::OLDER)) } } }
}

/// A page that is one form.
pub fn alone(visit: &Visit, title: Text, failure: Option<&Failure>, form: Markup) -> Reply {
    let body =
        html! { div.narrow { h1 { (visit.say(title)) } (refusal(visit, failure)) div.card { (form) } } };
    Answer::form(title, failure, body)
}
