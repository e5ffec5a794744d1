"""What InfluxDB is told. These names are public: docs/reference/influxdb.md lists them."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Gap
from streamdas.cable import Layout
from streamdas.metrics.line_protocol import Field, line

_MAX_BINS = 200
# Grafana gives a heatmap a row only for a bin that has a point, and closes up over the others.
_MAPPED = ("channels", "softening", "dvv", "noise_dvv")


def bin_width_m(layout: Layout) -> float:
    """The smallest of 1, 2, 5, 10... metres that holds a channel and makes few enough bins."""
    least_m = np.fmax(np.ptp(layout.distances_m) / _MAX_BINS, layout.spacing_m)
    widths_m = (step * 10.0**power for power in count() for step in (1, 2, 5))
    return next(width_m for width_m in widths_m if width_m >= least_m)


def profile_lines(
    measurement: str,
    tags: Mapping[str, str],
    time_ns: int,
    width_m: float,
    distances_m: NDArray[np.floating],
    **values: NDArray[np.floating],
) -> Iterator[str]:
    """Values along the cable, as the median of each bin."""
    for tag, fields in binned(width_m, distances_m, values, measurement):
        yield line(measurement, {**tags, "bin": tag}, fields, time_ns)


def binned(
    width_m: float,
    distances_m: NDArray[np.floating],
    values: Mapping[str, NDArray[np.floating]],
    measurement: str = "",
) -> Iterator[tuple[str, dict[str, Field]]]:
    """The tag and the fields of each bin with a value, or of all bins if they are mapped."""
    from streamdas.dsp.statistics import nan_quantile  # with numba, too slow for every command

    table = np.array(list(values.values()), float)
    if not len(distances_m):
        return
    if measurement in _MAPPED:
        distances_m, table = _unbroken(width_m, distances_m, table)
    numbers = np.floor(distances_m / width_m + 1e-9)
    firsts = np.append(0, np.flatnonzero(np.diff(numbers)) + 1)
    sizes = np.diff(firsts, append=len(numbers))
    medians = np.empty((len(firsts), len(table)))
    for size in np.unique(sizes):  # bins of one size are sorted together
        members = firsts[sizes == size, None] + np.arange(size)
        medians[sizes == size] = nan_quantile(table[:, members], 0.5).T
    known = np.isfinite(medians).any(axis=1)
    known |= measurement in _MAPPED and bool(known.any())
    starts_m = numbers[firsts[known]] * width_m
    for start_m, row in zip(starts_m.tolist(), medians[known].tolist(), strict=True):
        fields: dict[str, Field] = dict(zip(values, row, strict=True))
        fields["distance_m"] = start_m + width_m / 2
        yield _bin_tag(start_m), fields


def _unbroken(
    width_m: float, distances_m: NDArray[np.floating], table: NDArray[np.float64]
) -> tuple[NDArray[np.floating], NDArray[np.float64]]:
    """With unknown places put into each break, as far apart as the others."""
    steps_m = np.diff(distances_m)
    usual_m = max(width_m, float(np.median(steps_m))) if len(steps_m) else width_m
    for at in np.flatnonzero(steps_m > 1.5 * usual_m)[::-1]:
        added_m = np.arange(distances_m[at] + usual_m, distances_m[at + 1], usual_m)
        distances_m = np.insert(distances_m, at + 1, added_m)
        table = np.insert(table, [at + 1] * len(added_m), np.nan, axis=1)
    return distances_m, table


def gap_line(cable: str, gap: Gap, origin: str) -> str:
    fields: dict[str, Field] = {
        "duration_s": (gap.end_ns - gap.start_ns) / 1e9,
        "reason": gap.reason,
    }
    return line("gaps", {"cable": cable, "origin": origin}, fields, gap.start_ns)


def alert_line(cable: str, row: Mapping[str, Any]) -> str:
    """An alert's point, written again when it resolves."""
    # One earthquake can raise alerts of one kind in several places.
    place_m = row.get("place_m", row["start_m"])
    place = "" if place_m is None else _bin_tag(place_m)
    hidden = ("kind", "place_m")
    fields = {key: row[key] for key in row if key not in hidden and not key.endswith("_ns")}
    fields["active"] = int(row["resolved_ns"] is None)
    if row["resolved_ns"] is not None:
        fields["duration_s"] = (row["resolved_ns"] - row["time_ns"]) / 1e9
    return line(
        "alerts", {"cable": cable, "kind": row["kind"], "place": place}, fields, row["time_ns"]
    )


def alert_change_line(cable: str, series: str, row: Mapping[str, Any], time_ns: int) -> str:
    """An alert's whole state after a change, as a new point: InfluxDB 3 may undo an overwrite.

    `series` stays the same through the alert's life, and its times must increase.
    """
    hidden = ("kind", "place_m")
    fields = {key: row[key] for key in row if key not in hidden and not key.endswith("_ns")}
    fields["active"] = int(row["resolved_ns"] is None)
    tags = {"cable": cable, "kind": row["kind"], "alert": series}
    return line("alert_changes", tags, fields, time_ns)


def _bin_tag(distance_m: float) -> str:
    """Zero-padded, as tags sort as text."""
    return f"{round(distance_m):06d}"
