-- From a result to a patient who is seen.

-- The lists that a settled study is on, as of `listed_revision`. Older firmware leaves that behind.
ALTER TABLE studies ADD review_priority INTEGER;
ALTER TABLE studies ADD rescreen_due TEXT;
ALTER TABLE studies ADD listed_revision INTEGER NOT NULL DEFAULT 0;
CREATE INDEX studies_to_review ON studies (review_priority, id) WHERE review_priority IS NOT NULL;
CREATE INDEX studies_to_rescreen ON studies (rescreen_due) WHERE rescreen_due IS NOT NULL;
CREATE INDEX studies_to_list ON studies (id) WHERE listed_revision != revision;
CREATE INDEX studies_by_outcome ON studies (outcome, id, patient_name, patient_id, accession, study_date, first_received_at);

ALTER TABLE study_settings ADD intervals TEXT NOT NULL DEFAULT '{}';

-- Contraindications, as JSON, of patients who have not been photographed yet.
CREATE TABLE early_notes (
    patient_id TEXT PRIMARY KEY COLLATE NOCASE,
    contraindications TEXT NOT NULL,
    expires INTEGER NOT NULL
) STRICT;

-- The rest are records.

-- Objects that a person has filed under other details than their files give.
CREATE TABLE refilings (
    sha256 TEXT PRIMARY KEY,
    part INTEGER NOT NULL,
    details TEXT NOT NULL,
    facts TEXT NOT NULL,
    account TEXT NOT NULL,
    reason TEXT NOT NULL,
    at INTEGER NOT NULL
) STRICT;

-- The latest grades that a clinician signed for a study.
CREATE TABLE reviews (
    study_uid TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    part INTEGER NOT NULL,
    grades TEXT NOT NULL,
    -- The hash and eye of each photograph that was graded.
    photographs TEXT NOT NULL,
    -- The revision that was graded.
    revision INTEGER NOT NULL,
    reviewer TEXT NOT NULL,
    at INTEGER NOT NULL,
    PRIMARY KEY (study_uid, patient_id, part)
) STRICT;

-- What has become of a study's referral. It is closed once none of its rows in `referrals` is open.
CREATE TABLE follow_ups (
    study_uid TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    part INTEGER NOT NULL,
    state TEXT NOT NULL,
    due TEXT NOT NULL,
    attended INTEGER NOT NULL,
    -- Counts the changes that were published.
    sequence INTEGER NOT NULL,
    PRIMARY KEY (study_uid, patient_id, part)
) STRICT;
CREATE INDEX follow_ups_unclosed ON follow_ups (due, state, study_uid, patient_id, part) WHERE state != 'closed';

CREATE TABLE contacts (
    -- The patient's ID or, without one, the study's UID.
    patient TEXT NOT NULL COLLATE NOCASE,
    birth_date TEXT NOT NULL,
    phone TEXT NOT NULL,
    note TEXT NOT NULL,
    no_recall INTEGER NOT NULL,
    PRIMARY KEY (patient, birth_date)
) STRICT;
