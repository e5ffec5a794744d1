"""An earthquake's soil verdicts and their evidence, as the dashboard and the report show them."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from streamdas.block import Block
from streamdas.cable import PLACE_M
from streamdas.events.event import Event
from streamdas.soil.result import Doubles, SoilEvidence
from streamdas.store.database import Database
from streamdas.store.earthquakes.traces import read_traces
from streamdas.times import NS_PER_S

Columns = dict[str, NDArray[Any]]

VERDICTS = ("softened", "possible", "held", "unknown")
NOT_JUDGED = "measured by an earlier release: `streamdas reanalyse` gives it a verdict"

_LEAST_PROMINENCE, _MOST_RESONANCES = 0.25, 3
_SAME_PEAK = 0.2  # in the logarithm of frequency
_CYCLES, _WINDOW_LIMITS_S, _USUAL_F0_HZ = 20, (2.0, 16.0), 3.0
_FREQUENCIES, _MOST_WINDOWS = 140, 200


@dataclass(frozen=True, eq=False)
class Spectrogram:
    after_onset_s: Doubles
    frequency_hz: Doubles
    level_db: Doubles
    """`[frequency, time]`, over each window's smooth trend. NaN is unknown."""
    window_s: float
    channels: int


def with_reasons(softening: Columns) -> Columns:
    """The table `softening`, in which every unknown verdict says why."""
    is_bare = (softening["verdict"] == "unknown") & ~softening["reason"].astype(bool)
    return softening | {"reason": np.where(is_bare, NOT_JUDGED, softening["reason"])}


def tally(softening: Columns) -> dict[str, Any]:
    """How many places have each verdict, and why the unknown are so."""
    found = with_reasons(softening)
    counts = {name: int((found["verdict"] == name).sum()) for name in VERDICTS}
    reasons = commonest(found["reason"][found["verdict"] == "unknown"])
    return {"places": len(found["verdict"]), **counts, "reasons": reasons}


def commonest(reasons: NDArray[Any]) -> list[dict[str, Any]]:
    counts = Counter(reason for reason in reasons.tolist() if reason)
    return [{"reason": reason, "places": count} for reason, count in counts.most_common()]


def stretches(distance_m: Doubles, **labels: NDArray[Any]) -> list[dict[str, Any]]:
    """Runs of neighbouring places that agree in every label.

    >>> stretches(np.array([10.0, 35, 60]), ready=np.array([True, True, False]))[0]
    {'start_m': -2.5, 'end_m': 47.5, 'ready': True}
    """
    half_m = max(float(np.median(np.diff(distance_m))) if len(distance_m) > 1 else 0, PLACE_M) / 2
    rows = zip(distance_m.tolist(), *(one.tolist() for one in labels.values()), strict=True)
    found = []
    for shared, run in groupby(rows, key=lambda row: row[1:]):
        at_m = [row[0] for row in run]
        ends = {"start_m": at_m[0] - half_m, "end_m": at_m[-1] + half_m}
        found.append(ends | dict(zip(labels, shared, strict=True)))
    return found


def resonances_hz(evidence: SoilEvidence, f0_hz: float) -> list[float]:
    """The fundamental, and the reference's next clear peaks above it."""
    if not np.isfinite(f0_hz):
        return []
    known = np.isfinite(evidence.reference)
    peaks, _ = signal.find_peaks(evidence.reference[known], prominence=_LEAST_PROMINENCE)
    peaks_hz = evidence.frequency_hz[known][peaks]
    overtones_hz = peaks_hz[np.log(peaks_hz / f0_hz) > _SAME_PEAK].tolist()
    return [float(f0_hz), *overtones_hz][:_MOST_RESONANCES]


def spectrogram_at(
    database: Database, event: Event, distance_m: float, f0_hz: float
) -> Spectrogram | None:
    """Of a place and its two neighbours. None if it would be the neighbours' alone."""
    traces = read_traces(database, event, distance_m, 1.5 * PLACE_M)
    own = (np.abs(traces.layout.distances_m - distance_m) <= PLACE_M / 2) & ~traces.clipped
    has_data = np.isfinite(traces.data[:, own]).any()
    return _spectrogram(traces, event.onset_ns, f0_hz) if has_data else None


def _spectrogram(traces: Block, onset_ns: int, f0_hz: float) -> Spectrogram | None:
    """The mean spectrum of the channels that neither died nor clipped.

    A window holds twenty periods of the resonance. Each loses a parabola in log frequency, which
    takes out the loudness and the source, so that weak and strong shaking show the same peaks.
    """
    rate_hz = float(traces.rate_hz)
    middle_hz = f0_hz if np.isfinite(f0_hz) else _USUAL_F0_HZ
    size = round(float(np.clip(_CYCLES / middle_hz, *_WINDOW_LIMITS_S)) * rate_hz)
    data = traces.data[:, ~traces.clipped & np.isfinite(traces.data).any(axis=0)].astype(float)
    if len(data) < size:
        return None
    top_hz = min(0.4 * rate_hz, 3.5 * middle_hz if np.isfinite(f0_hz) else np.inf)
    frequency_hz = np.geomspace(
        min(middle_hz, top_hz) / (2 if np.isfinite(f0_hz) else 4), top_hz, _FREQUENCIES
    )
    step = max(size // 8, (len(data) - size) // _MOST_WINDOWS)
    starts, rows = np.arange(0, len(data) - size + 1, step), np.arange(size)
    waves = np.exp(-2j * np.pi * frequency_hz[:, None] * rows / rate_hz) * np.hanning(size)
    level_db = np.full((_FREQUENCIES, len(starts)), np.nan)
    log_hz = np.log(frequency_hz)
    for column, start in enumerate(starts):
        window = data[start : start + size]
        window = window[:, np.ptp(window, axis=0) > 0]  # a gap's NaN fails this too
        if window.size:
            power = np.abs(waves @ (window - window.mean(axis=0))) ** 2
            level = 10 * np.log10((power / power.mean(axis=0)).mean(axis=1) + 1e-30)
            level_db[:, column] = level - np.polyval(np.polyfit(log_hz, level, 2), log_hz)
    after_s = (traces.start_ns - onset_ns) / NS_PER_S + (starts + (size - 1) / 2) / rate_hz
    return Spectrogram(after_s, frequency_hz, level_db, size / rate_hz, data.shape[1])
