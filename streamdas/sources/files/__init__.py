"""Files: DAS records of every format, and dispersion picks."""
