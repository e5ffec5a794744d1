-- Continuous dv/v: one row for each sub-stack, with a value for each subarray in `arrays`.
CREATE TABLE noise_dvv (
    start_ns INTEGER PRIMARY KEY,
    arrays BLOB NOT NULL
);
