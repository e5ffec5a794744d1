-- Store format 1. Times ending in _ns are data time; those ending in _s are the wall clock.

CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);  -- values are JSON

CREATE TABLE epochs (
    epoch_id TEXT PRIMARY KEY,
    rate_hz TEXT NOT NULL,  -- a fraction
    gauge_length_m REAL,
    calibrated INTEGER NOT NULL,
    acquisition TEXT NOT NULL,
    arrays BLOB NOT NULL  -- each channel's distance and coordinates
);

-- Results

CREATE TABLE events (
    event_id TEXT PRIMARY KEY,
    onset_ns INTEGER NOT NULL UNIQUE,
    epoch_id TEXT NOT NULL,
    n_channels INTEGER NOT NULL,
    status TEXT NOT NULL,  -- open, recorded, analysed or failed
    turn INTEGER UNIQUE,  -- the order of recording, and so of analysis
    peak_strain REAL,
    clipped INTEGER,
    notes TEXT NOT NULL DEFAULT '{}'  -- JSON: for each product that is missing, why
);
CREATE INDEX events_by_status ON events (status, turn);

CREATE TABLE learning (  -- products that more references could fill in
    product TEXT NOT NULL,
    event_id TEXT NOT NULL,
    PRIMARY KEY (product, event_id)
);

CREATE TABLE reference_sets (  -- every state of a library that a result was measured against
    reference_id TEXT PRIMARY KEY,
    measure TEXT NOT NULL,
    event_ids TEXT NOT NULL  -- separated by spaces
);

CREATE TABLE gaps (
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    origin TEXT NOT NULL,  -- the source, or the service that alone missed the data
    reason TEXT NOT NULL,
    PRIMARY KEY (start_ns, origin)
);

CREATE TABLE substacks (
    turn INTEGER PRIMARY KEY AUTOINCREMENT,
    path TEXT NOT NULL UNIQUE,
    epoch_id TEXT NOT NULL,
    recipe TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    window_s REAL NOT NULL,
    is_short INTEGER NOT NULL,
    windows INTEGER NOT NULL
);

CREATE TABLE channels (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    epoch_id TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    arrays BLOB NOT NULL
);

CREATE TABLE waterfall (
    time_ns INTEGER PRIMARY KEY,
    epoch_id TEXT NOT NULL,
    log_rms BLOB NOT NULL  -- float16, little-endian
);

CREATE TABLE alerts (
    alert_id TEXT PRIMARY KEY,
    time_ns INTEGER NOT NULL,
    kind TEXT NOT NULL,
    severity TEXT NOT NULL,
    message TEXT NOT NULL,
    event_id TEXT,
    section TEXT,
    start_m REAL,
    end_m REAL,
    dvv_percent REAL,
    dvv_std_percent REAL,
    g_over_g0 REAL,
    peak_strain REAL,
    start_latitude REAL,
    start_longitude REAL,
    end_latitude REAL,
    end_longitude REAL,
    resolved_ns INTEGER,
    acknowledged_ns INTEGER
);
CREATE INDEX alerts_unresolved ON alerts (kind) WHERE resolved_ns IS NULL;

-- Queues

CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    queued_s REAL NOT NULL,
    is_result INTEGER NOT NULL,  -- results outlast routine metrics when the queue is full
    refusal TEXT,  -- why InfluxDB would not take these lines; they are set aside
    lines BLOB NOT NULL  -- line protocol, zlib
);

CREATE TABLE notifications (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    queued_s REAL NOT NULL,
    payload TEXT NOT NULL  -- JSON
);

CREATE TABLE receivers (
    digest TEXT PRIMARY KEY,  -- of its URL, which may hold a secret
    last_id INTEGER NOT NULL
);

-- Operation

CREATE TABLE checkpoints (
    service TEXT PRIMARY KEY,
    stream_id TEXT NOT NULL,
    keep_from INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    fingerprint TEXT NOT NULL,
    arrays BLOB NOT NULL
);

CREATE TABLE services (
    name TEXT PRIMARY KEY,
    pid INTEGER,  -- NULL once it has stopped in good order
    beat_s REAL NOT NULL,
    data_ns INTEGER,  -- how far it has come
    data_s REAL  -- when it last got further, or started
);

CREATE TABLE files (
    path TEXT PRIMARY KEY,
    size INTEGER NOT NULL,
    modified_ns INTEGER NOT NULL,
    last_ns INTEGER,
    problem TEXT
);

CREATE TABLE notices (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time_s REAL NOT NULL,
    service TEXT NOT NULL,
    level TEXT NOT NULL,
    message TEXT NOT NULL
);
