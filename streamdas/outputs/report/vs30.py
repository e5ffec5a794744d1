"""Vs30 along the cable, from a store or from somebody's table."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import PLACE_M, Layout
from streamdas.errors import ConfigError
from streamdas.geometry import fields
from streamdas.geometry.survey import located
from streamdas.geometry.table import HEADER_LINES, is_data, read_rows
from streamdas.store.reader import Store
from streamdas.text import decode_text

_VS30 = re.compile(r"vs?30(in)?(mean|value)?(?P<unit>ms|mps|kms)?")
_DISTANCE = re.compile(
    r"(distance|dist|chainage)(along(the)?(fibre|fiber|cable))?(in)?(?P<unit>m|km)?"
)
_CHANNEL = re.compile(r"channel|chan|ch")
_PLAUSIBLE_M_S = (20.0, 4000.0)


@dataclass(frozen=True)
class Vs30Profile:
    distance_m: NDArray[np.float64]
    vs30_m_s: NDArray[np.float64]
    source: str

    @classmethod
    def of_store(cls, store: Store, source: str) -> Self:
        site = store.table("site")
        return cls(site["distance_m"].astype(float), site["vs30_m_s"].astype(float), source)

    @classmethod
    def read(cls, path: Path, layout: Layout | None) -> Self:
        """A store's folder, or CSV with `vs30_m_s` and `distance_m` or `channel`."""
        if path.is_dir():
            with Store(path) as store:
                return cls.of_store(store, f"the store {path.resolve().name}")
        with located(str(path)):
            points = np.array(sorted(_parse(decode_text(path.read_bytes(), "cp1252"), layout)))
            if not len(points):
                raise ConfigError("it has no rows")
        return cls(points[:, 0], points[:, 1], path.name)

    def at(self, distance_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """Between neighbouring points. Unknown beyond the ends, and beside an unknown point."""
        if not len(self.distance_m):
            return np.full(len(distance_m), np.nan)
        order = np.argsort(self.distance_m)
        known_m, values = self.distance_m[order], self.vs30_m_s[order]
        inside = (distance_m >= known_m[0] - PLACE_M) & (distance_m <= known_m[-1] + PLACE_M)
        return np.where(inside, np.interp(distance_m, known_m, values), np.nan)


def _parse(text: str, layout: Layout | None) -> list[tuple[float, float]]:
    lines = text.split("\n")
    for number, line in enumerate(lines[:HEADER_LINES], 1):
        for delimiter in ",;\t| ":
            header = next(
                (cells for _, cells in read_rows(line.lstrip("# "), delimiter, number)), []
            )
            speed, place = (
                _column(header, _VS30),
                _column(header, _DISTANCE) or _column(header, _CHANNEL),
            )
            if speed and place:
                rows = read_rows("\n".join(lines[number:]), delimiter, number + 1)
                rows = [
                    (at, cells + [""] * len(header)) for at, cells in rows if is_data(cells, header)
                ]
                has_commas = delimiter != "," and any(
                    re.search(r",(\d\d?|\d{4,})\s*$", cell) for _, cells in rows for cell in cells
                )
                return [
                    _point(*row, len(header), place, speed, "," if has_commas else ".", layout)
                    for row in rows
                ]
    raise ConfigError("no header names its columns, as in distance_m,vs30_m_s")


def _column(header: list[str], name: re.Pattern[str]) -> tuple[int, re.Match[str]] | None:
    matches = (name.fullmatch(re.sub("[^a-z0-9]", "", cell.lower())) for cell in header)
    return next(((index, match) for index, match in enumerate(matches) if match), None)


def _point(
    line: int,
    cells: list[str],
    width: int,
    place: tuple[int, re.Match[str]],
    speed: tuple[int, re.Match[str]],
    mark: str,
    layout: Layout | None,
) -> tuple[float, float]:
    with located(f"line {line}"):
        if any(map(str.strip, cells[width:])):
            raise ConfigError("it has more cells than the header has names")
        position = fields.parse_number(cells[place[0]], mark)
        if place[1].re is _DISTANCE:
            position *= 1000 if place[1]["unit"] == "km" else 1
        elif layout is None or not 0 <= position < layout.channels:
            raise ConfigError(f"the store has no channel {position:g}")
        else:
            position = float(np.interp(position, np.arange(layout.channels), layout.distances_m))
        if fields.is_blank(cells[speed[0]]):
            return position, np.nan
        vs30_m_s = fields.parse_number(cells[speed[0]], mark) * (
            1000 if speed[1]["unit"] == "kms" else 1
        )
        if not _PLAUSIBLE_M_S[0] <= vs30_m_s <= _PLAUSIBLE_M_S[1]:
            raise ConfigError(
                f"no ground has a Vs30 of {vs30_m_s:g} m/s: for km/s, name it vs30_km_s"
            )
    return position, vs30_m_s
