-- What the index keeps for the records database. It is done by triggers, which run under older firmware too.

-- The audit log. Entries are written to `audit`, which names a study by a row id that no rebuild keeps.
CREATE TABLE audit_log (
    id INTEGER PRIMARY KEY,
    entry TEXT NOT NULL,
    at INTEGER NOT NULL,
    account TEXT NOT NULL,
    host TEXT NOT NULL,
    action TEXT NOT NULL,
    detail TEXT NOT NULL,
    patient_id TEXT,
    -- Of the study's first object.
    sha256 TEXT
) STRICT;
CREATE INDEX audit_log_by_origin ON audit_log (action GLOB 'dicom_*', id);

CREATE VIEW audit_entries AS
SELECT a.id, a.at || '-' || a.id AS entry, a.at, a.account, a.host, a.action, a.detail,
    (SELECT s.patient_id FROM studies s WHERE s.id = a.study_id) AS patient_id,
    (SELECT o.sha256 FROM objects o WHERE o.study_id = a.study_id ORDER BY o.id LIMIT 1) AS sha256
FROM audit a;
INSERT INTO audit_log SELECT * FROM audit_entries;

CREATE TRIGGER log_audit_entry AFTER INSERT ON audit BEGIN
    INSERT INTO audit_log SELECT NULL, entry, at, account, host, action, detail, patient_id, sha256
    FROM audit_entries WHERE id = NEW.id;
END;

-- What an image's file does not say about it or its study.
CREATE TABLE image_records (
    sha256 TEXT PRIMARY KEY,
    study_uid TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    source TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    corrected_eye TEXT,
    notes TEXT NOT NULL,
    revision INTEGER NOT NULL
) STRICT;
CREATE INDEX image_records_by_study ON image_records (study_uid);

CREATE VIEW indexed_images AS
SELECT o.sha256, s.study_uid, s.patient_id, o.source, o.received_at, o.corrected_eye, s.notes, s.revision
FROM objects o JOIN studies s ON s.id = o.study_id WHERE o.origin = 'camera' AND NOT o.unplaced;

-- The uncorrected ones follow when the index is joined with the records, which may know better.
INSERT INTO image_records SELECT * FROM indexed_images WHERE notes != '{}' OR corrected_eye IS NOT NULL;

CREATE TRIGGER record_study AFTER UPDATE OF notes, revision ON studies
WHEN NEW.notes != OLD.notes OR NEW.revision != OLD.revision BEGIN
    INSERT INTO image_records
    SELECT * FROM indexed_images WHERE sha256 IN (SELECT sha256 FROM objects WHERE study_id = NEW.id)
    ON CONFLICT (sha256) DO UPDATE SET study_uid = excluded.study_uid, patient_id = excluded.patient_id,
        notes = excluded.notes, revision = max(revision, excluded.revision);
END;

CREATE TRIGGER record_eye AFTER UPDATE OF corrected_eye ON objects
WHEN NEW.corrected_eye IS NOT OLD.corrected_eye BEGIN
    INSERT INTO image_records SELECT * FROM indexed_images WHERE sha256 = NEW.sha256
    ON CONFLICT (sha256) DO UPDATE SET corrected_eye = excluded.corrected_eye;
END;

-- Readers take only a higher revision, so a study counts on even when all its earlier files are gone.
CREATE TRIGGER restore_revision AFTER INSERT ON studies BEGIN
    UPDATE studies SET revision = max(revision, (
        SELECT coalesce(max(r.revision), 0) FROM image_records r
        WHERE r.study_uid = NEW.study_uid AND r.patient_id = NEW.patient_id
            AND NOT EXISTS (SELECT 1 FROM objects o WHERE o.sha256 = r.sha256)))
    WHERE id = NEW.id;
END;

CREATE TRIGGER restore_image AFTER INSERT ON objects
WHEN EXISTS (SELECT 1 FROM image_records WHERE sha256 = NEW.sha256) BEGIN
    -- Naming `unplaced` sets off the next trigger.
    UPDATE objects SET source = r.source, received_at = r.received_at, corrected_eye = r.corrected_eye, unplaced = unplaced
    FROM image_records r WHERE r.sha256 = NEW.sha256 AND objects.id = NEW.id;
END;

-- An unplaced image may be waiting in another person's study, which must not get its notes.
CREATE TRIGGER restore_study AFTER UPDATE OF unplaced ON objects WHEN NOT NEW.unplaced BEGIN
    UPDATE studies SET notes = iif(studies.notes = '{}', r.notes, studies.notes),
        revision = max(studies.revision, r.revision),
        first_received_at = min(first_received_at, r.received_at),
        last_received_at = (SELECT max(o.received_at) FROM objects o WHERE o.study_id = NEW.study_id AND o.origin = 'camera')
    FROM image_records r WHERE r.sha256 = NEW.sha256 AND studies.id = NEW.study_id;
END;
