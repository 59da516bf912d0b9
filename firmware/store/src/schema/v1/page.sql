CREATE TABLE accounts (
    name TEXT PRIMARY KEY,
    -- operator or engineer.
    role TEXT NOT NULL,
    -- Argon2, as a PHC string.
    password_hash TEXT NOT NULL
) STRICT;

-- Has a row only while there is no account.
CREATE TABLE first_account_code (code TEXT NOT NULL) STRICT;

CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    at INTEGER NOT NULL,
    account TEXT NOT NULL,
    host TEXT NOT NULL,
    action TEXT NOT NULL,
    study_id INTEGER,
    detail TEXT NOT NULL
) STRICT;

-- A search reads this, newest first, in place of the much wider table.
CREATE INDEX studies_for_search ON studies (id, patient_name, patient_id, accession, study_date, first_received_at);
