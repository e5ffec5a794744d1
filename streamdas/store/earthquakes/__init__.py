"""The catalogue of earthquakes, their records and their libraries."""
