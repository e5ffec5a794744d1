"""Interrogators' live streams."""
