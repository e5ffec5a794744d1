"""Column names and values as people type them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from streamdas.errors import ConfigError

ROLES = {
    "latitude": {"lat", "latitude"},
    "longitude": {"lon", "long", "lng", "longitude"},
    "distance": {"distance", "distances", "dist", "chainage"},
    "channel": {"channel", "channels", "chan", "ch"},
    "kind": {"kind"},
    "start": {"start"},
    "end": {"end"},
}
UNITS_M = (
    dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0)
    | dict.fromkeys(["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0)
    | dict.fromkeys(["ft", "foot", "feet"], 0.3048)
)
# Words that leave a name's meaning alone. With any other, as in lat_error, it is another column.
FILLERS = {"along", "the", "in", "fibre", "fiber", "cable", "optical", "number", "no", "nr"}
FILLERS |= {"num", "index", "id", "deg", "degree", "degrees", "decimal", "dd", "wgs", "gps"}
FILLERS |= {"n", "e", "s", "w", "north", "east", "south", "west", "d"}
_MAP_ROLES = {
    "easting": {"easting", "eastings", "east", "e", "x"},
    "northing": {"northing", "northings", "north", "n", "y"},
    "elevation": {"elevation", "elev", "altitude", "alt", "height", "z"},
    "depth": {"depth", "tvd", "md"},
}
_MAP_FILLERS = {"utm", "coordinate", "coord", "wgs", "nad", "etrs", "true", "vertical", "measured"}
_MAP_FILLERS |= {"above", "below", "sea", "level", "surface", "asl", "masl", "in", "epsg"}
_BLANKS = {"", "-", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_KINDS = {"loop": "loop", "slack": "loop", "slack loop": "loop", "coil": "loop"}
_KINDS |= {"excluded": "excluded", "exclude": "excluded", "cable": "", "tap": ""}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_SEXAGESIMAL = re.compile(r"(\d+)[°:d ] ?([\d.,]+?)(?:['\u2032\u2019: ] ?([\d.,]+))?")


@dataclass(frozen=True)
class Column:
    index: int
    unit_m: float


def roles_of(names: Sequence[str]) -> dict[str, Column]:
    """Which name is the latitude, longitude, distance, channel, kind, start or end."""
    found: dict[str, Column] = {}
    for index, name in enumerate(names):
        words = words_of(name)
        meaning = words - FILLERS - set(UNITS_M)
        for role in (role for role, known in ROLES.items() if meaning and meaning <= known):
            if role in found:
                twin = names[found[role].index].strip()
                raise ConfigError(f"both {twin!r} and {name.strip()!r} could be the {role}")
            found[role] = _column(index, words)
    return found


def words_of(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower()))


def column_of(role: str, names: Sequence[str]) -> Column | None:
    """The first that is an easting, northing, elevation or depth."""
    for index, words in enumerate(map(words_of, names)):
        meaning = words - set(UNITS_M) - _MAP_FILLERS
        if meaning and meaning <= _MAP_ROLES[role]:
            return _column(index, words)
    return None


def height_m(elevation: tuple[str, float], depth: tuple[str, float]) -> float:
    """From two cells and their units; NaN if neither is a number.

    Heights only tell a borehole from a loop, so one that cannot be read refuses nothing.
    """
    found = []
    for (text, unit_m), sign in ((elevation, 1), (depth, -1)):
        if _PLAIN.fullmatch(number := tidy(text).replace(",", ".")):
            found.append(sign * float(number) * unit_m)
    return sum(found) if found else math.nan


def _column(index: int, words: set[str]) -> Column:
    return Column(index, next((UNITS_M[word] for word in words & set(UNITS_M)), 1.0))


def is_blank(text: str) -> bool:
    return tidy(text) in _BLANKS


def parse_kind(text: str) -> str:
    """`loop`, `excluded`, or empty for ordinary cable."""
    word = tidy(text).replace("_", " ")
    if word not in _KINDS and not is_blank(text):
        raise ConfigError(f"the kind {text!r} is none of loop, excluded, cable or empty")
    return _KINDS.get(word, "")


def parse_number(text: str, decimal_mark: str) -> float:
    """A number in a file whose coordinates use `decimal_mark`."""
    number = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))", "", tidy(text))
    other = "," if decimal_mark == "." else "."
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[{other}]\d{{3}}", number):
        raise ConfigError(
            f"{text!r} could be a fraction or thousands: write it with no thousands separator, "
            f"and with {decimal_mark!r} for decimals"
        )
    for group, mark in (",.", ".,"):
        grouped = rf"[+-]?\d{{1,3}}(([{group}]\d{{3}})+[{mark}]\d*|([{group}]\d{{3}}){{2,}})"
        if re.fullmatch(grouped, number):
            number = number.replace(group, "")
    return _plain(number, text)


def parse_degrees(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "ns" or "ew"."""
    number, sign = tidy(text), 1
    if marked := re.fullmatch(rf"([{hemispheres}])([^+-]+)|([^+-]+)([{hemispheres}])", number):
        sign = -1 if (marked[1] or marked[4]) == hemispheres[1] else 1
        number = marked[2] or marked[3]
    elif number.startswith("-"):
        number, sign = number[1:], -1
    number = number.strip().rstrip(" °'\"\u2032\u201d\u2019")
    if parts := _SEXAGESIMAL.fullmatch(number):
        degrees, minutes, seconds = (_plain(part or "0", text) for part in parts.groups())
        if max(minutes, seconds) < 60:
            return sign * (degrees + minutes / 60 + seconds / 3600)
    if number.startswith("-"):
        raise ConfigError(f"{text!r} has two signs")
    return sign * _plain(number, text)


def _plain(number: str, text: str) -> float:
    number = number.replace(",", ".")
    if not _PLAIN.fullmatch(number) or abs(float(number)) > 1e12:
        raise ConfigError(f"{text!r} is not a number")
    return float(number)


def tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u200b", "")
    return text.replace("\u2212", "-").strip().lstrip("'").lower()
