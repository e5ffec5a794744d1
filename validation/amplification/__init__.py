"""Wavefields of known amplification."""
