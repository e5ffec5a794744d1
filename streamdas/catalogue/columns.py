"""Which column of a catalogue holds what, by the names that agencies and people give them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from streamdas.errors import ConfigError

MAGNITUDE_TYPES = ("mw", "ml", "mb", "ms", "md")
# Each role's names, best first, as they are once the fillers have gone.
_NAMES = {
    "id": "catalogueid catalogid id evid eqid publicid unid cuspid orid",
    "time": "datetime time timestamp ot",
    "date": "date",
    "year": "year yr yyyy",
    "month": "month mo mon",
    "day": "day dy dd",
    "hour": "hour hr hh",
    "minute": "minute min mn mi",
    "second": "second seconds sec ss",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "depth": "depth dep",
    "distance": "epicentraldistance distance dist",
    "magnitude": "magnitude mag magnitudevalue magvalue preferredmagnitude m",
    "magnitude_type": "magtype magnitudetype",
    "place": "place locationname regionname region flynnregion location description locality",
    "kind": "type evtype",
} | {name: name for name in MAGNITUDE_TYPES}
_UNITS_KM = {"km": 1.0, "kilometres": 1.0, "kilometers": 1.0, "mi": 1.609344, "miles": 1.609344}
_UNITS_KM |= dict.fromkeys(["m", "metres", "meters"], 1e-3) | {"ft": 3.048e-4}
_DEGREE_KM = 111.195
_FILLERS = {"origin", "event", "earthquake", "utc", "gmt", "z", "iso", "in", "of", "and"}
_FILLERS |= {"deg", "degrees", "decimal", "wgs", "n", "e", "north", "east"}


@dataclass(frozen=True)
class CatalogueColumn:
    index: int
    unit_km: float


def roles_of(names: Sequence[str]) -> dict[str, CatalogueColumn]:
    """Any other column, such as `depthError` or `Local time`, has no role."""
    found: dict[str, tuple[int, CatalogueColumn]] = {}
    for index, name in enumerate(names):
        spaced = re.sub(r"([a-z]{2})([A-Z])", r"\1 \2", name).lower()
        if re.search(r"(utc|gmt) ?[+-] ?0?[1-9]", spaced):
            continue
        first, *rest = re.findall(r"[^\W\d_]+", spaced) or [""]
        unit_km = next((_UNITS_KM[word] for word in rest if word in _UNITS_KM), 1.0)
        words = [first, *(word for word in rest if word not in _UNITS_KM)]
        key = "".join(word for word in words if word not in _FILLERS)
        key = re.sub(r"^(origin|event)(?=.)|(?<=.)utc$", "", key)
        key = re.sub(rf"^mag(nitude)?(?={'|'.join(MAGNITUDE_TYPES)})", "", key)
        for role in (role for role, known in _NAMES.items() if key in known.split()):
            rank = _NAMES[role].split().index(key)
            if role == "distance" and {"deg", "degrees"} & set(rest):
                unit_km = _DEGREE_KM
            if role in found and found[role][0] == rank and role not in ("kind", "place"):
                twin = names[found[role][1].index].strip()
                raise ConfigError(f"both {twin!r} and {name.strip()!r} could be the {role}")
            if role not in found or rank < found[role][0]:
                found[role] = rank, CatalogueColumn(index, unit_km)
    return {role: column for role, (_, column) in found.items()}
