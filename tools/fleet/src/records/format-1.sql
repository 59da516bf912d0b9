-- Times are Unix milliseconds by the monitor's clock.

CREATE TABLE boxes (
    id INTEGER PRIMARY KEY,
    -- From the topic, which the broker vouches for, and never from a message.
    name TEXT NOT NULL UNIQUE,
    heard_at INTEGER NOT NULL,
    connected INTEGER NOT NULL DEFAULT 0,
    retired INTEGER NOT NULL DEFAULT 0,
    version TEXT NOT NULL DEFAULT '',
    model TEXT NOT NULL DEFAULT '',
    -- The box's count of unclean restarts, now and at a time up to a day ago.
    unclean INTEGER NOT NULL DEFAULT 0,
    unclean_then INTEGER NOT NULL DEFAULT 0,
    then_at INTEGER NOT NULL DEFAULT 0,
    unreadable TEXT,
    unreadable_at INTEGER
) STRICT;

CREATE TABLE health (
    box INTEGER PRIMARY KEY REFERENCES boxes,
    received_at INTEGER NOT NULL,
    message TEXT NOT NULL
) STRICT;

-- Each result once, as it came. No count depends on these rows, so old ones may be deleted.
CREATE TABLE results (
    box INTEGER NOT NULL REFERENCES boxes,
    id TEXT NOT NULL,
    topic TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    message TEXT NOT NULL,
    UNIQUE (box, id)
) STRICT;

-- Each study at its highest revision, on the day of the first that arrived.
CREATE TABLE studies (
    box INTEGER NOT NULL REFERENCES boxes,
    uid TEXT NOT NULL,
    patient TEXT NOT NULL,
    revision INTEGER NOT NULL,
    day TEXT NOT NULL,
    outcome TEXT NOT NULL,
    PRIMARY KEY (box, uid, patient)
) STRICT, WITHOUT ROWID;

-- Running totals of the studies, so that the page's time does not grow with their number.
CREATE TABLE days (day TEXT, outcome TEXT, n INTEGER NOT NULL, PRIMARY KEY (day, outcome)) STRICT, WITHOUT ROWID;
CREATE TABLE months (
    month TEXT, box INTEGER, outcome TEXT, n INTEGER NOT NULL, PRIMARY KEY (month, box, outcome)
) STRICT, WITHOUT ROWID;

CREATE VIEW tally (box, day, outcome, n) AS SELECT 0, '', '', 0;
CREATE TRIGGER tally INSTEAD OF INSERT ON tally BEGIN
    INSERT INTO days VALUES (new.day, new.outcome, new.n) ON CONFLICT DO UPDATE SET n = n + new.n;
    INSERT INTO months VALUES (substr(new.day, 1, 7), new.box, new.outcome, new.n)
        ON CONFLICT DO UPDATE SET n = n + new.n;
END;
CREATE TRIGGER study_added AFTER INSERT ON studies BEGIN
    INSERT INTO tally VALUES (new.box, new.day, new.outcome, 1);
END;
CREATE TRIGGER study_revised AFTER UPDATE ON studies BEGIN
    INSERT INTO tally VALUES (old.box, old.day, old.outcome, -1), (new.box, new.day, new.outcome, 1);
END;

-- So that a photograph which is graded again does not count twice towards drift.
CREATE TABLE photographs (box INTEGER, uid TEXT, PRIMARY KEY (box, uid)) STRICT, WITHOUT ROWID;

CREATE TABLE cameras (
    box INTEGER NOT NULL REFERENCES boxes,
    name TEXT NOT NULL,
    history TEXT NOT NULL,
    finding TEXT,
    UNIQUE (box, name)
) STRICT;
CREATE INDEX cameras_drifting ON cameras (box) WHERE finding IS NOT NULL;

CREATE TABLE counters (name TEXT PRIMARY KEY, n INTEGER NOT NULL) STRICT, WITHOUT ROWID;

-- Passwords are 128 random bits, so a plain hash is enough.
CREATE TABLE accounts (name TEXT PRIMARY KEY, sha256 TEXT NOT NULL) STRICT;
