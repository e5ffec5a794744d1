-- The alerts table follows from the evidence. No row of it is ever deleted.

ALTER TABLE alerts ADD COLUMN outcome TEXT;  -- why it ended
ALTER TABLE alerts ADD COLUMN subject TEXT NOT NULL DEFAULT '';  -- which service, or which file
ALTER TABLE alerts ADD COLUMN event_ids TEXT NOT NULL DEFAULT '';  -- separated by spaces
ALTER TABLE alerts ADD COLUMN last_ns INTEGER;  -- its latest finding; NULL if format 1 closed it
ALTER TABLE alerts ADD COLUMN held_until_ns INTEGER;
ALTER TABLE alerts ADD COLUMN told_as TEXT;  -- its first id, by which receivers know it
ALTER TABLE alerts ADD COLUMN told TEXT;  -- JSON: the worst that they have heard
ALTER TABLE alerts ADD COLUMN point TEXT;  -- JSON: what InfluxDB was last told
CREATE INDEX alerts_by_kind ON alerts (kind, subject, resolved_ns);

CREATE TABLE alert_evidence (
    number INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    form TEXT NOT NULL,  -- finding, all clear or ground state
    event_id TEXT,
    is_withdrawn INTEGER NOT NULL DEFAULT 0,
    body TEXT NOT NULL,  -- JSON
    arrays BLOB  -- float32, little-endian: distances, states and their standard deviations
);
CREATE INDEX alert_evidence_by_kind ON alert_evidence (kind, subject, time_ns);
CREATE INDEX alert_evidence_by_event ON alert_evidence (event_id);

CREATE TABLE alert_history (  -- only ever appended to
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    told_as TEXT NOT NULL,
    changed_ns INTEGER NOT NULL,
    change TEXT NOT NULL,
    is_news INTEGER NOT NULL,
    alert TEXT NOT NULL  -- JSON: its row after the change
);
CREATE INDEX alert_history_by_alert ON alert_history (told_as);

CREATE TABLE analysis_steps (  -- of the earthquakes whose analysis is not complete
    event_id TEXT NOT NULL,
    step TEXT NOT NULL,
    release TEXT NOT NULL,
    starts INTEGER NOT NULL DEFAULT 0,  -- those that never came to an end
    failures INTEGER NOT NULL DEFAULT 0,
    is_done INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (event_id, step)
);

-- An alert that format 1 left standing becomes its own evidence.
UPDATE alerts SET
    event_ids = ifnull(event_id, ''),
    told_as = ifnull(
        (SELECT json_extract(value, '$') FROM meta WHERE key = 'told_as/' || alert_id), alert_id
    );
UPDATE alerts SET
    last_ns = time_ns,
    held_until_ns = time_ns + 120000000000,
    told = json_object(
        'kind', kind, 'time_ns', time_ns, 'severity', severity, 'message', message,
        'event_id', event_id, 'section', section, 'start_m', start_m, 'end_m', end_m,
        'dvv_percent', dvv_percent, 'dvv_std_percent', dvv_std_percent, 'g_over_g0', g_over_g0,
        'peak_strain', peak_strain
    )
WHERE resolved_ns IS NULL;
INSERT INTO alert_evidence (kind, subject, time_ns, form, event_id, body)
SELECT kind, '', time_ns, 'finding', event_id, json_object(
    'alert', json(told),
    'epoch_id', (SELECT epoch_id FROM events WHERE events.event_id = alerts.event_id)
)
FROM alerts WHERE resolved_ns IS NULL;
INSERT INTO meta
SELECT 'alerts/watched_ns', resolved_ns FROM alerts
WHERE kind IN ('strong_shaking', 'saturated') AND resolved_ns NOT NULL
ORDER BY resolved_ns DESC LIMIT 1;

CREATE TABLE library_events (  -- what the reference libraries have seen since their last reset
    event_id TEXT PRIMARY KEY,
    was_pinned INTEGER NOT NULL
);
-- Format 1 did not say when that was, so they begin with their oldest member.
INSERT INTO library_events
SELECT event_id, NOT EXISTS (SELECT 1 FROM reference_sets WHERE instr(event_ids, event_id))
FROM events WHERE status = 'analysed' AND turn >= ifnull((
    SELECT min(turn) FROM events WHERE instr((
        SELECT event_ids FROM reference_sets WHERE measure = 'softening' ORDER BY rowid DESC LIMIT 1
    ), event_id)
), 0);

CREATE TABLE analysis_waits (  -- where the data was when each earthquake was first seen to wait
    event_id TEXT PRIMARY KEY,
    since_ns INTEGER
);
