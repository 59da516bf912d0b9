-- Times are Unix milliseconds, for people to read. The box has no battery clock, so order comes from ids.

-- One study UID and one patient ID.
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
    -- open: waits for its quiet time. ended: waits only for grading. settled: `revision` is current.
    state TEXT NOT NULL DEFAULT 'open',
    -- Counts arrivals, so that a quiet time can be told from a stale one.
    activity INTEGER NOT NULL DEFAULT 0,
    revision INTEGER NOT NULL DEFAULT 0,
    notes TEXT NOT NULL DEFAULT '{}',
    -- The outcome so far, as JSON; NULL until an image has a result.
    assessment TEXT,
    outcome TEXT,
    UNIQUE (study_uid, patient_id)
) STRICT;
CREATE INDEX studies_unsettled ON studies (id) WHERE state != 'settled';
CREATE INDEX studies_by_patient ON studies (patient_id);

CREATE TABLE objects (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    study_id INTEGER NOT NULL REFERENCES studies,
    -- camera, or report for those that the box made.
    origin TEXT NOT NULL,
    sop_class_uid TEXT NOT NULL,
    sop_instance_uid TEXT NOT NULL,
    transfer_syntax TEXT NOT NULL,
    series_uid TEXT NOT NULL,
    series_number TEXT NOT NULL,
    instance_number TEXT NOT NULL,
    modality TEXT NOT NULL,
    source TEXT NOT NULL,
    -- Of the data set as it was received, without the file header. The hash names the file.
    sha256 TEXT NOT NULL UNIQUE,
    size INTEGER NOT NULL,
    received_at INTEGER NOT NULL,
    facts TEXT NOT NULL,
    uid_conflict INTEGER NOT NULL DEFAULT 0,
    pruned INTEGER NOT NULL DEFAULT 0,
    -- grade, then evidence, then NULL.
    awaits TEXT,
    attempts INTEGER NOT NULL DEFAULT 0,
    result TEXT,
    -- The result as it was published, envelope included.
    message TEXT,
    pixel_digest TEXT,
    corrected_eye TEXT
) STRICT;
CREATE INDEX objects_by_study ON objects (study_id);
CREATE INDEX objects_by_uid ON objects (sop_instance_uid);
CREATE INDEX objects_awaiting ON objects (awaits, attempts, id) WHERE awaits IS NOT NULL;
CREATE INDEX objects_on_disk ON objects (study_id, size) WHERE NOT pruned;
CREATE INDEX objects_in_conflict ON objects (id) WHERE uid_conflict;

CREATE TABLE revisions (
    study_id INTEGER NOT NULL REFERENCES studies,
    revision INTEGER NOT NULL,
    -- The study result as it was published.
    message TEXT NOT NULL,
    settled_at INTEGER NOT NULL,
    -- [id, eye] of each object that it rests on.
    objects TEXT NOT NULL DEFAULT '[]',
    reported INTEGER NOT NULL DEFAULT 0,
    report_attempts INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (study_id, revision)
) STRICT;
CREATE INDEX revisions_unreported ON revisions (study_id, revision) WHERE NOT reported;

-- Visits at which a worklist said that the patient is pregnant. Cameras do not copy that into images.
CREATE TABLE pregnancies (
    patient_id TEXT NOT NULL,
    study_uid TEXT NOT NULL,
    accession TEXT NOT NULL,
    date TEXT NOT NULL,
    PRIMARY KEY (patient_id, study_uid, accession, date)
) STRICT;

-- The state of each link and part, kept here so that the command line can read it.
CREATE TABLE conditions (
    name TEXT PRIMARY KEY,
    fault TEXT,
    since INTEGER NOT NULL
) STRICT;

CREATE TABLE callers (
    ae_title TEXT NOT NULL,
    host TEXT NOT NULL,
    admitted INTEGER NOT NULL,
    called_at INTEGER NOT NULL,
    UNIQUE (ae_title, host)
) STRICT;
