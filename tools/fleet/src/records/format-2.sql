-- From format 1: clinics, referrals, reviews, the page's commands, roles and the audit trail.

-- A box that is enrolled and has never connected has 0 for heard_at.
ALTER TABLE boxes ADD enrolled_at INTEGER;
ALTER TABLE boxes ADD clinic TEXT NOT NULL DEFAULT '';
-- Its latest study came from firmware that knows nothing of reviews.
ALTER TABLE boxes ADD predates_review INTEGER NOT NULL DEFAULT 0;

ALTER TABLE accounts ADD clinician INTEGER NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD operator INTEGER NOT NULL DEFAULT 0;

-- Each photograph's latest result. `score` is the highest threshold at which it would be referred.
CREATE TABLE scores (
    box INTEGER NOT NULL REFERENCES boxes,
    study TEXT NOT NULL,
    uid TEXT NOT NULL,
    camera TEXT NOT NULL,
    model TEXT,
    referable INTEGER NOT NULL,
    score REAL,
    threshold REAL,
    PRIMARY KEY (box, study, uid)
) STRICT, WITHOUT ROWID;

-- Each referral at its highest sequence number.
CREATE TABLE referrals (
    box INTEGER NOT NULL REFERENCES boxes,
    uid TEXT NOT NULL,
    patient TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    -- 'attended' once the patient has been seen, even if the referral was then closed.
    state TEXT NOT NULL,
    due TEXT NOT NULL,
    awaited INTEGER NOT NULL,
    PRIMARY KEY (box, uid, patient)
) STRICT, WITHOUT ROWID;
CREATE INDEX referrals_awaited ON referrals (due, box, state, awaited) WHERE awaited;

-- `outcome` is now 'withdrawn' for a study that has lost all its photographs to others. No count shows those.
ALTER TABLE studies ADD sampled INTEGER NOT NULL DEFAULT 0;
ALTER TABLE studies ADD model_outcome TEXT;
-- What the model made of each eye, in JSON.
ALTER TABLE studies ADD model_eyes TEXT;
ALTER TABLE studies ADD reviewed INTEGER NOT NULL DEFAULT 0;
-- 'signed' while the outcome is a clinician's, and 'outdated' from a new photograph until its revision.
ALTER TABLE studies ADD grades TEXT;
-- It needs a clinician, even if one has graded it.
ALTER TABLE studies ADD undecided INTEGER NOT NULL DEFAULT 0;
-- By the clinician's grades.
ALTER TABLE studies ADD referable INTEGER;
-- From `scores`. The camera is null unless there was just one.
ALTER TABLE studies ADD camera TEXT;
ALTER TABLE studies ADD model TEXT;
ALTER TABLE studies ADD score REAL;
ALTER TABLE studies ADD threshold REAL;
-- The state in `referrals`.
ALTER TABLE studies ADD referral TEXT;

DROP TRIGGER study_revised;
UPDATE studies SET sampled = is_sampled(uid), model_outcome = outcome;
CREATE TRIGGER study_revised AFTER UPDATE OF outcome ON studies WHEN new.outcome != old.outcome BEGIN
    INSERT INTO tally VALUES (old.box, old.day, old.outcome, -1), (new.box, new.day, new.outcome, 1);
END;

-- Its group in the review queue, or null.
ALTER TABLE studies ADD priority INTEGER AS (CASE
    WHEN reviewed AND NOT undecided THEN NULL
    WHEN outcome = 'review' THEN 0
    WHEN outcome IN ('refer', 'refer_ungradable') THEN 1
    WHEN outcome = 'rescreen' AND sampled THEN 2
END);
CREATE INDEX studies_queued ON studies (priority, day) WHERE priority IS NOT NULL;
CREATE INDEX studies_reviewed ON studies (box, reviewed) WHERE reviewed;

-- How far a referred patient has got, or null. A referral that a correction has withdrawn is none.
ALTER TABLE studies ADD stage TEXT AS (CASE
    WHEN outcome IN ('refer', 'refer_ungradable') THEN coalesce(referral, 'not_followed')
    WHEN outcome != 'withdrawn' THEN nullif(referral, 'closed')
END);

-- Running totals of the stages, by the day of screening and by box.
CREATE TABLE day_stages (day TEXT, stage TEXT, n INTEGER NOT NULL, PRIMARY KEY (day, stage)) STRICT, WITHOUT ROWID;
CREATE TABLE box_stages (box INTEGER, stage TEXT, n INTEGER NOT NULL, PRIMARY KEY (box, stage)) STRICT, WITHOUT ROWID;
CREATE VIEW stages (box, day, stage, n) AS SELECT 0, '', '', 0;
CREATE TRIGGER stages INSTEAD OF INSERT ON stages WHEN new.stage IS NOT NULL BEGIN
    INSERT INTO day_stages VALUES (new.day, new.stage, new.n) ON CONFLICT DO UPDATE SET n = n + new.n;
    INSERT INTO box_stages VALUES (new.box, new.stage, new.n) ON CONFLICT DO UPDATE SET n = n + new.n;
END;
INSERT INTO stages SELECT box, day, stage, 1 FROM studies WHERE stage IS NOT NULL;
CREATE TRIGGER stage_added AFTER INSERT ON studies BEGIN
    INSERT INTO stages VALUES (new.box, new.day, new.stage, 1);
END;
CREATE TRIGGER stage_changed AFTER UPDATE ON studies WHEN new.stage IS NOT old.stage BEGIN
    INSERT INTO stages VALUES (old.box, old.day, old.stage, -1), (new.box, new.day, new.stage, 1);
END;

-- Commands that the monitor sends whenever it hears from their box. Some databases of format 1 have this.
CREATE TABLE IF NOT EXISTS unanswered (
    box TEXT NOT NULL, id TEXT NOT NULL, command TEXT NOT NULL, sent_at INTEGER NOT NULL, expires INTEGER NOT NULL,
    UNIQUE (box, id)
) STRICT;

-- Commands from the page, kept for good. Each is in `unanswered` too, until its final reply.
CREATE TABLE commands (
    number INTEGER PRIMARY KEY,
    box TEXT NOT NULL,
    id TEXT NOT NULL,
    account TEXT NOT NULL,
    issued_at INTEGER NOT NULL,
    -- The action, and the state in the box's latest reply, in JSON.
    action TEXT NOT NULL,
    reply TEXT,
    -- For a review: its study, and the revision from which that may be in the queue again.
    uid TEXT,
    patient TEXT,
    hides_until INTEGER,
    UNIQUE (box, id)
) STRICT;
CREATE INDEX commands_by_study ON commands (uid, patient, box) WHERE uid IS NOT NULL;

CREATE TABLE audit (at INTEGER NOT NULL, account TEXT NOT NULL, box TEXT NOT NULL, event TEXT NOT NULL) STRICT;
