//! The audit log, newest first.

use fundusgate_catalogue::access;
use fundusgate_runtime::Action;
use maud::html;

use crate::answer::{Answer, Reply};
use crate::request::Request;
use crate::{display, forms};

const PAGE_LENGTH: usize = 100;

pub fn show(request: &Request) -> Reply {
    request.audit(Action::SawAuditLog, None, "");
    let records = request.store().audit_records(request.before(), PAGE_LENGTH)?;
    let body = html! {
        h1 { (request.say(access::AUDIT_LOG)) }
        div.card { table.log {
            tr { @for heading in [access::WHEN, access::WHO, access::WHAT] { th { (request.say(heading)) } } }
            @for record in &records {
                @let entry = &record.entry;
                tr {
                    td { (display::local(record.at, "%Y-%m-%d %H:%M:%S")) }
                    td {
                        (entry.account) " "
                        span.quiet { @if entry.host.is_empty() { (request.say(access::COMMAND_LINE)) } @else { (entry.host) } }
                    }
                    td {
                        (Action::text_for(&entry.action).map_or(entry.action.as_str(), |text| request.say(text)))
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
        @if let Some(last) = records.get(PAGE_LENGTH - 1) { (forms::older(request, last.id)) }
    };
    Answer::page(access::AUDIT_LOG, body)
}
