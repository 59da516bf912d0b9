//! What has become of one patient's referral, and how to reach them.

use fundusgate_catalogue::{Worded, corrections, follow_up, page, visit};
use fundusgate_runtime::Action;
use fundusgate_screening::ReferralState;
use fundusgate_store::Contact;
use maud::html;

use super::{lists, patient};
use crate::answer::{Answer, PageError, Reply};
use crate::forms;
use crate::request::Request;

const LONGEST_PHONE: usize = 40;
const LONGEST_NOTE: usize = 500;

pub fn show(request: &Request) -> Reply {
    form(request, None)
}

pub fn save(request: &Request) -> Reply {
    let (store, study) = (request.store(), request.store().study(request.id()?)?);
    let contact = match typed_contact(request) {
        Ok(contact) => contact,
        Err(refusal) => return form(request, Some(&refusal)),
    };
    let mut changes = Vec::new();
    if contact != store.contact(&study.details)? {
        store.set_contact(&study.details, &contact)?;
        changes.push(if contact.no_recall { "contact, no recall" } else { "contact" });
    }
    if let Some(state) = ReferralState::from_word(request.field("state")) {
        store.set_referral_state(study.id, state)?;
        changes.push(state.as_str());
    }
    request.audit(Action::FollowedUp, Some(study.id), &changes.join(", "));
    match lists::named(request.field("list")).ok().filter(|_| !request.field("list").is_empty()) {
        Some((name, ..)) => Answer::redirect(&format!("/lists/{name}")),
        None => Answer::redirect(&format!("/patients/{}", study.id)),
    }
}

pub fn typed_contact(request: &Request) -> Result<Contact, PageError> {
    let line = |name, longest| {
        let text = request.field(name).trim();
        let fits = text.chars().count() <= longest && !text.contains(char::is_control);
        fits.then(|| text.to_owned()).ok_or(PageError::invalid(follow_up::TOO_LONG))
    };
    Ok(Contact {
        phone: line("phone", LONGEST_PHONE)?,
        note: line("note", LONGEST_NOTE)?,
        no_recall: request.ticked("no_recall", "yes"),
    })
}

fn form(request: &Request, refusal: Option<&PageError>) -> Reply {
    let listed = request.store().listed_study(request.id()?)?;
    let (contact, id) = (request.store().contact(&listed.study.details)?, listed.study.id);
    let states = ReferralState::ALL.iter().filter(|state| **state != ReferralState::Closed);
    let states = states.map(|state| (state.as_str(), state.words(request.language)));
    let no_recall = if refusal.is_some() { request.ticked("no_recall", "yes") } else { contact.no_recall };
    let fields = html! {
        (forms::hidden("list", request.field("list")))
        @if let Some(referral) = request.store().follow_up(id)? {
            p.summary { (request.fill(visit::SEEN_BY, &[&referral.due])) }
            @if referral.state == ReferralState::Closed {
                p { (request.say(follow_up::REFERRAL)) ": " (referral.state.words(request.language)) }
            } @else {
                (forms::choice(request, follow_up::REFERRAL, "state", request.typed_or("state", referral.state.as_str()), states))
                p { a href={ "/patients/" (id) "/referrals" } { (request.say(corrections::CLOSE)) } }
            }
        }
        (forms::text(request, follow_up::PHONE, "phone", request.typed_or("phone", &contact.phone)))
        (forms::text(request, follow_up::NOTE, "note", request.typed_or("note", &contact.note)))
        p.quiet.help { (request.say(follow_up::STAYS_HERE)) }
        (forms::tick(request.say(follow_up::NO_RECALL), "no_recall", "yes", no_recall))
        (forms::submit(request, page::SAVE))
    };
    patient::form_page(
        request,
        &listed,
        follow_up::FOLLOW_UP,
        refusal,
        forms::post(request, request.uri.path(), fields),
    )
}
