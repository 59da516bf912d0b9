//! Taking a photograph out of its study's outcome, and putting it back.

use fundusgate_catalogue::{Worded, corrections, page};
use fundusgate_runtime::Action;
use fundusgate_store::{Evidence, Object, SetAside};
use maud::{Markup, html};

use super::{image, patient};
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

pub fn show(request: &Request) -> Reply {
    form(request, &request.store().object(request.id()?)?, None)
}

pub fn exclude(request: &Request) -> Reply {
    let object = request.store().object(request.id()?)?;
    let reason = match forms::given_reason(request) {
        Ok(reason) => reason,
        Err(refusal) => return form(request, &object, Some(&refusal)),
    };
    request.store().exclude(object.id, request.account_name(), reason)?;
    request.audit(Action::Excluded, Some(object.study_id), &format!("image {}: {reason}", object.id));
    Answer::redirect(&format!("/patients/{}", object.study_id))
}

pub fn include(request: &Request) -> Reply {
    let object = request.store().object(request.id()?)?;
    request.store().include(object.id)?;
    request.audit(Action::Included, Some(object.study_id), &format!("image {}", object.id));
    Answer::redirect(&format!("/patients/{}", object.study_id))
}

/// Why the object does not count, or else the way to exclude it.
pub fn standing(request: &Request, object: &Object, set_aside: Option<&SetAside>) -> Markup {
    html! {
        @match set_aside {
            Some(SetAside::Replaced) => { (request.say(corrections::REPLACED)) }
            Some(SetAside::Excluded(how)) => {
                (request.fill(corrections::EXCLUDED_BY, &[&how.account, &display::moment(how.at), &how.reason])) " "
                (forms::button(request, &format!("/images/{}/include", object.id), &[], corrections::INCLUDE))
            }
            None => {
                @if object.result.is_some() {
                    a.button href={ "/images/" (object.id) "/exclude" } { (request.say(corrections::EXCLUDE)) }
                }
            }
        }
    }
}

fn form(request: &Request, object: &Object, refusal: Option<&PageError>) -> Reply {
    let listed = request.store().listed_study(object.study_id)?;
    request.audit(Action::SawStudy, Some(object.study_id), "");
    let fields = html! {
        p { (request.say(corrections::EXCLUDE_EFFECT)) }
        (forms::text(request, corrections::REASON, "reason", request.field("reason")))
        (forms::submit(request, corrections::EXCLUDE))
        a.button href={ "/patients/" (object.study_id) } { (request.say(page::CANCEL)) }
    };
    let body = html! {
        (patient::heading(request, &listed))
        (forms::refusal(request, refusal))
        div.card.narrow.photograph {
            h2 { (image::eye_of(object).words(request.language)) }
            @if request.store().evidence_path(object, Evidence::Preview).is_some() {
                (image::picture(request, object, "preview"))
            }
            (image::findings(request, object))
            (forms::post(request, request.uri.path(), fields))
        }
    };
    Answer::form(corrections::EXCLUDE, refusal, body)
}
