//! Keeps docs/schemas in step with the types. `UPDATE_SCHEMAS=1` rewrites the files.

use std::path::Path;

use fundusgate_messages::{Command, Health, Reply, Status};
use fundusgate_screening::{CameraImage, Message, ReferralChange, StudyResult};
use schemars::schema_for;

#[test]
fn the_published_schemas_are_those_of_the_types() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/schemas");
    for (name, mut schema) in [
        ("status", schema_for!(Status)),
        ("health", schema_for!(Health)),
        ("result-image", schema_for!(Message<CameraImage>)),
        ("result-study", schema_for!(Message<StudyResult>)),
        ("result-referral", schema_for!(Message<ReferralChange>)),
        ("command", schema_for!(Command)),
        ("reply", schema_for!(Reply)),
    ] {
        schema.insert("title".into(), format!("fundusgate {name}").into());
        let path = folder.join(format!("{name}.json"));
        if std::env::var_os("UPDATE_SCHEMAS").is_some() {
            std::fs::write(&path, serde_json::to_string_pretty(&schema).unwrap() + "\n").unwrap();
        }
        let published: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        assert!(schema == published, "{name}.json is out of date: run this test with UPDATE_SCHEMAS=1");
    }
}
