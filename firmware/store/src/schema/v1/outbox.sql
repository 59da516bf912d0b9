-- The destinations in the configuration. Deliveries outlive their row here, so a typing mistake loses nothing.
CREATE TABLE destinations (name TEXT PRIMARY KEY) STRICT;

CREATE TABLE deliveries (
    object_id INTEGER NOT NULL REFERENCES objects,
    destination TEXT NOT NULL,
    -- delivered and skipped are final. In every other state the destination is still owed the object.
    state TEXT NOT NULL DEFAULT 'pending',
    -- The destination confirmed a copy that could stand in for ours.
    full_copy INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    urgent INTEGER NOT NULL DEFAULT 0,
    reason TEXT,
    PRIMARY KEY (object_id, destination)
) STRICT, WITHOUT ROWID;
CREATE INDEX deliveries_in_turn ON deliveries (destination, state, attempts, urgent DESC, object_id);

-- MQTT messages that no broker has acknowledged yet.
CREATE TABLE messages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL,
    queued_at INTEGER NOT NULL
) STRICT;
