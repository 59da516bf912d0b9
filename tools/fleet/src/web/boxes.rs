use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use fundusgate_messages::Health;
use maud::{Markup, html};

use super::layout::{address, number, percent, reasons};
use super::{Params, Request, plot};
use crate::attention::{REASONS, span};

const PAGE_LENGTH: usize = 100;

pub fn list(request: &Request) -> anyhow::Result<Response> {
    let Params { search, reason, page, .. } = &request.params;
    let (mut fleet, wanted) = (request.fleet()?, search.trim().to_lowercase());
    fleet.retain(|(device, alerts)| {
        let texts = [&device.name, &device.version, &device.model]
            .map(|text| if text.is_empty() { "not known" } else { text });
        texts.iter().any(|text| text.to_lowercase().contains(&wanted))
            && (reason.is_empty() || alerts.iter().any(|alert| alert.reason == reason))
    });
    let first = page.saturating_mul(PAGE_LENGTH);
    let turn_to = |page: usize| {
        address("/boxes", &[("search", search), ("reason", reason), ("page", &page.to_string())])
    };
    let body = html! {
        section.card {
            h2 { "Boxes: " (number(fleet.len())) a href="/boxes.csv" { "CSV of all" } }
            form.filter action="/boxes" {
                input name="search" value=(search) placeholder="Id, version or model" aria-label="Id, version or model";
                select name="reason" aria-label="Reason" {
                    option value="" { "For any reason or none" }
                    @for each in REASONS { option selected[each == reason] { (each) } }
                }
                button { "Find" }
            }
            (request.table_of_boxes(fleet.iter().skip(first).take(PAGE_LENGTH)))
            nav {
                @if *page > 0 { a href=(turn_to(page - 1)) { "Previous" } }
                @if fleet.len().saturating_sub(first) > PAGE_LENGTH { a href=(turn_to(page + 1)) { "Next" } }
            }
        }
    };
    request.respond("Boxes", body)
}

pub fn show(request: &Request) -> anyhow::Result<Response> {
    let Some(device) = request.records.device(&request.params.id)? else {
        let page =
            request.respond("Not found", html! { p.card { "The monitor has not heard from that box." } })?;
        return Ok((StatusCode::NOT_FOUND, page).into_response());
    };
    let (alerts, (since, length)) =
        (device.alerts(request.site.config.attention, request.now), request.period());
    let body = html! {
        section.card {
            h1 { (device.name) }
            p { "It is " (request.state(&device)) ". Firmware: " (device.version) ". Model: " (device.model) "." }
            @if alerts.is_empty() { p { "It needs no attention." } } @else { (reasons(&alerts)) }
        }
        @if let (Some(health), Some(at)) = (&device.health, device.health_at) {
            section.card { h2 { "Health at " (at.format("%F %R")) } (health_tables(health)) }
        }
        section.card {
            h2 { "Screenings" a href=(address("/days.csv", &[("id", &device.name), ("days", &length.to_string())])) { "CSV" } }
            (plot::outcomes(&request.records.days(since, Some(&device.name))?, since, length))
        }
    };
    request.respond(&device.name, body)
}

fn health_tables(health: &Health) -> Markup {
    let time = |seconds: Option<u64>| {
        seconds.map_or("–".into(), |seconds| span(std::time::Duration::from_secs(seconds)))
    };
    let gigabytes = |bytes: u64| format!("{:.1} GB", bytes as f64 / 1e9);
    let Health { disk, restarts, counts, .. } = health;
    html! {
        dl {
            dt { "Slot" } dd { (health.slot.as_deref().unwrap_or("–")) }
            dt { "Up for" } dd { (time(health.uptime_seconds)) }
            dt { "Restarts" } dd { (number(restarts.total)) ", with " (number(restarts.unclean)) " after a power cut or crash" }
            dt { "Disk" } dd { (gigabytes(disk.free_bytes)) " free of " (gigabytes(disk.total_bytes)) }
            dt { "Awaiting grading" } dd { (number(counts.awaiting_grading)) }
            @for fault in &health.faults { dt { "Fault in " (fault.name) } dd { (fault.fault.as_deref().unwrap_or_default()) } }
        }
        table {
            tr { th { "Camera" } th.count { "Latest photographs" } th.count { "Ungradable" } th.count { "Referable" } }
            @for camera in &health.cameras {
                tr {
                    td { (camera.name) } td.count { (number(camera.photographs)) }
                    td.count { (percent(camera.ungradable_rate)) } td.count { (percent(camera.referral_rate.unwrap_or(f64::NAN))) }
                }
            }
        }
        table {
            tr { th { "Destination" } th.count { "Waiting" } th.count { "Oldest" } th.count { "Parked" } th.count { "Delivered" } }
            @for each in &health.destinations {
                tr {
                    td { (each.name) } td.count { (number(each.queue.waiting)) }
                    td.count { (time(each.queue.oldest_seconds.map(i64::unsigned_abs))) }
                    td.count { (number(each.parked)) } td.count { (number(each.delivered)) }
                }
            }
        }
    }
}
