"""Settings that describe the cable."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from streamdas.config.section import Section


def _forwards(range_m: tuple[float, float]) -> tuple[float, float]:
    if not range_m[0] < range_m[1]:
        raise ValueError("a range is [start, end] in metres along the fibre, with start < end")
    return range_m


Range = Annotated[tuple[float, float], AfterValidator(_forwards)]


class CableSettings(Section):
    """The cable.

    Examples
    --------
    >>> CableSettings(name="levee").name
    'levee'
    """

    name: str = Field(
        default="cable",
        min_length=1,
        max_length=64,
        pattern=r"^[^\x00-\x1f\\]+$",
        description="Names the cable in event ids and InfluxDB. A store belongs to one name.",
    )
    geometry: Path | None = Field(
        default=None,
        description="Where the cable runs, relative to this file: CSV, xlsx, GeoJSON, KML, KMZ, "
        "GPX or FDSN DAS metadata. Unset: coordinates are unknown.",
        examples=["cable.csv"],
    )
    epsg: int | None = Field(
        default=None,
        gt=0,
        description="The EPSG code of a geometry file's eastings and northings.",
        examples=[32611],
    )
    first_channel: int | None = Field(
        default=None,
        description="The number that a geometry file by channels gives to the first channel that "
        "is read. Unset: 0, or the interrogator's own number if only that fits.",
        examples=[1260],
    )
    excluded_m: tuple[Range, ...] = Field(
        default=(),
        description="[start, end] of each stretch of fibre to leave out of every measurement.",
        examples=[[[0.0, 120.0], [2450.0, 2510.0]]],
    )
