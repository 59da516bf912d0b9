//! CSV files. Counts are bare, so that a spreadsheet can add them, and text is always quoted.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use fundusgate_messages::csv::cell;
use fundusgate_screening::{Outcome, ReferralState};

use super::Request;
use super::referrals::by_clinic;
use crate::records::Tally;

/// `/boxes.csv`
pub fn boxes(request: &Request) -> anyhow::Result<Response> {
    let rows = request.fleet()?.into_iter().map(|(device, alerts)| {
        let details: Vec<_> = alerts.into_iter().map(|alert| alert.detail).collect();
        let heard_at = device.heard_at.map(|at| at.format("%F %T").to_string()).unwrap_or_default();
        let (state, details) = (device.state(request.now), details.join(" | "));
        [&device.name, state, &heard_at, &device.version, &device.model, &details, &device.clinic]
            .map(cell)
            .join(",")
    });
    Ok(file("boxes", "box,state,heard_at,version,model,attention,name", rows))
}

/// `/clinics.csv`
pub fn clinics(request: &Request) -> anyhow::Result<Response> {
    let mut rows = Vec::new();
    for (device, tally) in request.records.clinics(&request.month())? {
        rows.push(format!("{},{}", row(&device, &tally), cell(&request.records.clinic(&device)?.0)));
    }
    Ok(file("clinics", &(heading("clinic") + ",name"), rows.into_iter()))
}

/// `/days.csv`
pub fn days(request: &Request) -> anyhow::Result<Response> {
    let device = Some(request.params.id.as_str()).filter(|id| !id.is_empty());
    let days = request.records.days(request.period().0, device)?;
    Ok(file("days", &heading("day"), days.iter().map(|(day, tally)| row(day, tally))))
}

/// `/referrals.csv`
pub fn referrals(request: &Request) -> anyhow::Result<Response> {
    let mut rows = Vec::new();
    for (device, referrals, overdue) in by_clinic(request)? {
        let [device, name, since] =
            [&device, &request.records.clinic(&device)?.0, &overdue.since].map(|text| cell(text));
        let states: String =
            ReferralState::ALL.iter().map(|state| format!(",{}", referrals.of(*state))).collect();
        rows.push(format!(
            "{device},{name},{},{since},{},{}{states}",
            overdue.patients,
            referrals.total(),
            referrals.not_followed
        ));
    }
    let states: String = ReferralState::ALL.iter().map(|state| format!(",{state}")).collect();
    Ok(file(
        "referrals",
        &format!("clinic,name,overdue,earliest_due,referred,not_followed{states}"),
        rows.into_iter(),
    ))
}

/// `/audit.csv`
pub fn audit(request: &Request) -> anyhow::Result<Response> {
    let rows = request.records.audit_trail(0, usize::MAX)?.into_iter().map(|entry| {
        [entry.at.format("%F %T").to_string(), entry.account, entry.device, entry.event]
            .map(|text| cell(&text))
            .join(",")
    });
    Ok(file("audit", "at,account,box,event", rows))
}

fn heading(key: &str) -> String {
    let outcomes: String = Outcome::ALL.iter().map(|outcome| format!(",{outcome}")).collect();
    format!("{key},screenings,referred{outcomes}")
}

fn row(key: &str, tally: &Tally) -> String {
    let counts: String = Outcome::ALL.iter().map(|outcome| format!(",{}", tally.of(*outcome))).collect();
    format!("{},{},{}{counts}", cell(key), tally.total(), tally.referred())
}

fn file(name: &str, heading: &str, rows: impl Iterator<Item = String>) -> Response {
    // Excel needs the byte-order mark to read UTF-8.
    let text: String =
        [format!("\u{feff}{heading}")].into_iter().chain(rows).map(|row| row + "\r\n").collect();
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename={name}.csv")),
    ];
    (headers, text).into_response()
}
