"""The parameters of the three services, by the FDSN's specifications."""

from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from streamdas.geometry.sphere import to_vectors
from streamdas.observatory.miniseed import Codes

LIMIT_NS = 2**62
_MOST_LINES = 2000
_SHORT = {"start": "starttime", "end": "endtime", "net": "network", "sta": "station"}
_SHORT |= {"loc": "location", "cha": "channel", "lat": "latitude", "lon": "longitude"}
_SHORT |= {"minlat": "minlatitude", "maxlat": "maxlatitude", "minlon": "minlongitude"}
_SHORT |= {"maxlon": "maxlongitude", "minmag": "minmagnitude", "maxmag": "maxmagnitude"}
_SHORT |= {"magtype": "magnitudetype"}
_LINE = ("network", "station", "location", "channel", "starttime", "endtime")


class QueryError(Exception):
    """The request cannot be understood."""


def _time_ns(text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("a time is as in 2026-01-31T12:00:00") from None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return min(max(1000 * (since // timedelta(microseconds=1)), -LIMIT_NS), LIMIT_NS)


Time = Annotated[int, BeforeValidator(_time_ns)]
Patterns = Annotated[str, Field(pattern=r"^[A-Za-z0-9*?, -]*$", max_length=20_000)]


class FdsnQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    starttime: Time = -LIMIT_NS
    endtime: Time = LIMIT_NS
    nodata: Literal["204", "404"] = "204"

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.starttime > self.endtime:
            raise ValueError("starttime is after endtime")
        return self


class _ByCodes(FdsnQuery):
    network: Patterns = "*"
    station: Patterns = "*"
    location: Patterns = "*"
    channel: Patterns = "*"

    def names(self, codes: Codes) -> bool:
        asked = (self.network, self.station, self.location, self.channel)
        return all(map(_matches, codes, asked))


class _ByPlace(FdsnQuery):
    minlatitude: float = Field(default=-90, ge=-90, le=90)
    maxlatitude: float = Field(default=90, ge=-90, le=90)
    minlongitude: float = Field(default=-180, ge=-180, le=180)
    maxlongitude: float = Field(default=180, ge=-180, le=180)
    latitude: float = Field(default=0, ge=-90, le=90)
    longitude: float = Field(default=0, ge=-180, le=180)
    minradius: float = Field(default=0, ge=0, le=180)
    maxradius: float = Field(default=180, ge=0, le=180)

    def covers(self, degrees: tuple[float, float] | None) -> bool:
        """An unknown place is in no region but the whole Earth."""
        box = (self.minlatitude, self.maxlatitude, self.minlongitude, self.maxlongitude)
        is_everywhere = (*box, self.minradius, self.maxradius) == (-90, 90, -180, 180, 0, 180)
        if is_everywhere or degrees is None:
            return is_everywhere
        cosine = np.vecdot(*to_vectors([degrees, (self.latitude, self.longitude)]))
        width = box[3] - box[2] + 360 * (box[3] < box[2])
        in_box = box[0] <= degrees[0] <= box[1] and (degrees[1] - box[2]) % 360 <= width
        radius = float(np.degrees(np.arccos(np.clip(cosine, -1, 1))))
        return in_box and self.minradius <= radius <= self.maxradius


class DataselectQuery(_ByCodes):
    starttime: Time
    endtime: Time
    format: Literal["miniseed", "mseed"] = "miniseed"
    quality: Literal["D", "B", "*", "?", "R", "Q", "M"] = "B"


class StationQuery(_ByCodes, _ByPlace):
    startbefore: Time = LIMIT_NS + 1
    startafter: Time = -LIMIT_NS
    endbefore: Time = LIMIT_NS + 1
    endafter: Time = -LIMIT_NS
    level: Literal["network", "station", "channel", "response"] = "station"
    includerestricted: bool = True
    format: Literal["xml", "text"] = "xml"


class EventQuery(_ByPlace):
    mindepth: float | None = None
    maxdepth: float | None = None
    minmagnitude: float | None = None
    maxmagnitude: float | None = None
    magnitudetype: str | None = None
    eventtype: str | None = None
    eventid: str | None = None
    includeallorigins: bool = False
    includeallmagnitudes: bool = False
    includearrivals: bool = False
    limit: int | None = Field(default=None, ge=1)
    offset: int = Field(default=1, ge=1)
    orderby: Literal["time", "time-asc", "magnitude", "magnitude-asc"] = "time"
    format: Literal["xml", "text"] = "xml"


def parameters(pairs: list[tuple[str, str]], body: str) -> list[dict[str, Any]]:
    """One set for a GET, or one for each line of stations in the body of a POST."""
    lines = []
    for line in filter(str.strip, body.splitlines()):
        name, equals, value = line.partition("=")
        if equals:
            pairs = [*pairs, (name.strip(), value.strip())]
        elif len(words := line.split()) == len(_LINE):
            lines.append({k: v for k, v in zip(_LINE, words, strict=True) if v != "*"})
        else:
            raise QueryError("a line is NET STA LOC CHA STARTTIME ENDTIME, or name=value")
    if len(lines) > _MOST_LINES:
        raise QueryError(f"a request may have {_MOST_LINES} lines")
    if len(common := {_SHORT.get(name, name): value for name, value in pairs}) < len(pairs):
        raise QueryError("a parameter is given twice")
    return [common | line for line in lines or [{}]]


def _matches(code: str, patterns: str) -> bool:
    """Two hyphens or two spaces stand for an empty code."""
    return patterns == "*" or any(
        fnmatchcase(code, one.strip("- ")) for one in patterns.upper().split(",")
    )
