-- What people have said of events, where events came from, and what made their results.

ALTER TABLE events ADD COLUMN review TEXT NOT NULL DEFAULT 'automatic';  -- or confirmed, rejected
ALTER TABLE events ADD COLUMN rejected_as TEXT;
ALTER TABLE events ADD COLUMN merged_into TEXT;
ALTER TABLE events ADD COLUMN origin TEXT NOT NULL DEFAULT 'detected';  -- or added, imported
ALTER TABLE events ADD COLUMN source_file TEXT;
ALTER TABLE events ADD COLUMN catalogue_id TEXT;
ALTER TABLE events ADD COLUMN magnitude REAL;
ALTER TABLE events ADD COLUMN distance_km REAL;
ALTER TABLE events ADD COLUMN earthquake TEXT;  -- its name in words
ALTER TABLE events ADD COLUMN release TEXT;
ALTER TABLE events ADD COLUMN settings_id TEXT;

ALTER TABLE epochs ADD COLUMN gain REAL NOT NULL DEFAULT 1;  -- all corrections of scale, multiplied
ALTER TABLE epochs ADD COLUMN scale_is_set INTEGER;  -- by source.scale; NULL if not known
ALTER TABLE epochs ADD COLUMN first_ns INTEGER;  -- when its stream began; NULL if not known

CREATE TABLE actions (
    action_id INTEGER PRIMARY KEY AUTOINCREMENT,
    time_ns INTEGER NOT NULL,  -- by the wall clock
    person TEXT NOT NULL,
    action TEXT NOT NULL,
    subject TEXT NOT NULL,
    note TEXT,
    details TEXT NOT NULL,  -- JSON: what undoing it needs
    undone_by INTEGER
);
CREATE INDEX actions_by_subject ON actions (subject);

CREATE TABLE settings_used (
    settings_id TEXT PRIMARY KEY,
    shaping TEXT NOT NULL,  -- JSON: each setting that shapes an event's results
    settings TEXT NOT NULL  -- JSON: all of them, as they were when these were first used
);

CREATE TABLE catalogue (
    catalogue_id TEXT PRIMARY KEY,
    origin_ns INTEGER NOT NULL,
    latitude REAL,
    longitude REAL,
    depth_km REAL,
    magnitude REAL,
    magnitude_type TEXT,
    place TEXT,
    kind TEXT,
    stated_distance_km REAL,
    distance_km REAL,  -- from the cable
    p_ns INTEGER,  -- the predicted arrivals
    s_ns INTEGER
);
CREATE INDEX catalogue_by_time ON catalogue (origin_ns);

CREATE TABLE cutouts (  -- the files that were imported
    path TEXT PRIMARY KEY,
    size INTEGER NOT NULL,
    modified_ns INTEGER NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    event_id TEXT NOT NULL
);

CREATE TABLE surveys (  -- what the last `check` found of each place's coupling and noise
    epoch_id TEXT PRIMARY KEY,
    arrays BLOB NOT NULL
);
