//! Overdue referrals, and the way from screened to referred to attended.

use std::cmp::Reverse;

use axum::response::Response;
use fundusgate_screening::ReferralState;
use maud::{Markup, html};

use super::Request;
use super::layout::{PAGE_LENGTH, address, counted, number, percent};
use crate::records::{Overdue, Referrals, Tally};

const CLINICS_SHOWN: usize = 10;
/// The states of a patient who has not been seen.
const UNSEEN: [(ReferralState, &str); 5] = [
    (ReferralState::Open, "No appointment yet"),
    (ReferralState::Booked, "Booked"),
    (ReferralState::Unreachable, "Cannot be reached"),
    (ReferralState::Declined, "Declined"),
    (ReferralState::Closed, "Closed without a visit"),
];

/// The clinics with the most overdue patients.
pub fn overdue(request: &Request) -> anyhow::Result<Markup> {
    let mut clinics: Vec<_> = request.records.overdue(request.now.date_naive())?.into_iter().collect();
    clinics.sort_by(|(_, a), (_, b)| b.patients.cmp(&a.patients).then_with(|| a.since.cmp(&b.since)));
    let total: u64 = clinics.iter().map(|(_, overdue)| overdue.patients).sum();
    let (unfollowed, boxes) = request.records.not_followed()?;
    Ok(html! {
        section.card #overdue {
            h2 { span { "Overdue referrals: " span.alert[total > 0] { b { (number(total)) } } } a href="/referrals" { "All clinics" } }
            @if total == 0 { p { "No patient who is followed is overdue." } } @else {
                table {
                    tr { th { "Clinic" } th.count { "Overdue" } th.count.wide { "Of them, cannot be reached" } th.count { "Earliest due" } }
                    @for (device, overdue) in clinics.iter().take(CLINICS_SHOWN) {
                        tr {
                            td { (request.link_to(device)?) }
                            td.count { b { (number(overdue.patients)) } }
                            td.count.wide { (number(overdue.unreachable)) }
                            td.count.whole { (overdue.since) }
                        }
                    }
                }
                p.quiet {
                    @if clinics.len() > CLINICS_SHOWN { "These have the most, of " (number(clinics.len())) " clinics. " }
                    "Call the clinic: its own page lists the patients, with their phone numbers."
                }
            }
            @if unfollowed > 0 {
                p.notice {
                    "Not followed: " (counted(unfollowed, "referred patient", "referred patients")) " at "
                    a href="/referrals?order=not_followed" { (counted(boxes, "box", "boxes")) }
                    ". Older firmware reports no referrals, so whether they were seen is not known."
                }
            }
        }
    })
}

/// What became of the patients who were screened lately, at one box or in the fleet.
pub fn pathway(request: &Request, device: Option<&str>) -> anyhow::Result<Markup> {
    // A year, as most referrals are not due for months.
    let (since, length) = request.last_days(request.params.screened.unwrap_or(365));
    let screened: u64 = request.records.days(since, device)?.values().map(Tally::screened).sum();
    let referrals = request.records.referrals(since, device)?;
    let (referred, attended) = (referrals.total(), referrals.of(ReferralState::Attended));
    let of_followed = if referrals.not_followed > 0 { " of those followed" } else { " of those referred" };
    let steps = [
        ("screened", screened, format!("since {since}")),
        ("referred", referred, percent(referred as f64 / screened as f64) + " of those screened"),
        ("attended", attended, percent(attended as f64 / referrals.followed() as f64) + of_followed),
    ];
    let link = |days: u16| match device {
        Some(id) => address("/box", &[("id", id), ("screened", &days.to_string())]) + "#pathway",
        None => format!("/?screened={days}#pathway"),
    };
    Ok(html! {
        section.card #pathway {
            h2 { "From screened to attended" }
            nav { @for days in [30, 90, 365, 3660] {
                a.current[days == length] href=(link(days)) { @if days > 365 { "10 years" } @else { (days) " days" } }
            } }
            div.steps {
                @for (step, count, share) in steps {
                    div { b { (number(count)) } " " (step) @if count > 0 { " " span.quiet { (share) } } }
                    meter max=(screened.max(referred).max(1)) value=(count) aria-label=(step) {}
                }
            }
            @if referred > attended {
                h3 { "Referred, and not known to have been seen" }
                p.facts {
                    @for (state, words) in UNSEEN { span { (words) " " b { (number(referrals.of(state))) } } }
                    span { "Not followed " b { (number(referrals.not_followed)) } }
                }
            }
        }
    })
}

/// Every box that has referred anyone, those with the most overdue first.
pub fn by_clinic(request: &Request) -> anyhow::Result<Vec<(String, Referrals, Overdue)>> {
    let records = request.records;
    let (mut referrals, mut overdue) =
        (records.referrals_by_box()?, records.overdue(request.now.date_naive())?);
    for device in overdue.keys() {
        referrals.entry(device.clone()).or_default();
    }
    let with_overdue = |(device, referrals): (String, _)| {
        let overdue = overdue.remove(&device).unwrap_or_default();
        (device, referrals, overdue)
    };
    let mut clinics: Vec<_> = referrals.into_iter().map(with_overdue).collect();
    clinics.sort_by_key(|(_, _, overdue)| Reverse(overdue.patients));
    Ok(clinics)
}

/// `/referrals`
pub fn list(request: &Request) -> anyhow::Result<Response> {
    let (mut clinics, order) = (by_clinic(request)?, request.params.order.as_str());
    let by_unfollowed = order == "not_followed";
    if by_unfollowed {
        clinics.sort_by_key(|(_, referrals, _)| Reverse(referrals.not_followed));
    }
    let body = html! {
        section.card {
            h2 { "Referrals by clinic" a href="/referrals.csv" { "CSV" } }
            nav {
                a.current[!by_unfollowed] href="/referrals" { "Most overdue" }
                a.current[by_unfollowed] href="/referrals?order=not_followed" { "Most not followed" }
            }
            @if clinics.is_empty() { p { "Nobody has been referred yet." } } @else {
                table.stacked {
                    tr { th { "Clinic" } @for title in ["Overdue", "Referred", "Attended", "Share attended", "Not followed"] { th.count { (title) } } }
                    @for (device, referrals, overdue) in clinics.iter().skip(request.skipped()).take(PAGE_LENGTH) {
                        @let attended = referrals.of(ReferralState::Attended);
                        @let if_followed = |count| if referrals.followed() + overdue.patients == 0 { "–".into() } else { number(count) };
                        tr {
                            td { (request.link_to(device)?) }
                            td.count.alert[overdue.patients > 0] data-label="Overdue" { b { (if_followed(overdue.patients)) } }
                            td.count data-label="Referred" { (number(referrals.total())) }
                            td.count data-label="Attended" { (if_followed(attended)) }
                            td.count data-label="Share attended" { (percent(attended as f64 / referrals.followed() as f64)) }
                            td.count data-label="Not followed" { (number(referrals.not_followed)) }
                        }
                    }
                }
                (request.pager("/referrals", &[("order", order)], clinics.len().saturating_sub(request.skipped())))
                p.quiet {
                    "Since each box began. Older firmware reports no referrals: its patients are not followed, "
                    "and are left out of the share."
                }
            }
        }
    };
    request.respond("Referrals", body)
}
