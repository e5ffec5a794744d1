"""An H/V curve from a file: a table, Geopsy's .hv, or the record of a three-component station."""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from streamdas.config import HvSettings
from streamdas.errors import ConfigError
from streamdas.geometry.fields import is_blank, parse_number
from streamdas.geometry.survey import located
from streamdas.geometry.table import read_rows
from streamdas.site.hv.curve import HvCurve
from streamdas.text import decode_text, read_bounded

log = logging.getLogger(__name__)

_MAX_BYTES = 256 * 2**20
_MINISEED = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]")
_NAMES = {"frequency": "frequency_hz", "freq": "frequency_hz", "average": "ratio", "hv": "ratio"}
_NAMES |= {"h_v": "ratio", "hvsr": "ratio"}
_NUMBERS = ("frequency_hz", "ratio", "std_factor", "max", "windows", "distance_m", "velocity_m_s")
_ASSUMED_FACTOR, _ASSUMED_WINDOWS, _MOST_WINDOWS = 1.3, 30, 10_000


def read_hv_file(path: Path, settings: HvSettings) -> dict[float | None, HvCurve]:
    """The curve at each `distance_m`, or under None. Raises `ConfigError`."""
    raw = read_bounded(path, _MAX_BYTES)
    with located(str(path)):
        if _MINISEED.match(raw):
            from streamdas.sources.files.formats.miniseed import read_traces

            return {None: station_hv(read_traces(path), settings)}
        places: dict[float | None, list[dict[str, float]]] = {}
        for row in _rows(text := decode_text(raw, fallback="cp1252")):
            places.setdefault(row.get("distance_m"), []).append(row)
        if not places:
            raise ConfigError("it has no row with a frequency and a ratio")
        stated = re.search(r"Number of windows\s*=\s*(\d+)", text)
        windows = int(stated[1]) if stated else None
        return {at_m: _curve(rows, windows, settings) for at_m, rows in places.items()}


def station_hv(stream: Any, settings: HvSettings) -> HvCurve:
    """Of an ObsPy stream with a vertical and two horizontals that share one response."""
    from streamdas.site.hv.ratios import three_component_hv

    names = sorted({trace.id for trace in stream}, key=lambda name: name.endswith("Z"))
    rates_hz = {trace.stats.sampling_rate for trace in stream}
    if [name.endswith("Z") for name in names] != [False, False, True] or len(rates_hz) > 1:
        raise ConfigError("H/V needs one station's vertical and two horizontals, at one rate")
    stream = stream.copy().merge()
    start, end = max(t.stats.starttime for t in stream), min(t.stats.endtime for t in stream)
    if start >= end:
        raise ConfigError("the three components were not recorded at the same time")
    by_name = {trace.id: trace.data for trace in stream.trim(start, end)}
    length = min(map(len, by_name.values()))
    one, other, vertical = (by_name[name][:length] for name in names)
    return three_component_hv(one, other, vertical, rates_hz.pop(), settings)


def _rows(text: str) -> list[dict[str, float]]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        delimiter = next((mark for mark in "\t;," if mark in line), " ")
        cells = (
            re.sub(r"\W+", "_", one.lower()).strip("_")
            for one in line.lstrip("# ").split(delimiter)
        )
        header = [_NAMES.get(cell, cell) for cell in cells if cell or delimiter != " "]
        if {"frequency_hz", "ratio"} <= {*header}:
            rows = read_rows("\n".join(lines[number:]), delimiter, number + 1)
            found = (
                _row(at, dict(zip(header, cells, strict=False)), delimiter)
                for at, cells in rows
                if cells and not cells[0].startswith("#")
            )
            return [row for row in found if {"frequency_hz", "ratio"} <= row.keys()]
    raise ConfigError("it is not miniSEED, and no header names frequency_hz and ratio")


def _row(line: int, cells: dict[str, str], delimiter: str) -> dict[str, float]:
    row: dict[str, float] = {
        name: float(cells[name].strip().lower() in ("true", "1"))
        for name in ("velocity_measured", "calibrated")
        if name in cells
    }
    with located(f"line {line}"):
        for name in _NUMBERS:
            if not is_blank(cell := cells.get(name, "")):
                row[name] = parse_number(cell, "," if "," in cell and delimiter != "," else ".")
                if name != "distance_m" and not row[name] > 0:
                    raise ConfigError(f"its {name}, {cell.strip()}, is not positive")
    return row


def _curve(rows: list[dict[str, float]], windows: int | None, settings: HvSettings) -> HvCurve:
    """With windows made up to have the stated mean and scatter, which is all that is fitted."""
    rows = sorted(
        {row["frequency_hz"]: row for row in rows}.values(), key=lambda r: r["frequency_hz"]
    )

    def column(name: str) -> Any:
        return np.array([row.get(name, np.nan) for row in rows])

    factor = np.where(
        np.isnan(column("max")), column("std_factor"), column("max") / column("ratio")
    )
    if np.isnan(factor).all():
        log.warning("the H/V curve has no std_factor: taken as %g", _ASSUMED_FACTOR)
    if not (windows or "windows" in rows[0]):
        log.warning("the H/V curve does not say how many windows: taken as %d", _ASSUMED_WINDOWS)
    count = min(int(windows or rows[0].get("windows", _ASSUMED_WINDOWS)), _MOST_WINDOWS)
    swings = np.linspace(-1, 1, count)
    swings = swings / swings.std(ddof=1) if count > 1 else 0 * swings
    is_ours = "velocity_measured" in rows[0]
    return HvCurve(
        frequency_hz=column("frequency_hz"),
        log_ratios=np.log(column("ratio"))
        + np.outer(swings, np.log(np.nan_to_num(factor, nan=_ASSUMED_FACTOR))),
        window_s=settings.window_s,
        summed=is_ours,
        calibrated=bool(rows[0].get("calibrated", True)),
        assumed_m_s=np.where(column("velocity_measured") == 0, column("velocity_m_s"), np.nan),
    )
