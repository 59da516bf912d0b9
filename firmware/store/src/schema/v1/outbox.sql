-- The destinations in the configuration. Deliveries outlive their row here, so a typing mistake loses nothing.
CREATE TABLE destinations (name TEXT PRIMARY KEY) STRICT;

CREATE TABLE deliveries (
    object_id INTEGER NOT NULL REFERENCES objects,
    destination TEXT NOT NULL,
    -- pending, parked, uncommitted, delivered or skipped. In all but the last two the object is still owed.
    state TEXT NOT NULL DEFAULT 'pending',
    -- The destination confirmed a copy that could stand in for ours.
    full_copy INTEGER NOT NULL DEFAULT 0,
    -- The place in the queue: 0 until the object first fails.
    turn INTEGER NOT NULL DEFAULT 0,
    urgent INTEGER NOT NULL DEFAULT 0,
    reason TEXT,
    -- Skipped only until the study's next revision.
    held INTEGER NOT NULL DEFAULT 0,
    -- The eye that this image stands for, at a destination that takes one image of each.
    eye TEXT,
    -- Names the commitment request that an uncommitted object is part of.
    ticket TEXT,
    failed_commitments INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (object_id, destination)
) STRICT, WITHOUT ROWID;
CREATE INDEX deliveries_in_turn ON deliveries (destination, state, turn, urgent DESC, object_id);
CREATE INDEX deliveries_by_ticket ON deliveries (ticket) WHERE ticket IS NOT NULL;

-- MQTT messages that no broker has acknowledged yet.
CREATE TABLE messages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL,
    queued_at INTEGER NOT NULL
) STRICT;
