"""Records that other libraries hold in memory. None of those libraries is imported here."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import Record, axis_metres, cable_axis, positive, rows_of
from streamdas.times import NS_PER_S

ACCEPTED = (
    "a path, a DASCore Patch or Spool, an ObsPy Stream, an xarray or xdas array, or a NumPy array "
    "[time, channel] with rate_hz and spacing_m"
)
_KINDS = {
    ("dascore", "Patch"): "patch",
    ("dascore", "BaseSpool"): "spool",
    ("obspy", "Stream"): "stream",
    ("obspy", "Trace"): "trace",
    ("xarray", "DataArray"): "labelled",
    ("xarray", "Dataset"): "dataset",
    ("xdas", "DataArray"): "labelled",
    ("xdas", "DataSequence"): "sequence",
    ("numpy", "ndarray"): "array",
}


def kind_of(source: object) -> str | None:
    """None for what cannot be read."""
    names = ((one.__module__.partition(".")[0], one.__name__) for one in type(source).__mro__)
    return next((_KINDS[name] for name in names if name in _KINDS), None)


def time_ns(moment: Any) -> int:
    """From text, a datetime, a `numpy.datetime64`, a `UTCDateTime` or nanoseconds, in UTC."""
    if isinstance(moment, int | np.integer):
        return int(moment)
    if isinstance(moment, np.datetime64):
        return int(moment.astype("M8[ns]").astype(np.int64))
    if isinstance(moment, datetime):
        since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
        return 1000 * (since // timedelta(microseconds=1)) + getattr(moment, "nanosecond", 0)
    if isinstance(moment, str):
        from streamdas.catalogue.dates import parse_time

        return parse_time(moment, exact=False)
    if type(moment).__name__ == "UTCDateTime":
        return int(moment.ns)
    raise TypeError(
        "a time is ISO 8601 text, a datetime, a numpy.datetime64, a UTCDateTime or integer "
        f"nanoseconds, not {type(moment).__name__}"
    )


def records_in(source: Any, settings: SourceSettings, start_ns: int) -> Iterator[Record]:
    """`start_ns` dates what has no dates of its own."""
    match kind_of(source):
        case "spool":
            for patch in source.sort("time") if len(source) > 1 else source:
                yield from records_in(patch, settings, start_ns)
        case "sequence":
            for array in source:
                yield from records_in(array, settings, start_ns)
        case "dataset":
            names = [name for name, one in source.data_vars.items() if one.ndim == 2]
            if len(names := [settings.dataset] if settings.dataset in names else names) != 1:
                raise SourceError(f"the Dataset has {len(names)} arrays of two axes: pass one")
            yield from records_in(source[names[0]], settings, start_ns)
        case "patch":
            coords = {name: source.get_coord(name) for name in source.dims}
            axes = {name: (one.values, str(one.units or "")) for name, one in coords.items()}
            yield _labelled(source.data, axes, source.attrs.model_dump(), settings, start_ns)
        case "labelled":
            yield _from_data_array(source, settings, start_ns)
        case "stream" | "trace" as kind:
            yield from _from_traces([source] if kind == "trace" else list(source), settings)
        case _:
            yield _bare(source, settings, start_ns)


def _bare(array: NDArray[Any], settings: SourceSettings, start_ns: int) -> Record:
    if array.ndim != 2:
        raise ValueError(f"an array must be [time, channel], not of shape {array.shape}")
    if settings.sample_rate_hz is None or settings.channel_spacing_m is None:
        raise TypeError("a NumPy array needs rate_hz and spacing_m, as in rate_hz=100, spacing_m=4")
    data = _filled(array.T if settings.axes == "channel,time" else array)
    clock = Clock.regular(start_ns, len(data), 1 / settings.sample_rate_hz)
    distances_m = settings.channel_spacing_m * np.arange(data.shape[1], dtype=np.float64)
    return Record(clock, distances_m, None, None, None, rows_of(data))


def _from_data_array(array: Any, settings: SourceSettings, start_ns: int) -> Record:
    axes: dict[str, tuple[NDArray[Any] | None, str]] = {}
    for name in array.dims:
        own = array.coords[name] if name in array.coords else None  # noqa: SIM401
        unit = str(getattr(own, "attrs", {}).get("units", ""))
        plain = str(name).lower().removesuffix("_m").removesuffix("_s")
        axes[plain] = (None if own is None else np.asarray(own.values), unit)
    labels = {"data_type": units.label_in(str(array.name or ""))} | dict(array.attrs or {})
    return _labelled(array, axes, labels, settings, start_ns)


def _labelled(
    array: Any,
    axes: Mapping[str, tuple[NDArray[Any] | None, str]],
    labels: dict[str, Any],
    settings: SourceSettings,
    start_ns: int,
) -> Record:
    """`axes` has each one's values and unit, in the array's order."""
    axis, is_time_first = cable_axis(tuple(axes)), next(iter(axes)) == "time"
    rows, channels = array.shape if is_time_first else array.shape[::-1]
    (times, time_unit), (places, place_unit) = axes["time"], axes[axis]
    if times is None:
        if settings.sample_rate_hz is None:
            raise TypeError("its time axis has no values: give rate_hz")
        clock = Clock.regular(start_ns, rows, 1 / settings.sample_rate_hz)
    elif times.dtype.kind == "M":
        clock = Clock.stamped(dates.stamps_ns(times))
    elif times.dtype.kind == "m":
        clock = Clock.stamped(start_ns + dates.stamps_ns(times))
    elif settings.sample_rate_hz and not time_unit and len(times) > 1 and all(np.diff(times) == 1):
        step_s = 1 / settings.sample_rate_hz  # they are sample numbers
        clock = Clock.regular(start_ns + round(float(times[0]) * step_s * NS_PER_S), rows, step_s)
    else:
        elapsed_ns = times.astype(float) * units.seconds_per(time_unit) * NS_PER_S
        clock = Clock.stamped(start_ns + np.rint(elapsed_ns).astype(np.int64))
    if places is None:
        axis, places = "channel", np.arange(channels)
    if gauge_m := positive(labels.get("gauge_length")):
        gauge_m *= units.metres_per(str(labels.get("gauge_length_units") or ""))
    gauge_m = settings.gauge_length_m or gauge_m
    label, unit = labels.get("data_type"), labels.get("data_units") or labels.get("units")

    def read(first: int, end: int) -> NDArray[Any]:
        """A part at a time, since xarray and xdas may not have loaded it."""
        return np.asarray(array[first:end]) if is_time_first else np.asarray(array[:, first:end]).T

    meaning = units.meaning(str(label or ""), str(unit or ""), gauge_m, settings.quantity)
    return Record(clock, axis_metres(axis, places, place_unit, settings), gauge_m, *meaning, read)


def _from_traces(traces: list[Any], settings: SourceSettings) -> Iterator[Record]:
    """Channels are NaN where they have no samples."""
    from streamdas.sources.files.formats.miniseed import channel_numbers, spans_ns

    if len(steps_s := {float(trace.stats.delta) for trace in traces}) != 1:
        raise SourceError("the Stream's traces differ in rate" if traces else "the Stream is empty")
    (step_s,), names = steps_s, {trace.id for trace in traces}
    if all("distance" in trace.stats for trace in traces) and not settings.channel_spacing_m:
        keys = [float(trace.stats.distance) for trace in traces]
        distances_m = places = np.unique(keys)
    else:
        numbers = channel_numbers(names)
        # Traces made by hand often have no codes at all, and then their order tells them apart.
        is_unnamed = names == {"..."} and len({one.stats.starttime.ns for one in traces}) == 1
        keys = [at if is_unnamed else numbers[one.id] for at, one in enumerate(traces)]
        if len(places := np.unique(keys)) > 1 and settings.channel_spacing_m is None:
            raise TypeError("a Stream needs spacing_m, or stats.distance in metres on each trace")
        distances_m = axis_metres("channel", places, "", settings)
    about = traces[0].stats.get("das", {})
    gauge_m = settings.gauge_length_m or about.get("gauge_length_m")
    meaning = units.meaning(
        about.get("quantity", ""), about.get("units", ""), gauge_m, settings.quantity
    )
    for first_ns, last_ns in spans_ns(traces):
        data = np.full((round((last_ns - first_ns) / step_s / NS_PER_S) + 1, len(places)), np.nan)
        for trace, column in zip(traces, np.searchsorted(places, keys), strict=True):
            if first_ns <= (own_ns := trace.stats.starttime.ns) <= last_ns:
                row = round((own_ns - first_ns) / step_s / NS_PER_S)
                data[row : row + len(trace), column] = _filled(trace.data)[: len(data) - row]
        clock = Clock.regular(first_ns, len(data), step_s)
        yield Record(clock, distances_m, gauge_m, *meaning, rows_of(data))


def _filled(array: NDArray[Any]) -> NDArray[Any]:
    return np.ma.filled(array.astype(float), np.nan) if np.ma.isMaskedArray(array) else array
