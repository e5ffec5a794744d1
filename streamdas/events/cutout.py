"""Finding the one earthquake in a cut-out, which may begin at any time before it.

The detector must be sure that there is an earthquake. Here somebody has said so, and only its
onset is wanted. The median over channels follows what the whole cable shares, so a vehicle or a
bad channel does not move it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from streamdas.block import Block
from streamdas.dsp.statistics import nan_mean, nan_quantile, running_median

_BAND_HZ = (2.0, 30.0)
_TICK_S = 0.1
_AFTER, _BEFORE, _LEAST_BEFORE, _PHASE = 5, 30, 3, 50  # in ticks
_LONGEST_S_MINUS_P_S = 60.0
_LEAST_RISE, _RISE_SIGMAS = np.log(1.8), 6.0  # of the energy's logarithm
_STAYS_UP = np.log(1.2)
_STRONG, _LONGEST_S = np.log(25), 780.0
_SHAKEN_RATIO = 4.0
_MOST_CHANNELS = 200


@dataclass(frozen=True)
class CutoutOnset:
    onset_ns: int
    strongest_ns: int
    """When its strongest phase begins."""
    n_channels: int
    """Those on which it clearly rises above what came before."""
    is_clear: bool
    """If not, the onset is only a time shortly before the strongest shaking."""
    last_strong_ns: int = 0
    """When it last shook at a fifth of its largest amplitude."""


def find_onset(block: Block) -> CutoutOnset:
    """The strongest arrival, followed back through the earlier ones whose coda leads up to it."""
    rows = max(round(_TICK_S * float(block.rate_hz)), 1)
    stride = -(-block.layout.channels // _MOST_CHANNELS)
    energy = _energy(block.data[:, ::stride], float(block.rate_hz), rows)
    with np.errstate(divide="ignore", invalid="ignore"):
        level = np.log(nan_quantile(energy / nan_quantile(energy.T, 0.5), 0.5))
    if len(level) <= _AFTER + _LEAST_BEFORE or not np.isfinite(level).any():
        return CutoutOnset(block.start_ns, block.start_ns, 0, False)
    arrivals = _arrivals(level)
    if arrivals:
        first = strongest = max(arrivals, key=lambda at: (np.nanmax(level[at : at + _PHASE]), at))
        for tick in sorted(arrivals, reverse=True):
            is_near = first - tick > 0 and strongest - tick <= _LONGEST_S_MINUS_P_S / _TICK_S
            if is_near and np.nanmedian(level[tick:first]) > arrivals[tick] + _STAYS_UP:
                first = tick
    else:
        first = strongest = max(int(np.nanargmax(level)) - round(2 / _TICK_S), 0)
    first, last = _whole_shaking(level, first)
    onset_ns, strongest_ns, last_ns = (
        block.time_ns(block.first_index + at * rows)
        for at in (first, strongest, max(last, strongest))
    )
    channels = shaken_channels(block, onset_ns)
    return CutoutOnset(onset_ns, strongest_ns, channels, bool(arrivals), last_ns)


def _whole_shaking(level: NDArray[np.float64], first: int) -> tuple[int, int]:
    """Its first tick and its last strong one. A great earthquake grows without a sudden arrival."""
    smooth = running_median(level, _BEFORE // 2)
    before = smooth[: max(first - _BEFORE // 2, 0)]
    if np.isfinite(before).any() and before[-1] > (floor := np.nanmin(before)) + _STRONG:
        first = int(np.flatnonzero(before < floor + _LEAST_RISE)[-1])
    during = smooth[first : first + round(_LONGEST_S / _TICK_S)]
    strong = np.flatnonzero(during > np.fmax.reduce(during) - _STRONG)
    return first, first + int(strong[-1] if len(strong) else 0)


def shaken_channels(block: Block, onset_ns: int) -> int:
    """Those whose largest swing after the onset stands out from their RMS before it."""
    row = round((onset_ns - block.start_ns) * float(block.rate_hz) / 1e9)
    if not 0 < row < len(block.data):
        return 0
    before, after = block.data[:row], block.data[row:]
    usual = np.sqrt(nan_mean((before - nan_mean(before, 0)).astype(float) ** 2, 0))
    swing = (np.fmax.reduce(after) - np.fmin.reduce(after)) / 2
    return int((swing > _SHAKEN_RATIO * usual).sum())


def _energy(data: NDArray[np.float32], rate_hz: float, rows: int) -> NDArray[np.float64]:
    """`[tick, channel]`. NaN in gaps, on dead channels and where a file was padded with zeros."""
    ticks, high_hz = len(data) // rows, min(_BAND_HZ[1], 0.4 * rate_hz)
    sections = signal.butter(
        2, (min(_BAND_HZ[0], high_hz / 4), high_hz), "bandpass", fs=rate_hz, output="sos"
    )
    filtered = signal.sosfilt(sections, np.nan_to_num(data - np.nan_to_num(data[0])).T).T
    shape = (ticks, rows, data.shape[1])
    energy = (filtered[: ticks * rows].reshape(shape) ** 2).mean(axis=1)
    raw = data[: ticks * rows].reshape(shape)
    return np.where(np.abs(raw).max(axis=1) > 0, energy, np.nan)


def _arrivals(level: NDArray[np.float64]) -> dict[int, float]:
    """By tick: each sudden and lasting rise of the level, with the level before it."""
    padded = np.concatenate([np.full(_BEFORE, np.nan), level, np.full(_AFTER, np.nan)])
    past = sliding_window_view(padded, _BEFORE)[: len(level)]
    before = np.where(
        np.isfinite(past).sum(axis=1) >= _LEAST_BEFORE, nan_quantile(past, 0.5), np.nan
    )
    after = nan_quantile(sliding_window_view(padded[_BEFORE:], _AFTER)[: len(level)], 0.5)
    scatter = 1.48 * np.nanmedian(np.abs(after[_AFTER:] - after[:-_AFTER])) / np.sqrt(2)
    least = max(_LEAST_RISE, min(_RISE_SIGMAS * scatter, 3 * _LEAST_RISE))
    is_up = (after - before > least) & (level - before > least / 2)
    ticks = np.flatnonzero(is_up)
    firsts = ticks[np.diff(ticks, prepend=-_BEFORE) > _AFTER]
    return {int(tick): float(before[tick]) for tick in firsts}
