//! A patient's referrals up to one visit, and closing them.

use axum::http::StatusCode;
use fundusgate_catalogue::{access, corrections, page};
use fundusgate_runtime::Action;
use fundusgate_store::{Referral, Role, StudyId};
use maud::{Markup, html};

use super::patient;
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, forms};

const MOST_SHOWN: usize = 20;

pub fn show(request: &Request) -> Reply {
    list(request, None)
}

pub fn close(request: &Request) -> Reply {
    let id = request.id()?;
    if !may_close(request)? {
        return Err(PageError::new(StatusCode::FORBIDDEN, access::CLINICIANS_ONLY));
    }
    let reason = match forms::given_reason(request) {
        Ok(reason) => reason,
        Err(refusal) => return list(request, Some(&refusal)),
    };
    request.store().close_referral(id, request.field("referral"), request.account_name(), reason)?;
    request.audit(Action::ClosedReferral, Some(id), reason);
    Answer::redirect(&format!("/patients/{id}"))
}

/// Most clinics have no clinician, and there an operator closes a referral on a clinician's word.
fn may_close(request: &Request) -> Result<bool, PageError> {
    let has_clinician = request.store().accounts()?.iter().any(|account| account.role == Role::Clinician);
    Ok(!has_clinician || request.may_act_as(Role::Clinician))
}

/// The open referrals of earlier visits, which lead this one's page.
pub fn banners(request: &Request, study: StudyId, referrals: &[Referral]) -> Markup {
    let earlier = referrals.iter().filter(|each| each.closing.is_none() && each.study != Some(study));
    html! {
        @for referral in earlier.take(MOST_SHOWN) {
            p.banner.bad { (request.say(corrections::STILL_OPEN)) " " (summary(request, study, referral)) }
        }
    }
}

fn list(request: &Request, refusal: Option<&PageError>) -> Reply {
    let id = request.id()?;
    let (listed, referrals) = (request.store().listed_study(id)?, request.store().referrals(id)?);
    request.audit(Action::SawStudy, Some(id), "");
    let fields = |referral: &Referral| {
        html! {
            (forms::hidden("referral", &referral.key))
            (forms::text(request, corrections::REASON, "reason", ""))
            (forms::submit(request, corrections::CLOSE))
        }
    };
    let body = html! {
        (patient::heading(request, &listed))
        (forms::refusal(request, refusal))
        h2 { (request.say(corrections::REFERRALS)) }
        p { (request.say(corrections::CLOSE_EFFECT)) }
        @for referral in referrals.iter().take(MOST_SHOWN) {
            div.card {
                p.summary { (summary(request, id, referral)) }
                @match &referral.closing {
                    Some(how) => {
                        (request.fill(corrections::CLOSED_BY, &[&how.account, &display::moment(how.at), &how.reason]))
                    }
                    None if may_close(request)? => { (forms::post(request, request.uri.path(), fields(referral))) }
                    None => { (request.say(access::CLINICIANS_ONLY)) }
                }
            }
        }
        p { a.button href={ "/patients/" (id) } { (request.say(page::BACK_TO_PATIENT)) } }
    };
    Answer::form(corrections::REFERRALS, refusal, body)
}

fn summary(request: &Request, shown: StudyId, referral: &Referral) -> Markup {
    let day = match referral.study_date.as_str() {
        "" => display::local(referral.received_at, "%Y-%m-%d"),
        stated => display::date(stated),
    };
    html! {
        @match referral.within_months {
            months @ 2.. => { (request.fill(corrections::REFERRED_FOR_MONTHS, &[&day, &months])) }
            _ => { (request.fill(corrections::REFERRED_FOR_A_MONTH, &[&day])) }
        }
        @if let Some(study) = referral.study.filter(|study| *study != shown) {
            " " a href={ "/patients/" (study) } { (request.say(corrections::SEE_VISIT)) }
        }
    }
}
