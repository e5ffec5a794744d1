"""Where the cable runs: coordinates, slack loops, excluded and straight sections."""

from streamdas.geometry.files import read_geometry
from streamdas.geometry.placement import Placement, place_channels
from streamdas.geometry.survey import Geometry

__all__ = ["Geometry", "Placement", "place_channels", "read_geometry"]
