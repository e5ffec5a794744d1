"""The common spectrum of weak shaking at each place: the soil's resonances at small strain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from streamdas.dsp.statistics import running_median
from streamdas.soil.matching.fundamental import find_fundamental
from streamdas.soil.matching.resonances import Spectra
from streamdas.soil.matching.shifts import shifted
from streamdas.soil.matching.trend import SMOOTH, Trend, detrend, filter_edges
from streamdas.soil.spectra import FREQUENCY_HZ, STRETCHES, Floats

_MOST_SECONDS = 40.0  # However long the record, a spectrum is no exact copy of the reference.
_BIN_CORRELATION = 1.94  # summed over the neighbouring bins of a Hann taper
_LONE_SCATTER = 0.6  # of one channel's spectrum, for want of a second to compare it with
_CLIFF = 2.5  # of log amplitude, over two bins
_LOWEST_F0_HZ = np.array([2.5, 1.2])  # that the two shorter frames resolve
_HIGHEST_HARMONIC = 14.0  # Higher overtones are a comb that also fits at the wrong shift.
_HEADROOM, _TOP_HZ = 0.18, (28.0, 34.0)
_TILE_SPECTRA = 800  # worked on at once, so that they stay in the cache
_NEARNESS = np.exp(-np.abs(np.log(FREQUENCY_HZ[:, None] / FREQUENCY_HZ)) / 0.12)
_TINY = np.float32(1e-9)


@dataclass(frozen=True, kw_only=True, eq=False)
class Template:
    """What one length of frame shows. Arrays are `[place, frequency]`."""

    resonances: Floats
    """Log amplitude, without the trend of source and path, or what could be chance."""
    band: Floats
    """From 0 to 1: the frequencies that are compared."""
    filter_edges: Floats
    trends: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Reference:
    """Arrays have one value for each place."""

    templates: list[Template]
    frame: NDArray[np.intp]
    """The length of frame that suits the place, as an index of `templates`."""
    f0_hz: Floats
    resonant: NDArray[np.bool_]


def weight_of(seconds: Floats) -> Floats:
    """In proportion to the inverse variance of a log amplitude."""
    seconds = seconds.astype(np.float32)
    return seconds / (1 + seconds / np.float32(_MOST_SECONDS))


def stack(
    log_amplitude: Floats, seconds: Floats, distance_m: NDArray[np.float64], pooling_m: float
) -> Reference:
    """From `[event, place, frame length, frequency]` arrays."""
    stacks = [
        _Stack(log_amplitude[:, :, at].astype(np.float32), weight_of(seconds[:, :, at]))
        for at in range(len(STRETCHES))
    ]
    f0_hz, is_soil, models = find_fundamental(
        np.array([one.level for one in stacks]), np.array([one.precision for one in stacks])
    )
    peaked = np.array([one.has_resonance() for one in stacks])
    # A kilometre shares its frame where it can, as only places with the same frame are pooled.
    frame = np.digitize(np.nan_to_num(running_median(f0_hz, 12), nan=10), _LOWEST_F0_HZ)
    own = np.digitize(np.nan_to_num(f0_hz, nan=10) * np.array([[1.3], [1 / 1.3]]), _LOWEST_F0_HZ)
    # Short records, and those of the first release, have only the shortest frame.
    events = (seconds > 0).any(axis=3).sum(axis=0)
    frame = np.clip(frame, *own) * (events[:, 1:] >= np.clip(events[:, :1] / 2, 1, 3)).all(axis=1)
    templates = []
    for one, stretch, model in zip(stacks, STRETCHES, models, strict=True):
        top_hz = _HIGHEST_HARMONIC * stretch * np.nan_to_num(f0_hz, nan=10)[:, None]
        known = one.total / (one.total + 0.03 * one.total.max(axis=1, keepdims=True) + _TINY)
        # Part of the soil's response went with the trend. Put back, it leaves the spectrum level
        # towards the ends of the band, beyond which a shifted one can only be taken as zero.
        lost = model - detrend(model, one.total, SMOOTH)
        resonances = one.spectra.denoised(distance_m, pooling_m) + lost
        # A drop brings down into the band what lay above it, which the reference cannot show.
        room = np.minimum(known, np.interp(FREQUENCY_HZ, _TOP_HZ, (1, 0)))
        room = np.clip(2 * np.minimum(room, shifted(known, np.full(len(known), -_HEADROOM))), 0, 1)
        band = np.where(top_hz / _HIGHEST_HARMONIC < FREQUENCY_HZ, room, 1) * one.steady
        templates.append(
            Template(
                resonances=_carried_on(resonances, known),
                band=(band / (1 + (FREQUENCY_HZ / top_hz) ** 6)).astype(np.float32),
                filter_edges=one.edges,
                trends=np.vstack([SMOOTH, one.edge_misfits]),
            )
        )
    resonant = is_soil | peaked[frame, np.arange(len(frame))]
    return Reference(
        templates=templates, frame=frame, f0_hz=np.where(resonant, f0_hz, np.nan), resonant=resonant
    )


def _carried_on(values: Floats, known: Floats) -> Floats:
    """Level with their neighbours where unknown, as a step would pass for a resonance."""
    near = (values * known) @ _NEARNESS / (known @ _NEARNESS + 1e-20)
    return np.asarray(known * values + (1 - known) * near, np.float32)


class _Stack:
    """Of `[event, place, frequency]` spectra from one length of frame."""

    def __init__(self, log_amplitude: Floats, weights: Floats) -> None:
        step = max(_TILE_SPECTRA // len(weights), 1)
        tiles = [slice(first, first + step) for first in range(0, weights.shape[1], step)]
        self.steady = ~_near_cliff(log_amplitude, weights)
        parts = [
            _stack_tile(log_amplitude[:, tile], weights[:, tile] * self.steady) for tile in tiles
        ]
        self._mean, self.total, freedom, squares = map(np.concatenate, zip(*parts, strict=True))
        self.edges, self.edge_misfits = filter_edges(self._mean, self.total)
        scatter = (_BIN_CORRELATION * squares + 10 * _LONE_SCATTER) / (freedom + 10)
        self.level = detrend(self._mean - self.edges, self.total, SMOOTH)
        self.precision = self.total / scatter[:, None]
        self.spectra = Spectra(self.level, self.total, scatter.astype(np.float32))

    def has_resonance(self) -> NDArray[np.bool_]:
        return self.spectra.has_peak() & self.spectra.has_flank(self._mean - self.level)


def _stack_tile(log_amplitude: Floats, weights: Floats) -> tuple[NDArray[Any], ...]:
    """The mean, its weight, and the degrees of freedom and squares of the misfit."""
    spectra = np.ascontiguousarray(log_amplitude)
    total, trend = weights.sum(axis=0), Trend(weights, SMOOTH)

    def mean_of(values: Floats) -> Floats:
        return np.asarray(np.einsum("epf,epf->pf", weights, values) / (total + _TINY))

    mean = mean_of(detrend(spectra, weights, SMOOTH[:1]))
    for _ in range(4):  # Members cover different bands, so a trend depends on the stack.
        misfit = trend.removed((spectra - mean)[..., None, :])[..., 0, :]
        step = mean_of(misfit)
        mean += step
    misfit -= step
    freedom = np.maximum((weights > 0).sum(axis=0) - 1, 0).sum(axis=1)
    return mean, total, freedom, (weights * misfit**2).sum(axis=(0, 2))


def _near_cliff(log_amplitude: Floats, weights: Floats) -> NDArray[np.bool_]:
    """Frequencies at which the whole cable's spectrum changes faster than any soil's could."""
    change, total = np.zeros((2, weights.shape[-1] - 2))
    for spectra, weight in zip(log_amplitude, weights, strict=True):
        both = np.minimum(weight[:, 2:], weight[:, :-2])
        change += np.einsum("pf,pf->f", both, spectra[:, 2:] - spectra[:, :-2])
        total += both.sum(axis=0)
    steep = (np.abs(change) > _CLIFF * total) & (FREQUENCY_HZ[1:-1] > 4)  # any slope is, below
    return np.asarray(ndimage.binary_dilation(np.pad(steep, 1), iterations=3))
