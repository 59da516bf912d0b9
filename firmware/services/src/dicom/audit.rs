//! Queries and retrievals in the audit log. Each is recorded before anything is sent.

use std::collections::BTreeMap;

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_dimse::{Message, Operation};
use fundusgate_runtime::Action;
use fundusgate_store::{AuditEntry, CatalogueInstance, ObjectId};

use super::attributes::text;
use super::session::Session;

/// The keys that say who was looked for. Dates and times are left out: a polling camera changes them
/// with every query, and each would then be a new entry.
const KEYS: [(Tag, &str); 8] = [
    (tags::QUERY_RETRIEVE_LEVEL, "level"),
    (tags::PATIENT_ID, "ID"),
    (tags::PATIENT_NAME, "name"),
    (tags::PATIENT_BIRTH_DATE, "born"),
    (tags::ACCESSION_NUMBER, "accession"),
    (tags::STUDY_INSTANCE_UID, "study"),
    (tags::SERIES_INSTANCE_UID, "series"),
    (tags::SOP_INSTANCE_UID, "instance"),
];

/// A C-FIND, of the stored studies or of the worklist.
pub async fn query(session: &mut Session, action: Action, identifier: &InMemDicomObject) {
    let keys = KEYS.iter().map(|(tag, name)| (name, text(identifier, *tag)));
    let given: Vec<_> = keys
        .filter(|(_, value)| !value.is_empty())
        .map(|(name, value)| format!("{name} {value:.64}"))
        .collect();
    note(session, action, given.join(", "), Vec::new()).await;
}

/// A C-GET or C-MOVE, with one entry for each study.
pub async fn retrieval(session: &mut Session, request: &Message, instances: &[CatalogueInstance]) {
    let objects = instances.iter().map(|instance| instance.id).collect();
    if request.command.operation == Operation::Move {
        note(session, Action::DicomMove, format!("→ {}", request.command.move_destination), objects).await;
    } else {
        note(session, Action::DicomGet, String::new(), objects).await;
    }
}

/// Any refused request may be given. Only queries and retrievals are recorded.
pub async fn refusal(session: &mut Session, operation: Operation) {
    if matches!(operation, Operation::Find | Operation::Get | Operation::Move) {
        note(session, Action::DicomRefused, operation.name().into(), Vec::new()).await;
    }
}

async fn note(session: &mut Session, action: Action, detail: String, objects: Vec<ObjectId>) {
    let (server, caller) = (session.server.clone(), &session.caller);
    let entry = AuditEntry {
        account: caller.ae_title.to_string(),
        host: caller.host.to_string(),
        detail,
        ..action.entry()
    };
    let record = move || {
        let mut studies = BTreeMap::<_, u32>::new();
        for id in objects {
            *studies
                .entry(server.runtime.store.object(id).ok().map(|object| object.study_id))
                .or_default() += 1;
        }
        let of_study = |(&study, count): (&_, &u32)| AuditEntry {
            study,
            detail: format!("× {count} {}", entry.detail).trim_end().into(),
            ..entry.clone()
        };
        let entries =
            if studies.is_empty() { vec![entry.clone()] } else { studies.iter().map(of_study).collect() };
        server.audit.record(action, entries);
    };
    let _ = tokio::task::spawn_blocking(record).await;
}
