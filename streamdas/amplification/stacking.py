"""From channels to places, by median stacking."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from streamdas.amplification.grid import Grid
from streamdas.dsp.statistics import nan_quantile
from streamdas.events.record import EventRecord
from streamdas.unknown import Unknown

_HIGH_PASS_SHARE = 0.6  # of the lowest frequency measured
_TILE_CHANNELS = 48
_LEVEL_S = 2.0
_STEADY_RATIO = 2.0
_LOUD_RATIO = 2.0


def excuse_steady_noise(record: EventRecord, unknown: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Channels whose peak is spoilt only by steady noise are kept: its spectrum is subtracted."""
    rows = round(_LEVEL_S * record.rate_hz)
    before = record.onset_row // rows
    if before < 2 or not (unknown == Unknown.DISTURBED).any():
        return unknown
    starts = range(record.onset_row % rows, record.end_row - rows + 1, rows)
    levels = np.array([record.block.data[start : start + rows].std(axis=0) for start in starts])
    floor = np.fmin.reduce(levels)
    steady = ~(levels > _STEADY_RATIO * floor)
    loud = floor > _LOUD_RATIO * nan_quantile(floor, 0.5)
    excused = (unknown == Unknown.DISTURBED) & np.where(loud, steady[:before].all(0), steady.all(0))
    return np.where(excused, np.uint8(Unknown.NO), unknown)


def stack_places(
    data: NDArray[np.float32], channel_unknown: NDArray[np.uint8], grid: Grid
) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """`[place, time]` medians of the sound channels, NaN in gaps, and why a place has none."""
    traces = np.full((len(grid.distance_m), len(data)), np.nan, np.float32)
    unknown = np.zeros(len(traces), np.uint8)
    low, near = 0, data.T[:0]
    for place, (first, end) in enumerate(pairwise(grid.channel_edges)):
        if end > low + len(near):  # one channel at a time would wait for memory at every sample
            low, near = first, data[:, first : max(end, first + _TILE_CHANNELS)].copy().T
        reasons = channel_unknown[first:end]
        unknown[place] = _reason(reasons)
        if not unknown[place]:
            traces[place] = _median(near[first - low + np.flatnonzero(reasons == Unknown.NO)])
    return traces, unknown


def remove_drift(traces: NDArray[np.float32], rate_hz: float, low_hz: float) -> None:
    """High-pass in place. It is causal, so no earthquake leaks into the noise before it."""
    sections = signal.butter(4, _HIGH_PASS_SHARE * low_hz, "highpass", fs=rate_hz, output="sos")
    for tile in np.array_split(traces, len(traces) // 32 + 1):
        missing = np.isnan(tile)
        known = np.where(missing, np.float32(0), tile)
        # Starting from the level of its first second, the filter has no step to ring at.
        head = slice(None if missing.any() else int(rate_hz))
        start = ~missing[:, head] & (np.cumsum(~missing[:, head], 1, np.int32) <= rate_hz)
        known -= (np.vecdot(known[:, head], start) / np.maximum(start.sum(axis=1), 1))[:, None]
        known[missing] = 0
        tile[:] = signal.sosfilt(sections, known)
        tile[missing] = np.nan


def _reason(reasons: NDArray[np.uint8]) -> Unknown:
    counts = np.bincount(reasons, minlength=len(Unknown))
    if counts[Unknown.CLIPPED]:  # the channels left would be the weakest ones
        return Unknown.CLIPPED
    if counts[Unknown.DISTURBED] >= max(counts[Unknown.NO], 1):
        return Unknown.DISTURBED
    return Unknown.NO if counts[Unknown.NO] else Unknown.NO_DATA


def _median(channels: NDArray[np.float32]) -> NDArray[np.float32]:
    """Of the channels with the fewest gaps: the same ones throughout, to keep one noise level."""
    if (missing := np.isnan(channels)).any():
        gaps = missing.sum(axis=1)
        channels = channels[gaps == gaps.min()]
    rows = list(channels)
    # A sorting network: far faster than sorting a handful of values for each sample.
    for turn in range(len(rows)):
        for low in range(turn % 2, len(rows) - 1, 2):
            pair = rows[low : low + 2]
            rows[low : low + 2] = np.minimum(*pair), np.maximum(*pair)
    return (rows[(len(rows) - 1) // 2] + rows[len(rows) // 2]) / 2
