-- Changes to records on their way to their own files. The first row is the last one saved, or 0 in an index
-- that has never been joined with them.
CREATE TABLE record_changes (
    number INTEGER PRIMARY KEY,
    -- Tells this change from one of the same number in another index.
    token INTEGER NOT NULL DEFAULT (random()),
    kind TEXT NOT NULL DEFAULT '',
    key TEXT NOT NULL DEFAULT '',
    -- The row as JSON, or NULL when it was deleted.
    value TEXT
) STRICT;
INSERT INTO record_changes (number) VALUES (0);
