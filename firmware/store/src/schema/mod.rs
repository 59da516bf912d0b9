//! The store's format and the migrations that lead to it.
//!
//! Never edit a released migration: add one. A box may fall back to older firmware after an update,
//! so prefer changes that the older code can ignore, and leave `oldest_reader` alone.

pub(crate) mod result_json;

use fundusgate_database::{Migration, RECORD_CHANGES, Schema};

pub(crate) const SCHEMA: Schema =
    Schema { migrations: MIGRATIONS, records: RECORDS, after_restore: CORRECT_INDEXED_IMAGES };

const MIGRATIONS: &[Migration] = &[
    Migration {
        scripts: &[
            include_str!("v1/index.sql"),
            include_str!("v1/outbox.sql"),
            include_str!("v1/visits.sql"),
            include_str!("v1/page.sql"),
            include_str!("v1/fleet.sql"),
        ],
        oldest_reader: 1,
    },
    Migration {
        scripts: &[
            include_str!("v2/studies.sql"),
            include_str!("v2/deliveries.sql"),
            include_str!("v2/pseudonyms.sql"),
            RECORD_CHANGES,
            include_str!("v2/records.sql"),
            include_str!("v2/pathway.sql"),
        ],
        oldest_reader: 1,
    },
];

/// The format that this build writes.
pub const FORMAT: u32 = MIGRATIONS.len() as u32;

/// The tables that no rebuild could fill again, each with the columns that name one of its rows.
const RECORDS: &[(&str, &str)] = &[
    ("accounts", "name"),
    ("audit_log", "entry"),
    ("commands", "id"),
    ("contacts", "patient, birth_date"),
    ("exclusions", "sha256"),
    ("follow_ups", "study_uid, patient_id, part"),
    ("image_records", "sha256"),
    ("missing_images", "step_uid, sop_instance_uid"),
    ("pregnancies", "patient_id, study_uid, accession, date"),
    ("pseudonyms", "sha256, destination"),
    ("referrals", "sha256"),
    ("refilings", "sha256"),
    ("reviews", "study_uid, patient_id, part"),
    ("step_studies", "study_uid, patient_id, part, step_uid"),
    ("study_parts", "study_uid, patient_id, part"),
];

/// Images that are indexed later get their corrections from a trigger.
const CORRECT_INDEXED_IMAGES: &str = "
    UPDATE studies SET state = 'ended' WHERE state = 'settled' AND id IN (
        SELECT o.study_id FROM image_records r JOIN objects o USING (sha256) JOIN studies s ON s.id = o.study_id
        WHERE r.corrected_eye IS NOT o.corrected_eye OR r.notes != s.notes OR r.revision > s.revision);
    UPDATE objects SET corrected_eye = r.corrected_eye FROM image_records r
    WHERE r.sha256 = objects.sha256 AND r.corrected_eye IS NOT objects.corrected_eye;
    UPDATE studies SET notes = latest.notes, revision = max(studies.revision, latest.revision) FROM (
        SELECT o.study_id, r.notes, max(r.revision) AS revision
        FROM image_records r JOIN objects o USING (sha256) GROUP BY o.study_id) AS latest
    WHERE studies.id = latest.study_id AND (latest.notes != studies.notes OR latest.revision > studies.revision);
    INSERT OR IGNORE INTO image_records SELECT * FROM indexed_images WHERE revision > 0";
