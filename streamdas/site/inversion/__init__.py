"""Models of the ground from dispersion: `invert` picks, then `summarise` the result."""

from streamdas.site.inversion.classes import asce_class, eurocode_class, nehrp_class
from streamdas.site.inversion.ensemble import Inversion, invert, misfit_percent
from streamdas.site.inversion.forward import phase_velocity, sensitivity
from streamdas.site.inversion.materials import brocher
from streamdas.site.inversion.products import summarise, vs30_from_vr36

__all__ = [
    "Inversion",
    "asce_class",
    "brocher",
    "eurocode_class",
    "invert",
    "misfit_percent",
    "nehrp_class",
    "phase_velocity",
    "sensitivity",
    "summarise",
    "vs30_from_vr36",
]
