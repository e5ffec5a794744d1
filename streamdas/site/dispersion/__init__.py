"""Dispersion images and picks."""

from streamdas.site.dispersion.cleaning import fk_filter, fold, trace_snr
from streamdas.site.dispersion.combining import combine_picks
from streamdas.site.dispersion.images import maps_image, remi_image, spac_image, tau_p_image
from streamdas.site.dispersion.measurement import Dispersion, measure_dispersion
from streamdas.site.dispersion.picking import pick_image

__all__ = [
    "Dispersion",
    "combine_picks",
    "fk_filter",
    "fold",
    "maps_image",
    "measure_dispersion",
    "pick_image",
    "remi_image",
    "spac_image",
    "tau_p_image",
    "trace_snr",
]
