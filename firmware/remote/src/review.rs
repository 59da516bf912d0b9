//! A clinician's grades, sent from the fleet's page.

use anyhow::{Context, ensure};
use fundusgate_runtime::{Action, Runtime};
use fundusgate_screening::EyeGrades;
use fundusgate_store::{AuditEntry, Store};
use serde_json::{Value, json};

const LONGEST_NAME: usize = 64;

pub async fn sign(
    runtime: &Runtime,
    uid: String,
    patient: String,
    revision: u32,
    reviewer: String,
    grades: EyeGrades,
) -> anyhow::Result<Value> {
    ensure!(
        (1..=LONGEST_NAME).contains(&reviewer.trim().chars().count()) && !reviewer.contains(char::is_control),
        "the reviewer's name needs 1 to {LONGEST_NAME} characters, on one line"
    );
    let sign = move |store: &Store| {
        let mut studies = store.studies_with_uid(&uid)?.into_iter();
        let Some(study) = studies.find(|study| store.pseudonym(study) == patient) else { return Ok(None) };
        let signed = store.sign_grades(study.id, revision, grades, &reviewer)?;
        if signed.is_ok() {
            let (host, detail) = ("MQTT".into(), grades.to_string());
            let entry = Action::SignedGrades.entry();
            store.audit(&AuditEntry { account: reviewer, host, study: Some(study.id), detail, ..entry })?;
        }
        Ok(Some(signed))
    };
    let signed =
        runtime.store.run(sign).await?.context("this box has no study with that UID and pseudonym")?;
    Ok(json!({"revision": signed?}))
}
