"""Noise fields over known ground."""
