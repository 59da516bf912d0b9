-- Whose photograph, and of which visit.

-- A study UID and a patient ID may now name several studies. SQLite cannot drop a constraint, so the table is
-- made anew; the rows that refer to it are whole again before the commit.
PRAGMA defer_foreign_keys = ON;
CREATE TABLE format_1_studies AS SELECT * FROM studies;
DROP TABLE studies;
CREATE TABLE studies (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    study_uid TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    patient_name TEXT NOT NULL,
    birth_date TEXT NOT NULL,
    sex TEXT NOT NULL,
    study_date TEXT NOT NULL,
    study_time TEXT NOT NULL,
    study_number TEXT NOT NULL,
    accession TEXT NOT NULL,
    referring_physician TEXT NOT NULL,
    description TEXT NOT NULL,
    first_received_at INTEGER NOT NULL,
    last_received_at INTEGER NOT NULL,
    state TEXT NOT NULL DEFAULT 'open',
    activity INTEGER NOT NULL DEFAULT 0,
    revision INTEGER NOT NULL DEFAULT 0,
    notes TEXT NOT NULL DEFAULT '{}',
    assessment TEXT,
    outcome TEXT,
    -- From 0: counts the people and visits under one study UID and patient ID.
    part INTEGER NOT NULL DEFAULT 0,
    -- The running time of the last arrival.
    arrived_minute INTEGER,
    UNIQUE (study_uid, patient_id, part)
) STRICT;
INSERT INTO studies SELECT *, 0, NULL FROM format_1_studies;
DROP TABLE format_1_studies;
CREATE INDEX studies_unsettled ON studies (id) WHERE state != 'settled';
CREATE INDEX studies_by_patient ON studies (patient_id);
CREATE INDEX studies_for_search ON studies (id, patient_name, patient_id, accession, study_date, first_received_at);
CREATE INDEX catalogue_by_name ON studies (patient_name);
CREATE INDEX catalogue_by_date ON studies (study_date);
CREATE INDEX catalogue_by_accession ON studies (accession);
CREATE INDEX studies_for_history ON studies (patient_id COLLATE NOCASE);
CREATE INDEX studies_referred ON studies (id) WHERE outcome IN ('refer', 'refer_ungradable');

-- The patient and study as this object gives them, with later corrections, as JSON. NULL means as its study has them.
ALTER TABLE objects ADD details TEXT;
-- It does not fit its study, and waits for its pixels to say whether it is a correction or belongs elsewhere.
ALTER TABLE objects ADD unplaced INTEGER NOT NULL DEFAULT 0;
CREATE INDEX objects_unplaced ON objects (study_id) WHERE unplaced;

-- What images that were sent again have changed in their study.
CREATE TABLE detail_changes (
    study_id INTEGER NOT NULL REFERENCES studies,
    detail TEXT NOT NULL,
    earlier TEXT NOT NULL,
    later TEXT NOT NULL
) STRICT;
CREATE INDEX detail_changes_by_study ON detail_changes (study_id);

-- The `[study]` settings, kept here because the command line too works out outcomes.
CREATE TABLE study_settings (review_other_findings INTEGER NOT NULL) STRICT;
INSERT INTO study_settings VALUES (1);

-- The rest are records. They hold no row id, and so outlive the index and the files.

-- What each part under a shared study UID and patient ID began with, so that a rebuild numbers them as before.
CREATE TABLE study_parts (
    study_uid TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    part INTEGER NOT NULL,
    details TEXT,
    facts TEXT NOT NULL,
    PRIMARY KEY (study_uid, patient_id, part)
) STRICT;

-- The images that a completed step lists and that have not come, and the studies that wait for them.
CREATE TABLE missing_images (
    step_uid TEXT NOT NULL,
    sop_instance_uid TEXT NOT NULL,
    PRIMARY KEY (step_uid, sop_instance_uid)
) STRICT;
CREATE INDEX missing_images_by_uid ON missing_images (sop_instance_uid);
CREATE TABLE step_studies (
    study_uid TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    part INTEGER NOT NULL,
    step_uid TEXT NOT NULL,
    PRIMARY KEY (study_uid, patient_id, part, step_uid)
) STRICT;
CREATE INDEX step_studies_by_step ON step_studies (step_uid);

CREATE TABLE exclusions (
    sha256 TEXT PRIMARY KEY,
    account TEXT NOT NULL,
    reason TEXT NOT NULL,
    at INTEGER NOT NULL
) STRICT;

-- A row for each referable photograph. A study that is referred without one has a row for its first object.
CREATE TABLE referrals (
    sha256 TEXT PRIMARY KEY,
    -- The hash of the study's first object, which the rows of one referral share.
    visit TEXT NOT NULL,
    is_finding INTEGER NOT NULL,
    within_months INTEGER NOT NULL,
    study_uid TEXT NOT NULL,
    study_date TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    patient_name TEXT NOT NULL,
    birth_date TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    closed_at INTEGER,
    closed_by TEXT,
    closed_because TEXT
) STRICT;
CREATE INDEX referrals_by_patient ON referrals (patient_id COLLATE NOCASE);
CREATE INDEX referrals_by_birth ON referrals (birth_date, patient_id);
CREATE INDEX referrals_by_visit ON referrals (visit);
