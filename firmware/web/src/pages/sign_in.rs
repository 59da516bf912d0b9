//! Signing in and out, the first account, and one's own password.

use std::time::Instant;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect};
use fundusgate_catalogue::{Text, access, page};
use fundusgate_store::{Account, Role};
use maud::html;

use super::accounts;
use crate::web::access::{Action, account_name, is_password, same_secret};
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::{Visit, add_cookie};
use crate::web::{forms, lock};

pub fn show(visit: &Visit) -> Reply {
    if visit.account.is_some() { Answer::redirect("/") } else { form(visit, None) }
}

pub fn submit(visit: &Visit) -> Reply {
    match check_password(visit, &account_name(visit.field("name")).unwrap_or_default()) {
        Ok(account) => {
            visit.audit_as(&account.name, Action::SignedIn, None, "");
            begin_session(visit, account, "/")
        }
        Err(refusal) => form(visit, Some(&refusal)),
    }
}

pub fn first_account(visit: &Visit) -> Reply {
    let Some(code) = visit.store().first_account_code()? else { return Answer::redirect("/sign-in") };
    let plain = |code: &str| code.replace(['-', ' '], "").to_uppercase();
    let is_right = || same_secret(&plain(visit.field("code")), &plain(&code));
    match guess(visit, "", "", access::WRONG_CODE, &is_right)
        .and_then(|()| accounts::create(visit, Role::Engineer))
    {
        Ok(account) => begin_session(visit, account, "/"),
        Err(refusal) => form(visit, Some(&refusal)),
    }
}

pub fn sign_out(visit: &Visit) -> Reply {
    lock(&visit.context.web.sessions).end(&visit.ticket);
    visit.audit(Action::SignedOut, None, "");
    Answer::redirect("/sign-in")
}

pub fn show_password(visit: &Visit) -> Reply {
    password_form(visit, None)
}

pub fn change_password(visit: &Visit) -> Reply {
    let changed = check_password(visit, visit.account_name()).and_then(|account| {
        Ok(Account { password_hash: accounts::replace_password(visit, &account.name)?, ..account })
    });
    match changed {
        Ok(account) => begin_session(visit, account, "/password?changed=1"),
        Err(refusal) => password_form(visit, Some(&refusal)),
    }
}

fn check_password(visit: &Visit, name: &str) -> Result<Account, Failure> {
    let account = visit.store().account(name)?;
    let is_right =
        || is_password(visit.field("password"), account.as_ref().map(|each| each.password_hash.as_str()));
    // A name that is no account's is not logged: it may be a password typed in the wrong box.
    guess(visit, name, if account.is_some() { name } else { "" }, access::WRONG_PASSWORD, &is_right)?;
    account.ok_or_else(Failure::not_found)
}

fn guess(
    visit: &Visit,
    name: &str,
    logged_as: &str,
    wrong: Text,
    is_right: &dyn Fn() -> bool,
) -> Result<(), Failure> {
    let (throttle, host) = (&visit.context.web.throttle, visit.client.host);
    let wait = lock(throttle).wait(host, name, Instant::now());
    if !wait.is_zero() {
        return Err(
            Failure::new(StatusCode::TOO_MANY_REQUESTS, access::TOO_MANY_TRIES).with(wait.as_secs() + 1)
        );
    }
    if is_right() {
        lock(throttle).succeeded(host, name);
        return Ok(());
    }
    lock(throttle).failed(host, name, Instant::now());
    visit.audit_as(logged_as, Action::SignInFailed, None, "");
    Err(Failure::new(StatusCode::FORBIDDEN, wrong))
}

fn begin_session(visit: &Visit, account: Account, next: &str) -> Reply {
    let mut sessions = lock(&visit.context.web.sessions);
    sessions.end(&visit.ticket);
    let mut response = Redirect::to(next).into_response();
    add_cookie(&mut response, &sessions.begin(account).cookie(&visit.context));
    Ok(Answer::Other(response))
}

fn form(visit: &Visit, refusal: Option<&Failure>) -> Reply {
    let name = forms::text(visit, access::USER_NAME, "name", visit.field("name"));
    let (title, content) = if visit.store().accounts()?.is_empty() {
        let fields = html! {
            p { (visit.say(access::FIRST_ACCOUNT_HELP)) " " code.whole { "fundusgate account code" } }
            (forms::text(visit, access::CODE, "code", visit.field("code")))
            (name)
            (forms::new_password(visit))
            (forms::submit(visit, access::FIRST_ACCOUNT))
        };
        (access::FIRST_ACCOUNT, forms::post(visit, "/first-account", fields))
    } else {
        let fields = html! {
            (name)
            (forms::password(visit, access::PASSWORD, "password"))
            (forms::submit(visit, access::SIGN_IN))
            p.quiet { (visit.say(access::FORGOTTEN)) }
        };
        (access::SIGN_IN, forms::post(visit, "/sign-in", fields))
    };
    forms::alone(visit, title, refusal, content)
}

fn password_form(visit: &Visit, refusal: Option<&Failure>) -> Reply {
    let fields = html! {
        (forms::password_changed(visit))
        (forms::password(visit, access::CURRENT_PASSWORD, "password"))
        (forms::new_password(visit))
        (forms::submit(visit, page::SAVE))
    };
    forms::alone(visit, access::CHANGE_PASSWORD, refusal, forms::post(visit, "/password", fields))
}
