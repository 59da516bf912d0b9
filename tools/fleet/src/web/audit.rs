//! Who did what.

use axum::response::Response;
use maud::html;

use super::Request;
use super::layout::PAGE_LENGTH;

/// `/audit`
pub fn show(request: &Request) -> anyhow::Result<Response> {
    let entries = request.records.audit_trail(request.skipped(), PAGE_LENGTH + 1)?;
    let body = html! {
        section.card #audit {
            h2 { "Audit trail" a href="/audit.csv" { "CSV" } }
            table.stacked {
                tr { th { "When" } th { "Who" } th { "Box" } th { "What" } }
                @for entry in entries.iter().take(PAGE_LENGTH) {
                    tr {
                        td.whole { (entry.at.format("%F %T")) }
                        td.whole { (entry.account) }
                        td { @if !entry.device.is_empty() { (request.link_to(&entry.device)?) } }
                        td.long { (entry.event) }
                    }
                }
            }
            (request.pager("/audit", &[], entries.len()))
        }
    };
    request.respond("Audit trail", body)
}
