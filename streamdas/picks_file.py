"""A user's own dispersion picks in a CSV file."""

from streamdas.sources.files.picks import read_picks_file

__all__ = ["read_picks_file"]
