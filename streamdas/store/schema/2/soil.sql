CREATE TABLE soil_state (  -- the ground against its long-term baseline, a value for each place
    time_ns INTEGER NOT NULL,
    source TEXT NOT NULL,  -- weak event, coda or noise
    epoch_id TEXT NOT NULL,
    event_id TEXT,
    arrays BLOB NOT NULL,
    PRIMARY KEY (time_ns, source)
);
