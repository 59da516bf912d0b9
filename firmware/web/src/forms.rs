//! The parts of forms.

use fundusgate_catalogue::{Text, access, corrections, page};
use maud::{Markup, html};

use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;

pub const CSRF_FIELD: &str = "csrf";
const LONGEST_REASON: usize = 300;

pub fn post(request: &Request, action: &str, content: Markup) -> Markup {
    html! {
        form method="post" action=(action) {
            (hidden(CSRF_FIELD, &request.csrf_token()))
            (content)
        }
    }
}

/// A form with a file. The file comes last, so that the sender is checked before it is read.
pub fn upload(request: &Request, action: &str, fields: Markup, label: Text, button: Text) -> Markup {
    html! {
        form method="post" action=(action) enctype="multipart/form-data" {
            (hidden(CSRF_FIELD, &request.csrf_token()))
            (fields)
            label.field { span { (request.say(label)) } input type="file" name="file" required; }
            (submit(request, button))
        }
    }
}

/// A link that looks like a button.
pub fn link(request: &Request, address: &str, label: Text) -> Markup {
    html! { a.button href=(address) { (request.say(label)) } }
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
            input type="text" name=(name) value=(value) dir="auto" autocomplete="off" autocapitalize="none" spellcheck="false";
        }
    }
}

/// An old browser shows a date as a plain box, hence the placeholder.
pub fn date(request: &Request, label: Text, name: &str, value: &str) -> Markup {
    html! {
        label.field.short {
            span { (request.say(label)) }
            input type="date" name=(name) value=(value) placeholder=(request.say(page::DATE_FORM));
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

/// `options` are values with their words.
pub fn choice<'a>(
    request: &Request,
    label: Text,
    name: &str,
    chosen: &str,
    options: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Markup {
    html! {
        label.field.short {
            span { (request.say(label)) }
            select name=(name) {
                @for (value, words) in options { option value=(value) selected[chosen == value] { (words) } }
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

/// Nothing lowers an outcome without a reason.
pub fn given_reason(request: &Request) -> Result<&str, PageError> {
    let reason = request.field("reason").trim();
    let is_usable = (1..=LONGEST_REASON).contains(&reason.chars().count());
    is_usable.then_some(reason).ok_or_else(|| PageError::invalid(corrections::NO_REASON).with(LONGEST_REASON))
}
