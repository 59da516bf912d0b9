//! A patient's referrals up to one visit, and closing them.

use fundusgate_catalogue::{corrections, page};
use fundusgate_store::{Referral, StudyId};
use maud::{Markup, html};

use super::{exclusion, patient};
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

const MOST_SHOWN: usize = 20;

pub fn show(visit: &Visit) -> Reply {
    list(visit, None)
}

pub fn close(visit: &Visit) -> Reply {
    let id = visit.id()?;
    let reason = match exclusion::given_reason(visit) {
        Ok(reason) => reason,
        Err(refusal) => return list(visit, Some(&refusal)),
    };
    visit.store().close_referral(id, visit.field("referral"), visit.account_name(), reason)?;
    visit.audit(Action::ClosedReferral, Some(id), reason);
    Answer::redirect(&format!("/patients/{id}"))
}

/// The open referrals of earlier visits, which lead this one's page.
pub fn banners(visit: &Visit, study: StudyId, referrals: &[Referral]) -> Markup {
    let earlier = referrals.iter().filter(|each| each.closing.is_none() && each.study != Some(study));
    html! {
        @for referral in earlier.take(MOST_SHOWN) {
            p.banner.bad { (visit.say(corrections::STILL_OPEN)) " " (summary(visit, study, referral)) }
        }
    }
}

fn list(visit: &Visit, refusal: Option<&Failure>) -> Reply {
    let id = visit.id()?;
    let (listed, referrals) = (visit.store().listed_study(id)?, visit.store().referrals(id)?);
    visit.audit(Action::SawStudy, Some(id), "");
    let fields = |referral: &Referral| {
        html! {
            (forms::hidden("referral", &referral.key))
            (forms::text(visit, corrections::REASON, "reason", ""))
            (forms::submit(visit, corrections::CLOSE))
        }
    };
    let body = html! {
        (patient::heading(visit, &listed))
        (forms::refusal(visit, refusal))
        h2 { (visit.say(corrections::REFERRALS)) }
        p { (visit.say(corrections::CLOSE_EFFECT)) }
        @for referral in referrals.iter().take(MOST_SHOWN) {
            div.card {
                p.summary { (summary(visit, id, referral)) }
                @match &referral.closing {
                    Some(how) => {
                        (visit.fill(corrections::CLOSED_BY, &[&how.account, &display::moment(how.at), &how.reason]))
                    }
                    None => { (forms::post(visit, visit.uri.path(), fields(referral))) }
                }
            }
        }
        p { a.button href={ "/patients/" (id) } { (visit.say(page::BACK_TO_PATIENT)) } }
    };
    Answer::form(corrections::REFERRALS, refusal, body)
}

fn summary(visit: &Visit, shown: StudyId, referral: &Referral) -> Markup {
    let day = match referral.study_date.as_str() {
        "" => display::local(referral.received_at, "%Y-%m-%d"),
        stated => display::date(stated),
    };
    html! {
        @match referral.within_months {
            months @ 2.. => { (visit.fill(corrections::REFERRED_FOR_MONTHS, &[&day, &months])) }
            _ => { (visit.fill(corrections::REFERRED_FOR_A_MONTH, &[&day])) }
        }
        @if let Some(study) = referral.study.filter(|study| *study != shown) {
            " " a href={ "/patients/" (study) } { (visit.say(corrections::SEE_VISIT)) }
        }
    }
}
