"""Where the cable runs: coordinates, slack loops, excluded and straight sections."""

from typing import TYPE_CHECKING

from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.geometry.files import read_geometry
    from streamdas.geometry.placement import Placement, place_channels
    from streamdas.geometry.survey import Geometry

__all__ = ["Geometry", "Placement", "place_channels", "read_geometry"]
__getattr__ = exports(
    __name__,
    files=["read_geometry"],
    placement=["Placement", "place_channels"],
    survey=["Geometry"],
)
