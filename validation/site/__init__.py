"""Known grounds, and the public records of real ones."""
