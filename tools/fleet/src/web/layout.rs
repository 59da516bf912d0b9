//! What the pages share.

use std::sync::atomic::Ordering;

use axum::response::{Html, IntoResponse, Response};
use chrono::{Days, NaiveDate};
use maud::{DOCTYPE, Markup, html};

use super::Request;
use crate::attention::{Alert, age, span};
use crate::records::Device;

const ALERTS_IN_A_ROW: usize = 5;

pub fn frame(title: &str, user: Option<&str>, body: Markup) -> Html<String> {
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
                    @if let Some(user) = user {
                        a href="/" { "Overview" }
                        a href="/boxes" { "Boxes" }
                        form method="post" action="/sign-out" { (user) " " button { "Sign out" } }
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
        Ok(frame(title, Some(&self.user), body).into_response())
    }

    /// The days that the plots cover, up to today.
    pub(super) fn period(&self) -> (NaiveDate, u16) {
        let days = self.params.days.unwrap_or(30).clamp(1, 3660);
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
            table {
                tr { th { "Box" } th { "State" } th { "Version" } th { "Why it needs attention" } }
                @for (device, alerts) in rows {
                    tr {
                        td.whole { (link_to(&device.name)) }
                        td.whole { (self.state(device)) }
                        td { (device.version) }
                        td { (reasons(&alerts[..alerts.len().min(ALERTS_IN_A_ROW)])) }
                    }
                }
            }
        }
    }

    pub(super) fn state(&self, device: &Device) -> String {
        if device.is_online(self.now) {
            "online".into()
        } else {
            format!("offline for {}", span(age(self.now, device.heard_at)))
        }
    }
}

pub fn reasons(alerts: &[Alert]) -> Markup {
    html! { @for alert in alerts { div { span.tag { (alert.reason) } " " (alert.detail) } } }
}

pub fn address(path: &str, query: &[(&str, &str)]) -> String {
    format!("{path}?{}", url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish())
}

pub fn link_to(device: &str) -> Markup {
    html! { a href=(address("/box", &[("id", device)])) { (device) } }
}

/// With thousands apart.
pub fn number(count: impl ToString) -> String {
    let digits = count.to_string();
    let comma = |index: usize| (index > 0 && (digits.len() - index).is_multiple_of(3)).then_some(',');
    digits.chars().enumerate().flat_map(|(index, digit)| comma(index).into_iter().chain([digit])).collect()
}

pub fn percent(share: f64) -> String {
    if share.is_finite() { format!("{:.0}%", share * 100.0) } else { "–".into() }
}
