-- A database that the monitor of 738cf0b wrote, from stand-ins for a box of its time and a newer one.
-- ana's password is 5f00b2b7a600cc291e41a089184998db
PRAGMA user_version = 1;
PRAGMA journal_mode = WAL;
BEGIN TRANSACTION;
CREATE TABLE accounts (name TEXT PRIMARY KEY, sha256 TEXT NOT NULL) STRICT;
INSERT INTO "accounts" VALUES('ana','2637e1d4fc9e7e26b1091eeacf6bf731384136ac73159483affaf734b496af7b');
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
INSERT INTO "boxes" VALUES(1,'old',1797824600380,1,0,'0.1.0','dr-standard 1',12,12,1797824600380,NULL,NULL);
INSERT INTO "boxes" VALUES(2,'new',1797824600179,1,0,'0.1.0','dr-standard 1',0,0,0,'result/referral: this kind of result is unknown',1797824600965);
CREATE TABLE cameras (
    box INTEGER NOT NULL REFERENCES boxes,
    name TEXT NOT NULL,
    history TEXT NOT NULL,
    finding TEXT,
    UNIQUE (box, name)
) STRICT;
INSERT INTO "cameras" VALUES(1,'CANON','{"model":"1 abababababababababababababababababababababababababababababababab","ungradable":{"past":{"count":0.0,"sum":0.0,"squares":0.0},"last":{"count":0.0,"sum":0.0,"squares":0.0},"filling":{"count":1.0,"sum":0.0,"squares":0.0}},"referable":{"past":{"count":0.0,"sum":0.0,"squares":0.0},"last":{"count":0.0,"sum":0.0,"squares":0.0},"filling":{"count":1.0,"sum":0.03,"squares":0.0009}},"gradable":{"past":{"count":0.0,"sum":0.0,"squares":0.0},"last":{"count":0.0,"sum":0.0,"squares":0.0},"filling":{"count":1.0,"sum":0.98,"squares":0.9603999999999999}}}',NULL);
INSERT INTO "cameras" VALUES(2,'CANON','{"model":"1 abababababababababababababababababababababababababababababababab","ungradable":{"past":{"count":0.0,"sum":0.0,"squares":0.0},"last":{"count":0.0,"sum":0.0,"squares":0.0},"filling":{"count":2.0,"sum":0.0,"squares":0.0}},"referable":{"past":{"count":0.0,"sum":0.0,"squares":0.0},"last":{"count":0.0,"sum":0.0,"squares":0.0},"filling":{"count":2.0,"sum":1.6,"squares":1.2800000000000002}},"gradable":{"past":{"count":0.0,"sum":0.0,"squares":0.0},"last":{"count":0.0,"sum":0.0,"squares":0.0},"filling":{"count":2.0,"sum":2.0,"squares":2.0}}}',NULL);
CREATE TABLE counters (name TEXT PRIMARY KEY, n INTEGER NOT NULL) STRICT, WITHOUT ROWID;
INSERT INTO "counters" VALUES('result',11);
INSERT INTO "counters" VALUES('state',3);
INSERT INTO "counters" VALUES('unreadable',3);
CREATE TABLE days (day TEXT, outcome TEXT, n INTEGER NOT NULL, PRIMARY KEY (day, outcome)) STRICT, WITHOUT ROWID;
INSERT INTO "days" VALUES('2026-09-14','refer',3);
INSERT INTO "days" VALUES('2026-09-14','refer_ungradable',1);
INSERT INTO "days" VALUES('2026-09-14','rescreen',2);
INSERT INTO "days" VALUES('2026-09-14','review',1);
CREATE TABLE health (
    box INTEGER PRIMARY KEY REFERENCES boxes,
    received_at INTEGER NOT NULL,
    message TEXT NOT NULL
) STRICT;
INSERT INTO "health" VALUES(1,1797824600380,'{"schema": 1, "time": "2026-09-14T10:17:33Z", "version": "0.1.0", "slot": "A", "model": {"name": "dr-standard", "version": "1", "sha256": "abababababababababababababababababababababababababababababababab", "validated": true}, "uptime_seconds": 7200, "restarts": {"total": 40, "unclean": 12}, "clock": "plausible", "temperature_celsius": 52.1, "disk": {"total_bytes": 60000000000, "free_bytes": 41000000000, "stored_bytes": 17000000000}, "counts": {"studies": 2100, "objects": 8400, "awaiting_grading": 0, "uid_conflicts": 0}, "oldest_undelivered_seconds": null, "ungradable_rate": 0.07, "cameras": [{"name": "CANON", "photographs": 500, "ungradable_rate": 0.07, "referral_rate": 0.2}], "destinations": [{"name": "pacs", "configured": true, "waiting": 0, "oldest_seconds": null, "parked": 0, "delivered": 8400, "skipped": 0}], "messages": {"waiting": 0, "oldest_seconds": null}, "faults": []}');
CREATE TABLE months (
    month TEXT, box INTEGER, outcome TEXT, n INTEGER NOT NULL, PRIMARY KEY (month, box, outcome)
) STRICT, WITHOUT ROWID;
INSERT INTO "months" VALUES('2026-09',1,'refer',1);
INSERT INTO "months" VALUES('2026-09',1,'refer_ungradable',1);
INSERT INTO "months" VALUES('2026-09',1,'rescreen',2);
INSERT INTO "months" VALUES('2026-09',1,'review',1);
INSERT INTO "months" VALUES('2026-09',2,'refer',2);
CREATE TABLE photographs (box INTEGER, uid TEXT, PRIMARY KEY (box, uid)) STRICT, WITHOUT ROWID;
INSERT INTO "photographs" VALUES(1,'1.2.3');
INSERT INTO "photographs" VALUES(2,'2.1.1');
INSERT INTO "photographs" VALUES(2,'2.2.1');
CREATE TABLE results (
    box INTEGER NOT NULL REFERENCES boxes,
    id TEXT NOT NULL,
    topic TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    message TEXT NOT NULL,
    UNIQUE (box, id)
) STRICT;
INSERT INTO "results" VALUES(1,'013c53600730446d9a028f0dc6490166','result/image',1797824600583,'{"schema": 1, "id": "013c53600730446d9a028f0dc6490166", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "camera": "CANON", "sop_instance_uid": "1.2.3", "study_instance_uid": "1.1", "eye": "right", "field": "standard", "status": "graded", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "referable": false, "vision_threatening": false, "model": {"name": "dr-standard", "version": "1", "sha256": "abababababababababababababababababababababababababababababababab", "validated": true}, "scores": {"referable": 0.03, "dme": 0.01, "gradable": 0.98, "dr": 0.02}}');
INSERT INTO "results" VALUES(1,'02b857ee430a41c781745ed22b5a5ab1','result/study',1797824600601,'{"schema": 1, "id": "02b857ee430a41c781745ed22b5a5ab1", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "1.1", "revision": 1, "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "outcome": "review", "within_months": null, "reasons": [], "eyes": {"left": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}, "right": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}}}');
INSERT INTO "results" VALUES(1,'00333a7ddf844375948040c1018a0a95','result/study',1797824600601,'{"schema": 1, "id": "00333a7ddf844375948040c1018a0a95", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "1.2", "revision": 1, "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "outcome": "refer", "within_months": null, "reasons": [], "eyes": {"left": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}, "right": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}}}');
INSERT INTO "results" VALUES(1,'5b249d23a3014e8899328536c70a0e56','result/study',1797824600645,'{"schema": 1, "id": "5b249d23a3014e8899328536c70a0e56", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "1.2.24", "revision": 1, "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "outcome": "rescreen", "within_months": null, "reasons": [], "eyes": {"left": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}, "right": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}}}');
INSERT INTO "results" VALUES(1,'1bf191b60c4347e58534fb953abf9a77','result/study',1797824600645,'{"schema": 1, "id": "1bf191b60c4347e58534fb953abf9a77", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "1.2.1", "revision": 1, "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "outcome": "rescreen", "within_months": null, "reasons": [], "eyes": {"left": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}, "right": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}}}');
INSERT INTO "results" VALUES(2,'2b25dcde49c2479cbaf0bdeb45d15f7e','result/image',1797824600885,'{"schema": 1, "id": "2b25dcde49c2479cbaf0bdeb45d15f7e", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "camera": "CANON", "sop_instance_uid": "2.1.1", "study_instance_uid": "2.1", "eye": "right", "field": "standard", "status": "graded", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "referable": true, "vision_threatening": false, "model": {"name": "dr-standard", "version": "1", "sha256": "abababababababababababababababababababababababababababababababab", "validated": true}, "scores": {"referable": 0.8, "dme": 0, "gradable": 1, "dr": 0.8}, "threshold": 0.3}');
INSERT INTO "results" VALUES(2,'d675eb60e03c48378a793ad07e5bb563','result/study',1797824600965,'{"schema": 1, "id": "d675eb60e03c48378a793ad07e5bb563", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "2.1", "revision": 1, "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "outcome": "refer", "within_months": null, "reasons": [], "eyes": {"left": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}, "right": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}}}');
INSERT INTO "results" VALUES(2,'fedd252064b34f7db5e60228174451fd','result/referral',1797824600965,'{"schema": 1, "id": "fedd252064b34f7db5e60228174451fd", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "2.1", "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "sequence": 1, "state": "open", "due": "2026-10-14", "attended": false}');
INSERT INTO "results" VALUES(2,'2e88d623d1c14036aad7d62945c1098b','result/image',1797824600965,'{"schema": 1, "id": "2e88d623d1c14036aad7d62945c1098b", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "camera": "CANON", "sop_instance_uid": "2.2.1", "study_instance_uid": "2.2", "eye": "right", "field": "standard", "status": "graded", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "referable": true, "vision_threatening": false, "model": {"name": "dr-standard", "version": "1", "sha256": "abababababababababababababababababababababababababababababababab", "validated": true}, "scores": {"referable": 0.8, "dme": 0, "gradable": 1, "dr": 0.8}, "threshold": 0.3}');
INSERT INTO "results" VALUES(2,'894bca300ad34c3bb37a5847147c9686','result/study',1797824600965,'{"schema": 1, "id": "894bca300ad34c3bb37a5847147c9686", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "2.2", "revision": 1, "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "outcome": "refer", "within_months": null, "reasons": [], "eyes": {"left": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}, "right": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}}}');
INSERT INTO "results" VALUES(2,'a85468deeb2e407bace171986a72add9','result/referral',1797824600965,'{"schema": 1, "id": "a85468deeb2e407bace171986a72add9", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "2.2", "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "sequence": 1, "state": "open", "due": "2026-10-14", "attended": false}');
INSERT INTO "results" VALUES(2,'c5b8402e11034c22b47c8ce749d3bc45','result/study',1797824600965,'{"schema": 1, "id": "c5b8402e11034c22b47c8ce749d3bc45", "time": "2026-12-21T03:43:20.891220+00:00", "regulator_cleared": false, "study_instance_uid": "2.2", "revision": 2, "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "outcome": "refer", "within_months": null, "reasons": [], "eyes": {"right": {"state": "referable", "reasons": [], "warnings": [], "dr": "severe", "dme": "absent", "assessed": true}, "left": {"state": "referable", "reasons": [], "warnings": [], "dr": "severe", "dme": "absent", "assessed": true}}, "decided_by": "clinician", "model_answer": {"within_months": null, "reasons": [], "eyes": {"left": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}, "right": {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": true}}, "outcome": "refer"}}');
INSERT INTO "results" VALUES(2,'0ef73f11e01f4499a2f11f693ffbe330','result/referral',1797824600965,'{"schema": 1, "id": "0ef73f11e01f4499a2f11f693ffbe330", "time": "2026-09-14T10:00:00Z", "regulator_cleared": false, "study_instance_uid": "2.2", "patient": "cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd", "sequence": 2, "state": "attended", "due": "2026-10-14", "attended": true}');
CREATE TABLE studies (
    box INTEGER NOT NULL REFERENCES boxes,
    uid TEXT NOT NULL,
    patient TEXT NOT NULL,
    revision INTEGER NOT NULL,
    day TEXT NOT NULL,
    outcome TEXT NOT NULL,
    PRIMARY KEY (box, uid, patient)
) STRICT, WITHOUT ROWID;
INSERT INTO "studies" VALUES(1,'1.1','cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd',1,'2026-09-14','review');
INSERT INTO "studies" VALUES(1,'1.2','cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd',1,'2026-09-14','refer');
INSERT INTO "studies" VALUES(1,'1.2.1','cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd',1,'2026-09-14','rescreen');
INSERT INTO "studies" VALUES(1,'1.2.24','cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd',1,'2026-09-14','rescreen');
INSERT INTO "studies" VALUES(1,'1.3','cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd',1,'2026-09-14','refer_ungradable');
INSERT INTO "studies" VALUES(2,'2.1','cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd',1,'2026-09-14','refer');
INSERT INTO "studies" VALUES(2,'2.2','cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd',2,'2026-09-14','refer');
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
CREATE INDEX cameras_drifting ON cameras (box) WHERE finding IS NOT NULL;
COMMIT;
