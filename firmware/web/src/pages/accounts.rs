//! The engineer's list of accounts.

use fundusgate_catalogue::{Text, access, page};
use fundusgate_store::{Account, Role};
use maud::html;
use url::form_urlencoded::byte_serialize;

use crate::web::access::{Action, account_name, hash_password};
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::forms;
use crate::web::visit::Visit;

pub fn show(visit: &Visit) -> Reply {
    list(visit, None)
}

pub fn add(visit: &Visit) -> Reply {
    match create(visit, Role::from_word(visit.field("role")).unwrap_or(Role::Operator)) {
        Ok(_) => Answer::redirect("/accounts"),
        Err(refusal) => list(visit, Some(&refusal)),
    }
}

/// Refusing to remove oneself also means that the last engineer always stays.
pub fn remove(visit: &Visit) -> Reply {
    let name = visit.field("name");
    if name == visit.account_name() {
        return Err(Failure::invalid(access::NOT_YOURSELF));
    }
    visit.store().remove_account(name)?;
    visit.audit(Action::RemovedAccount, None, name);
    Answer::redirect("/accounts")
}

pub fn show_password(visit: &Visit) -> Reply {
    password_form(visit, None)
}

pub fn set_password(visit: &Visit) -> Reply {
    match replace_password(visit, visit.field("name")) {
        Ok(_) => Answer::redirect("/accounts?changed=1"),
        Err(refusal) => password_form(visit, Some(&refusal)),
    }
}

/// Makes the account that the form describes.
pub fn create(visit: &Visit, role: Role) -> Result<Account, Failure> {
    let name = account_name(visit.field("name")).map_err(Failure::invalid)?;
    let account = Account { name, role, password_hash: new_hash(visit)? };
    if !visit.store().add_account(&account)? {
        return Err(Failure::invalid(access::NAME_TAKEN));
    }
    let maker = visit.account.as_ref().unwrap_or(&account);
    visit.audit_as(&maker.name, Action::AddedAccount, None, &format!("{} ({})", account.name, role.as_str()));
    Ok(account)
}

/// Gives an account the form's new password, and returns its hash.
pub fn replace_password(visit: &Visit, name: &str) -> Result<String, Failure> {
    let hash = new_hash(visit)?;
    visit.store().set_password_hash(name, &hash)?;
    visit.audit(Action::SetPassword, None, name);
    Ok(hash)
}

fn new_hash(visit: &Visit) -> Result<String, Failure> {
    hash_password(visit.field("new_password"), visit.field("repeated")).map_err(Failure::invalid)
}

fn role_text(role: Role) -> Text {
    match role {
        Role::Operator => access::OPERATOR,
        Role::Engineer => access::ENGINEER,
    }
}

fn list(visit: &Visit, refusal: Option<&Failure>) -> Reply {
    let fields = html! {
        (forms::text(visit, access::USER_NAME, "name", visit.field("name")))
        (forms::choice(visit, access::ROLE, "role", &Role::ALL.map(|role| (role.as_str(), role_text(role)))))
        p.quiet { (visit.say(access::ROLES_HELP)) }
        (forms::new_password(visit))
        (forms::submit(visit, access::ADD_ACCOUNT))
    };
    let body = html! {
        h1 { (visit.say(access::ACCOUNTS)) }
        (forms::refusal(visit, refusal))
        (forms::password_changed(visit))
        div.columns {
            div.column {
                @for Account { name, role, .. } in visit.store().accounts()? {
                    div.card {
                        div { span.name { (name) } " " span.quiet { (visit.say(role_text(role))) } }
                        @if name != visit.account_name() {
                            a.button href={ "/accounts/password?name=" (String::from_iter(byte_serialize(name.as_bytes()))) } {
                                (visit.say(access::CHANGE_PASSWORD))
                            }
                            (forms::button(visit, "/accounts/remove", &[("name", &name)], page::REMOVE))
                        }
                    }
                }
            }
            div.column { div.card { (forms::post(visit, "/accounts", fields)) } }
        }
    };
    Answer::form(access::ACCOUNTS, refusal, body)
}

fn password_form(visit: &Visit, refusal: Option<&Failure>) -> Reply {
    let account = visit.store().account(visit.field("name"))?.ok_or_else(Failure::not_found)?;
    let fields = html! {
        p.name { (account.name) }
        p.quiet { (visit.say(access::PASSWORD_SIGNS_OUT)) }
        (forms::hidden("name", &account.name))
        (forms::new_password(visit))
        (forms::submit(visit, page::SAVE))
    };
    forms::alone(visit, access::CHANGE_PASSWORD, refusal, forms::post(visit, "/accounts/password", fields))
}
