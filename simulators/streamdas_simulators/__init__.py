"""Wavefields with known answers, and interrogator emulators."""
