"""Results in the formats that other tools read. Each writer is imported only when it is used."""

import difflib
import math
from dataclasses import dataclass
from pathlib import Path

from streamdas.errors import ConfigError, StoreError
from streamdas.noise.stacker import KINDS
from streamdas.outputs.destination import file_output, folder_output, text_output
from streamdas.outputs.results import Results
from streamdas.outputs.text_tables import write_csv, write_json
from streamdas.store.tables import TABLES

_ARRAYS = {"waveforms": ("mseed", "dasdae")} | dict.fromkeys(KINDS, ("segy", "sac"))
_SPELLINGS = {"xml": "quakeml", "qml": "quakeml", "miniseed": "mseed", "sgy": "segy"}
_SPELLINGS |= dict.fromkeys(["h5", "hdf5", "dascore"], "dasdae")
_FORMATS = {"csv", "json", "geojson", "quakeml", "mseed", "dasdae", "segy", "sac"}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `streamdas export`."""

    what: str
    form: str | None = None
    output: Path | None = None
    event_id: str | None = None
    distance_m: float | None = None
    phase_weighted: bool = False


def export(folder: Path, request: Request) -> list[str]:
    """Write it, and return what the user should know of the result."""
    form = _format(request)
    if request.what not in KINDS and (request.distance_m is not None or request.phase_weighted):
        raise ConfigError(f"--distance and --phase-weighted are for {' and '.join(KINDS)} only")
    with Results(folder) as results:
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
    form = _SPELLINGS.get(form, form)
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
        from streamdas.outputs.exports.quakeml import catalogue

        document = catalogue(results, event_id, with_s=name == "picks")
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

    events = results.events(request.event_id)
    if len(events) != 1:
        raise ConfigError(
            f"choose one of the {len(events)} events with --event ID: "
            "`streamdas export events` lists them"
        )
    block = results.record(events[0].event_id).block
    with file_output(request.output) as draft:
        if form == "mseed":
            write_miniseed(block, draft)
        else:
            coordinates = results.coordinates(events[0].epoch_id, block.layout.distances_m)
            write_dasdae(block, coordinates, draft)
    notes = [] if block.calibrated else ["the data is uncalibrated: its scale is unknown"]
    return notes + [f"{block.clipped.sum()} channels clipped"] * bool(block.clipped.any())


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
