"""Matching an earthquake's spectra with the resonances of a reference."""
