"""Results in the formats that other tools read. Each writer is imported only when it is used."""

from __future__ import annotations

import difflib
import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from streamdas.errors import ConfigError, StoreError
from streamdas.noise.kinds import KINDS
from streamdas.outputs.destination import file_output, folder_output, text_output
from streamdas.outputs.results import Results, has_history
from streamdas.outputs.text_tables import write_csv, write_json
from streamdas.outputs.time_range import TimeRange
from streamdas.store import provenance
from streamdas.store.epochs import gain_of, left_out_of
from streamdas.store.observatory.periods import Period, list_periods
from streamdas.store.tables import TABLES

if TYPE_CHECKING:
    from streamdas.config import ObservatorySettings

_ARRAYS = {"waveforms": ("mseed", "dasdae")} | dict.fromkeys(KINDS, ("segy", "sac"))
_ARRAYS["stations"] = ("stationxml", "das-metadata")
_OF_STATIONS = {"xml": "stationxml", "json": "das-metadata", "dasmetadata": "das-metadata"}
_MOST_STATION_BYTES = 2**30
_SPELLINGS = {"xml": "quakeml", "qml": "quakeml", "miniseed": "mseed", "sgy": "segy"}
_SPELLINGS |= dict.fromkeys(["h5", "hdf5", "dascore"], "dasdae")
_FORMATS = {
    "csv",
    "json",
    "geojson",
    "quakeml",
    "mseed",
    "dasdae",
    "segy",
    "sac",
    *_ARRAYS["stations"],
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `streamdas export`."""

    what: str
    form: str | None = None
    output: Path | None = None
    event_id: str | None = None
    distance_m: float | None = None
    phase_weighted: bool = False
    time_range: TimeRange = field(default_factory=TimeRange)
    observatory: ObservatorySettings | None = None
    """Unset: as the monitor last ran."""


def export(folder: Path, request: Request) -> list[str]:
    """Write it, and return what the user should know of the result."""
    form = _format(request)
    if request.what not in KINDS and (request.distance_m is not None or request.phase_weighted):
        raise ConfigError(f"--distance and --phase-weighted are for {' and '.join(KINDS)} only")
    is_present = request.what in KINDS or (request.what in TABLES and not has_history(request.what))
    if is_present and not request.time_range.is_all:
        raise ConfigError(
            f"{request.what} says how things stand now, so --since and --until do not apply to it"
        )
    with Results(folder, request.time_range) as results:
        if request.what == "stations":
            return _stations(results, request, form)
        if request.what in KINDS:
            return _stack(results, request, form)
        if request.what == "waveforms":
            return _waveforms(results, request, form)
        return _table(results, request, form)


def formats_of(what: str) -> tuple[str, ...]:
    """The default comes first."""
    if what in _ARRAYS:
        return _ARRAYS[what]
    if what not in TABLES:
        known = [*TABLES, *_ARRAYS]
        nearest = difflib.get_close_matches(what, known, n=1, cutoff=0)[0]
        raise ConfigError(
            f"there is no table {what!r}; the nearest is {nearest}, of {', '.join(known)}"
        )
    names = TABLES[what].names
    placed = "distance_m" in names or "start_m" in names
    return ("csv", "json") + ("geojson",) * placed + ("quakeml",) * (what in ("events", "picks"))


def _format(request: Request) -> str:
    offered = formats_of(request.what)
    asked = request.form or (request.output.suffix[1:] if request.output else "")
    form = asked.lower().replace("-", "")
    form = (_OF_STATIONS if request.what == "stations" else _SPELLINGS).get(form, form)
    if request.form is None and form not in _FORMATS:
        return offered[0]
    if form not in offered:
        raise ConfigError(
            f"there is no format {asked!r} for {request.what}: they are {', '.join(offered)}"
        )
    return form


def _table(results: Results, request: Request, form: str) -> list[str]:
    name, event_id = request.what, request.event_id
    if form == "quakeml":
        from streamdas.outputs.exports.quakeml import QuakeMl

        events = [one for one in results.events(event_id) if request.time_range.holds(one.onset_ns)]
        writer = QuakeMl(results.database, _observatory(results, request))
        document = writer.document(events, "all" if name == "picks" else "few")
        with text_output(request.output) as out:
            out.write(document)
        return []
    parts = results.parts(name, event_id)
    with text_output(request.output) as out:
        if form != "geojson":
            (write_csv if form == "csv" else write_json)(TABLES[name].names, parts, out)
            return []
        from streamdas.outputs.exports.geojson import write_geojson

        unplaced = write_geojson(results, name, parts, out)
    note = f"{unplaced} features have no coordinates, so no geometry: see cable.geometry"
    return [note] if unplaced else []


def _waveforms(results: Results, request: Request, form: str) -> list[str]:
    from streamdas.outputs.exports.waveforms import write_dasdae, write_miniseed

    settings, events = _observatory(results, request), results.events(request.event_id)
    has_both_ends = None not in (request.time_range.since_ns, request.time_range.until_ns)
    if request.event_id is None and has_both_ends and settings.is_continuous and form == "mseed":
        return _continuous(results, request, settings)
    if len(events) != 1:
        raise ConfigError(
            f"choose one of the {len(events)} events with --event ID: "
            "`streamdas export events` lists them"
        )
    block = results.record(events[0].event_id).block
    if request.event_id is not None and not request.time_range.is_all:
        block = request.time_range.part_of(block)
    with file_output(request.output) as draft:
        if form == "mseed":
            left_out = left_out_of(results.database, events[0].epoch_id)
            write_miniseed(block, draft, settings, left_out)
        else:
            coordinates = results.coordinates(events[0].epoch_id, block.layout.distances_m)
            write_dasdae(block, coordinates, draft)
    notes = [] if block.calibrated else ["the data is uncalibrated: its scale is unknown"]
    if form == "mseed" and gain_of(results.database, events[0].epoch_id) != 1:
        notes.append("these samples are at the corrected scale: do not remove the sensitivity")
    return notes + [f"{block.clipped.sum()} channels clipped"] * bool(block.clipped.any())


def _continuous(results: Results, request: Request, settings: ObservatorySettings) -> list[str]:
    from streamdas.observatory.stations import stations_of
    from streamdas.outputs.fdsn.waveforms import station_records

    since_ns, until_ns = request.time_range.ends_ns
    span_ns, size = (since_ns, until_ns - 2000), 0
    with file_output(request.output) as draft, draft.open("wb") as file:
        for period in _periods(results):
            stations = stations_of(period.epoch, settings, period.left_out)
            size += file.write(
                station_records(results.database, period, stations, span_ns, _MOST_STATION_BYTES)
            )
        if not size:
            raise StoreError(f"the stations have no samples from {request.time_range.text}")
    return ["these are the virtual stations: --event ID gives every channel of an earthquake"]


def _stations(results: Results, request: Request, form: str) -> list[str]:
    from streamdas.outputs.fdsn.das_metadata import das_metadata
    from streamdas.outputs.fdsn.inventory import station_periods, station_xml

    if request.event_id is not None:
        raise ConfigError("stations are not by event: use --since and --until")
    settings, periods = _observatory(results, request), _periods(results)
    if form == "das-metadata":
        document, notes = das_metadata(periods, results.cable, settings)
        text = json.dumps(document, indent=1) + "\n"
    elif listed := station_periods(periods, settings):
        text = station_xml(listed, results.cable, settings.agency)
        unplaced = sum(one.degrees is None for one in listed)
        notes = [f"{unplaced} stations have no coordinates: see cable.geometry"] * bool(unplaced)
        if any(one.sensitivity is None for one in listed):
            notes.append("uncalibrated data has no sensitivity: see source.scale")
    else:
        raise ConfigError("no station of [observatory] is on the cable")
    with text_output(request.output) as out:
        out.write(text)
    return notes


def _periods(results: Results) -> list[Period]:
    since_ns, until_ns = results.time_range.ends_ns
    found = [
        period
        for period in list_periods(results.database)
        if period.start_ns < until_ns and (period.end_ns is None or period.end_ns > since_ns)
    ]
    if not found:
        raise StoreError(f"the store has had no data from {results.time_range.text}")
    return found


def _observatory(results: Results, request: Request) -> ObservatorySettings:
    from streamdas.config import ObservatorySettings

    if request.observatory is not None:
        return request.observatory
    last = provenance.last_run(results.database)[0]
    return last.observatory if last else ObservatorySettings()


def _stack(results: Results, request: Request, form: str) -> list[str]:
    from streamdas.outputs.exports.gathers import write_sac, write_segy

    if request.event_id is not None:
        raise ConfigError(f"{request.what} are of noise, not by event")
    if request.distance_m is not None and not math.isfinite(request.distance_m):
        raise ConfigError("--distance takes metres along the fibre")
    stack = results.stack(request.what, request.distance_m)
    if not stack.counts.any():
        raise StoreError(f"the {request.what} asked for are empty: no pair of channels was usable")
    write, output = (write_segy, file_output) if form == "segy" else (write_sac, folder_output)
    with output(request.output) as draft:
        write(stack, request.what, request.phase_weighted, draft)
    return []
