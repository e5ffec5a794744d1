"""Horizontal-to-vertical spectral ratios: measured, modelled, and inverted with dispersion."""

from typing import TYPE_CHECKING

from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.site.hv.curve import HvCurve
    from streamdas.site.hv.diffuse import diffuse_hv
    from streamdas.site.hv.joint import JointInversion, invert_jointly
    from streamdas.site.hv.ratios import das_hv, three_component_hv, whitened_hv
    from streamdas.site.hv.sesame import HvPeak, find_f0

__all__ = [
    "HvCurve",
    "HvPeak",
    "JointInversion",
    "das_hv",
    "diffuse_hv",
    "find_f0",
    "invert_jointly",
    "three_component_hv",
    "whitened_hv",
]
__getattr__ = exports(
    __name__,
    curve=["HvCurve"],
    diffuse=["diffuse_hv"],
    joint=["JointInversion", "invert_jointly"],
    ratios=["das_hv", "three_component_hv", "whitened_hv"],
    sesame=["HvPeak", "find_f0"],
)
