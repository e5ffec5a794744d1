-- H/V

CREATE TABLE hv_windows (  -- the cable's spectra are in a file for each
    turn INTEGER PRIMARY KEY AUTOINCREMENT,
    start_ns INTEGER NOT NULL UNIQUE,
    end_ns INTEGER NOT NULL,
    vertical BLOB  -- ln of the seismometer's spectrum, float64; NULL until its data has come
);

CREATE TABLE hv_peaks (  -- kept because finding them means reading every window
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    arrays BLOB NOT NULL
);
