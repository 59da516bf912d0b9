-- The daemon's starts. `running` is still set at the next one if it did not stop in good order.
CREATE TABLE runs (starts INTEGER NOT NULL, unclean INTEGER NOT NULL, running INTEGER NOT NULL) STRICT;
INSERT INTO runs VALUES (0, 0, 0);

-- Every signed command, kept for ever so that none can be replayed, whatever the date.
CREATE TABLE commands (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    command TEXT NOT NULL,
    -- The latest reply's state, as JSON.
    state TEXT NOT NULL,
    finished INTEGER NOT NULL,
    -- What the command must know of its own past after a restart.
    checkpoint TEXT NOT NULL DEFAULT ''
) STRICT;
CREATE INDEX commands_unfinished ON commands (number) WHERE NOT finished;
