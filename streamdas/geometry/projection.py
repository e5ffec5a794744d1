"""Eastings and northings as latitudes and longitudes."""

import re
from collections.abc import Callable
from functools import lru_cache

from streamdas.errors import ConfigError
from streamdas.geometry.survey import checked_coordinates

Unproject = Callable[[float, float], tuple[float, float]]
"""From easting and northing to latitude and longitude."""

NO_CODE = "set cable.epsg to the code of their projection, such as 32611 for UTM zone 11 north"
_BEYOND_DEGREES = 1.0  # surveys run a little over the edge of a zone


def code_in(text: str) -> int | None:
    """The EPSG code that some text names."""
    codes = set(re.findall(r"(?i)EPSG(?:/0/|[\W_]{0,3})(\d{4,6})\b", text))
    if len(codes) > 1:
        raise ConfigError(f"it names several projections: EPSG {' and '.join(sorted(codes))}")
    return int(codes.pop()) if codes else None


def agreed(stated: int | None, setting: int | None) -> int | None:
    if stated and setting and stated != setting:
        raise ConfigError(f"it is in EPSG:{stated}, but cable.epsg is {setting}")
    return stated or setting


@lru_cache(maxsize=4)
def unprojection(epsg: int) -> Unproject:
    import pyproj

    try:
        system = pyproj.CRS.from_epsg(epsg)
    except pyproj.exceptions.CRSError as error:
        raise ConfigError(f"EPSG:{epsg} is no known coordinate system") from error
    if not (system.is_projected or system.is_geographic):
        raise ConfigError(f"EPSG:{epsg}, {system.name}, gives no position on a map")
    transform = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform
    west, south, east, north = (
        system.area_of_use.bounds if system.area_of_use else (0, -90, 360, 90)
    )
    width = (east - west) % 360 or 360

    def unproject(easting: float, northing: float) -> tuple[float, float]:
        longitude, latitude = transform(easting, northing)
        is_across = (longitude - west + _BEYOND_DEGREES) % 360 <= width + 2 * _BEYOND_DEGREES
        if not (is_across and south - _BEYOND_DEGREES <= latitude <= north + _BEYOND_DEGREES):
            raise ConfigError(
                f"{easting:g}, {northing:g} is outside the area of EPSG:{epsg}, {system.name}: "
                "check the code and the order of the two, or export it as WGS 84 (EPSG:4326)"
            )
        return checked_coordinates(latitude, longitude)

    return unproject
