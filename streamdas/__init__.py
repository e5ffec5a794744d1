"""A real-time monitor for Distributed Acoustic Sensing."""
