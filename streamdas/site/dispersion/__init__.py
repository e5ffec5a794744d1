"""Dispersion images and picks."""
