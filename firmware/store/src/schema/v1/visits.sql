-- Minutes that the daemon has run. Every `expires` is on this scale, which no wrong date can move.
CREATE TABLE running_time (minutes INTEGER NOT NULL) STRICT;
INSERT INTO running_time VALUES (0);

-- Copies of the upstream worklist's items.
CREATE TABLE worklist_items (
    identity TEXT PRIMARY KEY,
    date TEXT NOT NULL,
    expires INTEGER NOT NULL,
    -- Explicit VR little endian, in UTF-8.
    data_set BLOB NOT NULL
) STRICT;

CREATE TABLE walk_ins (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    patient_id TEXT NOT NULL UNIQUE,
    patient_name TEXT NOT NULL,
    birth_date TEXT NOT NULL,
    sex TEXT NOT NULL,
    pregnant INTEGER NOT NULL,
    accession TEXT NOT NULL,
    study_uid TEXT NOT NULL,
    added_at INTEGER NOT NULL,
    expires INTEGER NOT NULL
) STRICT;

-- Modality performed procedure steps.
CREATE TABLE steps (
    uid TEXT PRIMARY KEY,
    patient_id TEXT NOT NULL,
    -- A JSON array.
    study_uids TEXT NOT NULL,
    finished INTEGER NOT NULL DEFAULT 0,
    expires INTEGER NOT NULL
) STRICT;

-- The images that a step lists, until the step is over and all of them have arrived.
CREATE TABLE step_images (
    step_uid TEXT NOT NULL REFERENCES steps ON DELETE CASCADE,
    sop_instance_uid TEXT NOT NULL,
    PRIMARY KEY (step_uid, sop_instance_uid)
) STRICT, WITHOUT ROWID;
CREATE INDEX step_images_by_uid ON step_images (sop_instance_uid);

-- N-CREATEs and N-SETs, as they were received, that are still to be relayed upstream.
CREATE TABLE step_messages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    step_uid TEXT NOT NULL,
    creates INTEGER NOT NULL,
    -- Upstream refused it for good.
    parked INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    transfer_syntax TEXT NOT NULL,
    data_set BLOB NOT NULL
) STRICT;
CREATE INDEX step_messages_by_step ON step_messages (step_uid);
CREATE INDEX step_messages_in_turn ON step_messages (attempts);

-- Cameras' storage commitment requests that are still owed a report.
CREATE TABLE camera_commitments (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    ae_title TEXT NOT NULL,
    transaction_uid TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    expires INTEGER NOT NULL,
    -- A JSON array of [SOP class UID, SOP instance UID].
    instances TEXT NOT NULL,
    UNIQUE (ae_title, transaction_uid)
) STRICT;

-- For C-FIND. A wildcard search reads one of these narrow indexes in place of the table.
CREATE INDEX catalogue_by_name ON studies (patient_name);
CREATE INDEX catalogue_by_date ON studies (study_date);
CREATE INDEX catalogue_by_accession ON studies (accession);
CREATE INDEX catalogue_by_series ON objects (series_uid);
CREATE INDEX catalogue_by_modality ON objects (modality, study_id) WHERE NOT pruned;
