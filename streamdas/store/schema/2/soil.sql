CREATE TABLE soil_state (  -- the ground against its long-term baseline, a value for each place
    time_ns INTEGER NOT NULL,
    source TEXT NOT NULL,  -- weak event, coda or noise
    epoch_id TEXT NOT NULL,
    event_id TEXT,
    softened INTEGER NOT NULL,  -- whether a recovery starts here
    arrays BLOB NOT NULL,  -- float32, little-endian: the distances, then the values, then the deviations
    PRIMARY KEY (time_ns, source)
);

CREATE TABLE soil_noise (  -- spectra of quiet moments that wait to be read for soil_state
    time_ns INTEGER PRIMARY KEY,
    epoch_id TEXT NOT NULL,
    arrays BLOB NOT NULL
);
