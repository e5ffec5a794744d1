"""Dispersion images and picks."""

from streamdas.site.dispersion.measurement import Dispersion, measure_dispersion

__all__ = ["Dispersion", "measure_dispersion"]
