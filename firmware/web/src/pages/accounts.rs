//! The engineer's list of accounts.

use fundusgate_catalogue::{Text, access, page};
use fundusgate_runtime::Action;
use fundusgate_store::{Account, Role};
use maud::html;
use url::form_urlencoded::byte_serialize;

use crate::answer::{Answer, PageError, Reply};
use crate::credentials::{account_name, hash_password};
use crate::forms;
use crate::request::Request;

pub fn show(request: &Request) -> Reply {
    list(request, None)
}

pub fn add(request: &Request) -> Reply {
    match create(request, Role::from_word(request.field("role")).unwrap_or(Role::Operator)) {
        Ok(_) => Answer::redirect("/accounts"),
        Err(refusal) => list(request, Some(&refusal)),
    }
}

/// Refusing to remove oneself also means that the last engineer always stays.
pub fn remove(request: &Request) -> Reply {
    let name = request.field("name");
    if name == request.account_name() {
        return Err(PageError::invalid(access::NOT_YOURSELF));
    }
    request.store().remove_account(name)?;
    request.audit(Action::RemovedAccount, None, name);
    Answer::redirect("/accounts")
}

pub fn show_password(request: &Request) -> Reply {
    password_form(request, None)
}

pub fn set_password(request: &Request) -> Reply {
    match replace_password(request, request.field("name")) {
        Ok(_) => Answer::redirect("/accounts?changed=1"),
        Err(refusal) => password_form(request, Some(&refusal)),
    }
}

/// Makes the account that the form describes.
pub fn create(request: &Request, role: Role) -> Result<Account, PageError> {
    let name = account_name(request.field("name")).map_err(PageError::invalid)?;
    let account = Account { name, role, password_hash: new_hash(request)? };
    if !request.store().add_account(&account)? {
        return Err(PageError::invalid(access::NAME_TAKEN));
    }
    let maker = request.account.as_ref().unwrap_or(&account);
    request.audit_as(
        &maker.name,
        Action::AddedAccount,
        None,
        &format!("{} ({})", account.name, role.as_str()),
    );
    Ok(account)
}

/// Gives an account the form's new password, and returns its hash.
pub fn replace_password(request: &Request, name: &str) -> Result<String, PageError> {
    let hash = new_hash(request)?;
    request.store().set_password_hash(name, &hash)?;
    request.audit(Action::SetPassword, None, name);
    Ok(hash)
}

fn new_hash(request: &Request) -> Result<String, PageError> {
    hash_password(request.field("new_password"), request.field("repeated")).map_err(PageError::invalid)
}

fn role_text(role: Role) -> Text {
    match role {
        Role::Operator => access::OPERATOR,
        Role::Engineer => access::ENGINEER,
        Role::Clinician => access::CLINICIAN,
    }
}

fn list(request: &Request, refusal: Option<&PageError>) -> Reply {
    let fields = html! {
        (forms::text(request, access::USER_NAME, "name", request.field("name")))
        (forms::choice(request, access::ROLE, "role", request.field("role"), Role::ALL.map(|role| (role.as_str(), request.say(role_text(role))))))
        p.quiet { (request.say(access::ROLES_HELP)) " " (request.say(access::CLINICIAN_HELP)) }
        (forms::new_password(request))
        (forms::submit(request, access::ADD_ACCOUNT))
    };
    let body = html! {
        h1 { (request.say(access::ACCOUNTS)) }
        (forms::refusal(request, refusal))
        (forms::password_changed(request))
        div.columns {
            div.column {
                @for Account { name, role, .. } in request.store().accounts()? {
                    div.card {
                        div { span.name { (name) } " " span.quiet { (request.say(role_text(role))) } }
                        @if name != request.account_name() {
                            a.button href={ "/accounts/password?name=" (String::from_iter(byte_serialize(name.as_bytes()))) } {
                                (request.say(access::CHANGE_PASSWORD))
                            }
                            (forms::button(request, "/accounts/remove", &[("name", &name)], page::REMOVE))
                        }
                    }
                }
            }
            div.column { div.card { (forms::post(request, "/accounts", fields)) } }
        }
    };
    Answer::form(access::ACCOUNTS, refusal, body)
}

fn password_form(request: &Request, refusal: Option<&PageError>) -> Reply {
    let account = request.store().account(request.field("name"))?.ok_or_else(PageError::not_found)?;
    let fields = html! {
        p.name { (account.name) }
        p.quiet { (request.say(access::PASSWORD_SIGNS_OUT)) }
        (forms::hidden("name", &account.name))
        (forms::new_password(request))
        (forms::submit(request, page::SAVE))
    };
    forms::alone(
        request,
        access::CHANGE_PASSWORD,
        refusal,
        forms::post(request, "/accounts/password", fields),
    )
}
