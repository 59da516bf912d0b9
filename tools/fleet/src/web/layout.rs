//! What the pages share.

use std::sync::atomic::Ordering;

use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use chrono::{Days, NaiveDate};
use maud::{DOCTYPE, Markup, html};

use super::Request;
use crate::attention::{Alert, age, span};
use crate::records::{Account, Device, Role};

/// Rows on one page of a list.
pub const PAGE_LENGTH: usize = 100;
const ALERTS_IN_A_ROW: usize = 5;
const MENU: [(&str, &str, Role); 6] = [
    ("/", "Overview", Role::Viewer),
    ("/referrals", "Referrals", Role::Viewer),
    ("/reviews", "Review", Role::Clinician),
    ("/cameras", "Cameras", Role::Viewer),
    ("/boxes", "Boxes", Role::Viewer),
    ("/audit", "Audit trail", Role::Operator),
];

/// The header and footer around a page. The menu offers what the account may open.
pub fn frame(title: &str, account: Option<&Account>, body: Markup) -> Html<String> {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · fundusgate fleet" }
                link rel="stylesheet" href="/page.css";
            }
            body {
                header {
                    a.brand href="/" { "fundusgate fleet" }
                    @if let Some(account) = account {
                        div.menu { @for (path, words, role) in MENU { @if account.is(role) { a.current[words == title] href=(path) { (words) } } } }
                        form method="post" action="/sign-out" { (account.name) " " button { "Sign out" } }
                    }
                }
                main { (body) }
                footer {
                    "A screening aid for diabetic retinopathy and macular oedema only, for use under a physician. "
                    "It replaces no eye examination, and no regulator has cleared it. Dates are in UTC."
                }
            }
        }
    };
    Html(page.into_string())
}

impl Request<'_> {
    pub(super) fn respond(&self, title: &str, body: Markup) -> anyhow::Result<Response> {
        let body = html! {
            @if !self.site.connected.load(Ordering::Relaxed) {
                p.banner { "The monitor is not taking messages from the broker, so all of this may be out of date. Its log says why." }
            }
            (body)
        };
        Ok(frame(title, Some(&self.account), body).into_response())
    }

    pub(super) fn refuse(&self, status: StatusCode, why: &str) -> anyhow::Result<Response> {
        let title = status.canonical_reason().unwrap_or_default();
        Ok((status, self.respond(title, html! { p.card role="alert" { (why) } })?).into_response())
    }

    /// Empty if the form has no such field.
    pub(super) fn field(&self, name: &str) -> &str {
        self.form.get(name).map_or("", |value| value.trim())
    }

    pub(super) fn csrf_field(&self) -> Markup {
        html! { input type="hidden" name="csrf" value=(self.csrf); }
    }

    /// The rows on a list's earlier pages.
    pub(super) fn skipped(&self) -> usize {
        self.params.page.saturating_mul(PAGE_LENGTH)
    }

    /// For a list that has so many rows `left` from the top of this page.
    pub(super) fn pager(&self, path: &str, query: &[(&str, &str)], left: usize) -> Markup {
        self.page_links(path, query, left > PAGE_LENGTH)
    }

    pub(super) fn page_links(&self, path: &str, query: &[(&str, &str)], has_next: bool) -> Markup {
        let (page, to) = (self.params.page, |page: usize| {
            address(path, &[query, &[("page", &page.to_string())]].concat())
        });
        html! { nav { @if page > 0 { a href=(to(page - 1)) { "Previous" } } @if has_next { a href=(to(page + 1)) { "Next" } } } }
    }

    /// A box, by its clinic's name if it has one.
    pub(super) fn link_to(&self, device: &str) -> anyhow::Result<Markup> {
        let (clinic, is_retired) = self.records.clinic(device)?;
        Ok(html! { (link(device, &clinic)) @if is_retired { " " span.tag.plain { "retired" } } })
    }

    /// The days that the plots cover, up to today.
    pub(super) fn period(&self) -> (NaiveDate, u16) {
        self.last_days(self.params.days.unwrap_or(30))
    }

    /// The first of so many days up to today, and their number.
    pub(super) fn last_days(&self, days: u16) -> (NaiveDate, u16) {
        let days = days.clamp(1, 3660);
        (self.now.date_naive() - Days::new(u64::from(days - 1)), days)
    }

    pub(super) fn month(&self) -> String {
        self.params.month.clone().unwrap_or_else(|| self.now.format("%Y-%m").to_string())
    }

    /// Every box with its alerts, the most urgent first.
    pub(super) fn fleet(&self) -> anyhow::Result<Vec<(Device, Vec<Alert>)>> {
        let assess = |device: Device| {
            let alerts = device.alerts(self.site.config.attention, self.now);
            (device, alerts)
        };
        let mut fleet: Vec<_> = self.records.devices()?.into_iter().map(assess).collect();
        fleet.sort_by_cached_key(|(_, alerts)| {
            crate::attention::rank(alerts.first().map_or("", |first| first.reason))
        });
        Ok(fleet)
    }

    pub(super) fn table_of_boxes<'a>(&self, rows: impl Iterator<Item = &'a (Device, Vec<Alert>)>) -> Markup {
        html! {
            table.stacked {
                tr { th { "Box" } th { "State" } th { "Version" } th { "Why it needs attention" } }
                @for (device, alerts) in rows {
                    tr {
                        td { (link(&device.name, &device.clinic)) }
                        td.whole { (self.state(device)) }
                        td { (device.version) }
                        td { (reasons(&alerts[..alerts.len().min(ALERTS_IN_A_ROW)])) }
                    }
                }
            }
        }
    }

    pub(super) fn state(&self, device: &Device) -> String {
        match device.heard_at {
            Some(at) if !device.is_online(self.now) => format!("offline for {}", span(age(self.now, at))),
            _ => device.state(self.now).into(),
        }
    }
}

/// A line for each alert.
pub fn reasons(alerts: &[Alert]) -> Markup {
    html! { @for alert in alerts { div { span.tag { (alert.reason.replace('_', " ")) } " " (alert.detail) } } }
}

/// A path with its query encoded.
pub fn address(path: &str, query: &[(&str, &str)]) -> String {
    format!("{path}?{}", url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish())
}

fn link(device: &str, clinic: &str) -> Markup {
    let to = address("/box", &[("id", device)]);
    html! {
        @if clinic.is_empty() { a.id href=(to) { (device) } } @else { a href=(to) { bdi { (clinic) } } " " span.quiet.id { (device) } }
    }
}

/// A number with its noun.
pub fn counted(count: impl ToString, one: &str, many: &str) -> String {
    let count = number(count);
    format!("{count} {}", if count == "1" { one } else { many })
}

/// With thousands apart.
pub fn number(count: impl ToString) -> String {
    let digits = count.to_string();
    let comma = |index: usize| (index > 0 && (digits.len() - index).is_multiple_of(3)).then_some(',');
    digits.chars().enumerate().flat_map(|(index, digit)| comma(index).into_iter().chain([digit])).collect()
}

/// A dash for a share of nothing.
pub fn percent(share: f64) -> String {
    if share.is_finite() { format!("{:.0}%", share * 100.0) } else { "–".into() }
}
