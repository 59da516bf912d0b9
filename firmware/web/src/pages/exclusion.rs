//! Taking a photograph out of its study's outcome, and putting it back.

use fundusgate_catalogue::{Worded, corrections, page};
use fundusgate_store::{Evidence, Object, SetAside};
use maud::{Markup, html};

use super::{image, patient};
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

const LONGEST_REASON: usize = 300;

pub fn show(visit: &Visit) -> Reply {
    form(visit, &visit.store().object(visit.id()?)?, None)
}

pub fn exclude(visit: &Visit) -> Reply {
    let object = visit.store().object(visit.id()?)?;
    let reason = match given_reason(visit) {
        Ok(reason) => reason,
        Err(refusal) => return form(visit, &object, Some(&refusal)),
    };
    visit.store().exclude(object.id, visit.account_name(), reason)?;
    visit.audit(Action::Excluded, Some(object.study_id), &format!("image {}: {reason}", object.id));
    Answer::redirect(&format!("/patients/{}", object.study_id))
}

pub fn include(visit: &Visit) -> Reply {
    let object = visit.store().object(visit.id()?)?;
    visit.store().include(object.id)?;
    visit.audit(Action::Included, Some(object.study_id), &format!("image {}", object.id));
    Answer::redirect(&format!("/patients/{}", object.study_id))
}

/// Nothing lowers an outcome without one.
pub fn given_reason(visit: &Visit) -> Result<&str, Failure> {
    let reason = visit.field("reason").trim();
    let is_usable = (1..=LONGEST_REASON).contains(&reason.chars().count());
    is_usable.then_some(reason).ok_or_else(|| Failure::invalid(corrections::NO_REASON).with(LONGEST_REASON))
}

/// Why the object does not count, or else the way to exclude it.
pub fn standing(visit: &Visit, object: &Object, set_aside: Option<&SetAside>) -> Markup {
    html! {
        @match set_aside {
            Some(SetAside::Replaced) => { (visit.say(corrections::REPLACED)) }
            Some(SetAside::Excluded(how)) => {
                (visit.fill(corrections::EXCLUDED_BY, &[&how.account, &display::moment(how.at), &how.reason])) " "
                (forms::button(visit, &format!("/images/{}/include", object.id), &[], corrections::INCLUDE))
            }
            None => {
                @if object.result.is_some() {
                    a.button href={ "/images/" (object.id) "/exclude" } { (visit.say(corrections::EXCLUDE)) }
                }
            }
        }
    }
}

fn form(visit: &Visit, object: &Object, refusal: Option<&Failure>) -> Reply {
    let listed = visit.store().listed_study(object.study_id)?;
    visit.audit(Action::SawStudy, Some(object.study_id), "");
    let fields = html! {
        p { (visit.say(corrections::EXCLUDE_EFFECT)) }
        (forms::text(visit, corrections::REASON, "reason", visit.field("reason")))
        (forms::submit(visit, corrections::EXCLUDE))
        a.button href={ "/patients/" (object.study_id) } { (visit.say(page::CANCEL)) }
    };
    let body = html! {
        (patient::heading(visit, &listed))
        (forms::refusal(visit, refusal))
        div.card.narrow.photograph {
            h2 { (image::eye_of(object).words(visit.language)) }
            @if visit.store().evidence_path(object, Evidence::Preview).is_some() {
                (image::picture(visit, object, "preview"))
            }
            (image::findings(visit, object))
            (forms::post(visit, visit.uri.path(), fields))
        }
    };
    Answer::form(corrections::EXCLUDE, refusal, body)
}
