"""Earthquakes on ground whose softening is known."""
