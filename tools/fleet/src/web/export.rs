//! CSV files. Counts are bare, so that a spreadsheet can add them, and text is always quoted.

use std::collections::BTreeMap;

use axum::http::header;
use axum::response::{IntoResponse, Response};
use fundusgate_messages::csv::cell;
use fundusgate_screening::Outcome;

use super::Request;
use crate::records::Tally;

pub fn boxes(request: &Request) -> anyhow::Result<Response> {
    let rows = request.fleet()?.into_iter().map(|(device, alerts)| {
        let details: Vec<_> = alerts.into_iter().map(|alert| alert.detail).collect();
        let state = if device.is_online(request.now) { "online" } else { "offline" };
        let heard_at = device.heard_at.format("%F %T").to_string();
        [&device.name, state, &heard_at, &device.version, &device.model, &details.join(" | ")]
            .map(cell)
            .join(",")
    });
    Ok(file("boxes", "box,state,heard_at,version,model,attention", rows))
}

pub fn clinics(request: &Request) -> anyhow::Result<Response> {
    Ok(tallies("clinics", "clinic", request.records.clinics(&request.month())?))
}

pub fn days(request: &Request) -> anyhow::Result<Response> {
    let device = Some(request.params.id.as_str()).filter(|id| !id.is_empty());
    Ok(tallies("days", "day", request.records.days(request.period().0, device)?))
}

fn tallies(name: &str, key: &str, tallies: BTreeMap<String, Tally>) -> Response {
    let outcomes: String = Outcome::ALL.iter().map(|outcome| format!(",{outcome}")).collect();
    let rows = tallies.into_iter().map(|(key, tally)| {
        let counts: String = Outcome::ALL.iter().map(|outcome| format!(",{}", tally.of(*outcome))).collect();
        format!("{},{},{}{counts}", cell(&key), tally.total(), tally.referred())
    });
    file(name, &format!("{key},screenings,referred{outcomes}"), rows)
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
