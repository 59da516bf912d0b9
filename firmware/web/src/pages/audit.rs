//! The audit log, newest first.

use fundusgate_catalogue::access;
use maud::html;

use crate::web::access::Action;
use crate::web::answer::{Answer, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

const PAGE_LENGTH: usize = 100;

pub fn show(visit: &Visit) -> Reply {
    visit.audit(Action::SawAuditLog, None, "");
    let records = visit.store().audit_records(visit.before(), PAGE_LENGTH)?;
    let body = html! {
        h1 { (visit.say(access::AUDIT_LOG)) }
        div.card { table.log {
            tr { @for heading in [access::WHEN, access::WHO, access::WHAT] { th { (visit.say(heading)) } } }
            @for record in &records {
                @let entry = &record.entry;
                tr {
                    td { (display::local(record.at, "%Y-%m-%d %H:%M:%S")) }
                    td {
                        (entry.account) " "
                        span.quiet { @if entry.host.is_empty() { (visit.say(access::COMMAND_LINE)) } @else { (entry.host) } }
                    }
                    td {
                        (Action::text_for(&entry.action).map_or(entry.action.as_str(), |text| visit.say(text)))
                        @if let Some(study) = entry.study {
                            " " a href={ "/patients/" (study) } { "ID " (record.patient_id.as_deref().unwrap_or_default()) }
                        } @else if let Some(patient_id) = &record.patient_id {
                            " ID " (patient_id)
                        }
                        " " span.quiet dir="auto" { (entry.detail) }
                    }
                }
            }
        } }
        @if let Some(last) = records.get(PAGE_LENGTH - 1) { (forms::older(visit, last.id)) }
    };
    Answer::page(access::AUDIT_LOG, body)
}
