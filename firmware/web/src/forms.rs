//! The parts of forms.

use fundusgate_catalogue::{Text, access, page};
use maud::{Markup, html};

use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;

pub const CSRF_FIELD: &str = "csrf";

pub fn post(request: &Request, action: &str, content: Markup) -> Markup {
    html! {
        form method="post" action=(action) {
            (hidden(CSRF_FIELD, &request.csrf_token()))
            (content)
        }
    }
}

/// A form that is only a button.
pub fn button(request: &Request, action: &str, values: &[(&str, &str)], label: Text) -> Markup {
    let content = html! {
        @for (name, value) in values { (hidden(name, value)) }
        input.button type="submit" value=(request.say(label));
    };
    html! { div.inline { (post(request, action, content)) } }
}

pub fn hidden(name: &str, value: &str) -> Markup {
    html! { input type="hidden" name=(name) value=(value); }
}

pub fn submit(request: &Request, label: Text) -> Markup {
    html! { input.button.main type="submit" value=(request.say(label)); }
}

pub fn text(request: &Request, label: Text, name: &str, value: &str) -> Markup {
    html! {
        label.field {
            span { (request.say(label)) }
            input type="text" name=(name) value=(value) autocomplete="off" autocapitalize="none" spellcheck="false";
        }
    }
}

/// An old browser shows a date as a plain box, hence the placeholder.
pub fn date(request: &Request, label: Text, name: &str) -> Markup {
    html! {
        label.field.short {
            span { (request.say(label)) }
            input type="date" name=(name) value=(request.field(name)) placeholder=(request.say(page::DATE_FORM));
        }
    }
}

pub fn password(request: &Request, label: Text, name: &str) -> Markup {
    let purpose = if name == "password" { "current-password" } else { "new-password" };
    html! {
        label.field { span { (request.say(label)) } input type="password" name=(name) autocomplete=(purpose); }
    }
}

pub fn new_password(request: &Request) -> Markup {
    html! {
        (password(request, access::NEW_PASSWORD, "new_password"))
        (password(request, access::REPEAT_PASSWORD, "repeated"))
    }
}

pub fn password_changed(request: &Request) -> Markup {
    html! { @if request.ticked("changed", "1") { p.banner.good { (request.say(access::PASSWORD_CHANGED)) } } }
}

pub fn choice(request: &Request, label: Text, name: &str, options: &[(&str, Text)]) -> Markup {
    html! {
        label.field.short {
            span { (request.say(label)) }
            select name=(name) {
                @for (value, text) in options {
                    option value=(value) selected[request.field(name) == *value] { (request.say(*text)) }
                }
            }
        }
    }
}

pub fn tick(label: &str, name: &str, value: &str, ticked: bool) -> Markup {
    html! { label.tick { input type="checkbox" name=(name) value=(value) checked[ticked]; " " (label) } }
}

pub fn refusal(request: &Request, failure: Option<&PageError>) -> Markup {
    html! { @if let Some(failure) = failure { p.banner.bad role="alert" { (failure.words(request.language)) } } }
}

/// The link to the next page of a list whose last row has this id.
pub fn older(request: &Request, last: i64) -> Markup {
    let query = request.query_with("before", &last.to_string());
    html! { p { a.button href={ "?" (query) } { (request.say(page::OLDER)) } } }
}

/// A page that is one form.
pub fn alone(request: &Request, title: Text, failure: Option<&PageError>, form: Markup) -> Reply {
    let body =
        html! { div.narrow { h1 { (request.say(title)) } (refusal(request, failure)) div.card { (form) } } };
    Answer::form(title, failure, body)
}
