CREATE TABLE ground (  -- the latest result of each subarray
    distance_m REAL PRIMARY KEY,
    length_m REAL NOT NULL,
    series TEXT NOT NULL,  -- the epoch and recipe of the stack, which decide the subarrays
    basis TEXT NOT NULL,  -- a digest of the sub-stacks and settings that it came from
    time_ns INTEGER NOT NULL,  -- the start of the newest of those
    profile BLOB NOT NULL,
    picks BLOB,
    model BLOB,  -- the best one
    image BLOB
);
