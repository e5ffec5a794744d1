"""The spectrum of an earthquake at each place, with how much each frequency can be trusted.

A record is cut into frames. Each frame is divided by its own level, so that the coda counts as
much as the S wave, and weighted by how far it stands above the noise and any passing vehicle.
Arrays are `[place, frame, frequency]`, or that without the frames.

There are three lengths of frame, so that each site gets the resolution that its resonances need.
All have the same bins. So everything that follows is written once, in the frequencies of the
shortest, and a longer frame's true frequencies are those over its `STRETCHES`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from streamdas.dsp.statistics import nan_mean, nan_quantile, running_median

Floats = NDArray[np.floating]

FRAME_S = 3.0
STRETCHES = (1, 2, 4)
_BINS = np.arange(2, 121)
FREQUENCY_HZ = _BINS / FRAME_S
"""0.67 to 40 Hz."""

_LEAD_S = 30.0
_FLAT_SHARE = 0.4  # of the sample rate
_BAND_EDGES_HZ = (0, 2.2, 5, 8, 12, 16, 21, 27, 33, 41)
_BAND = np.digitize(FREQUENCY_HZ, _BAND_EDGES_HZ) - 1
_BAND_BINS = np.bincount(_BAND).astype(np.float32)
_TO_BANDS = (np.eye(len(_BAND_BINS))[_BAND] / _BAND_BINS).astype(np.float32)
_FROM_BANDS = np.array(
    [np.interp(FREQUENCY_HZ, FREQUENCY_HZ @ _TO_BANDS, row) for row in np.eye(len(_BAND_BINS))],
    np.float32,
)
_OUTLIER_RATIO = 10.0
_LOUD_FRAMES = 5
_MIN_SNR = 1.5  # of power
_CHANCE_RATIO = 2.5
_APART = np.abs(_BINS[:, None] - _BINS)
# Some times over what the taper's side lobes carry from one frequency to another.
_LEAKAGE = ((_APART >= 3) / np.maximum(_APART, 1) ** 6 + 1e-9).astype(np.float32)
_TINY = np.float32(1e-15)


def normalised(data: Floats) -> Floats:
    """Without each channel's mean, and in a unit whose squares fit single precision."""
    traces = np.array(data, np.float32)
    mean = traces.mean(axis=0)
    mean[np.isnan(mean)] = nan_mean(traces[:, np.isnan(mean)], 0)
    traces -= mean
    largest = np.fmax(np.fmax.reduce(traces, axis=None), -np.fmin.reduce(traces, axis=None))
    traces /= np.fmax(largest, np.float32(1e-30))
    return traces


def frame_spans(rows: int, onset_row: int, rate_hz: float, stretch: int) -> list[slice]:
    """Frames that overlap by two thirds. A short lead-in gives a shorter one, for its noise."""
    length, hop = round(stretch * FRAME_S * rate_hz), round(stretch * rate_hz)
    first = max(onset_row - round(_LEAD_S * rate_hz), 0)
    spans = [slice(start, start + length) for start in range(first, rows - length + 1, hop)]
    if FRAME_S * rate_hz <= onset_row < length:
        spans.insert(0, slice(0, onset_row))
    return spans


def frame_power(traces: Floats, spans: list[slice], rate_hz: float, stretch: int) -> Floats:
    """Power `[channel, frame, frequency]`. A frame that touches a gap is NaN."""
    power = np.empty((len(spans), traces.shape[1], len(_BINS)), np.float32)
    for out, span in zip(power, spans, strict=True):
        frame = traces[span]
        cosines, sines = _fourier(len(frame), stretch * rate_hz)
        early, late = frame[: len(cosines)], frame[::-1][: len(cosines)]
        np.square((early + late).T @ cosines, out=out)
        out += np.square((early - late).T @ sines)
    return power.swapaxes(0, 1)


@lru_cache(maxsize=12)
def _fourier(length: int, rate_hz: float) -> Floats:
    """A tapered transform, for half of a frame's even part and of its odd part.

    As few bins are wanted, this product is faster than an FFT. Those beyond the rate are zero.
    """
    from_middle = np.arange((length + 1) // 2) - (length - 1) / 2
    taper = np.cos(np.pi * from_middle / length) ** 2 / np.where(from_middle == 0, 2, 1)
    taper *= np.sqrt(FRAME_S * rate_hz / length)
    angle = 2 * np.pi * np.outer(from_middle, FREQUENCY_HZ) / rate_hz
    carried = _FLAT_SHARE * rate_hz >= FREQUENCY_HZ
    return (np.array([np.cos(angle), np.sin(angle)]) * taper[:, None] * carried).astype(np.float32)


def pool_channels(
    power: Floats, before: NDArray[np.bool_], good: NDArray[np.bool_], starts: NDArray[np.int64]
) -> Floats:
    """Average the good channels of each place, whatever their gains, without the noisy ones.

    It overwrites the power.
    """
    level = power @ np.ones(power.shape[2], np.float32)
    total = np.where(good, nan_mean(level, 1), np.nan)
    noise = nan_mean(level[:, before], 1) / (total + _TINY)
    noisy = noise > _OUTLIER_RATIO * running_median(noise, 4) + 1e-3
    gain = np.where(good & ~noisy & (total > 0), 1 / (total + _TINY), 0).astype(np.float32)
    present = ~np.isnan(level) & (gain > 0)[:, None]
    power[~present] = 0
    counts = np.add.reduceat(present, starts, dtype=np.float32)
    pooled = np.empty((len(starts), *power.shape[1:]), np.float32)
    for out, first, end in zip(pooled, starts, [*starts[1:], len(gain)], strict=True):
        np.matmul(gain[first:end], power[first:end].swapaxes(0, 1), out=out)
    pooled /= np.where(counts > 0, counts, np.float32(np.nan))[..., None]
    return pooled


@dataclass(frozen=True, eq=False)
class Frames:
    """Each frame's estimate of the spectrum, and its weight from 0 to 1."""

    power: Floats
    noise: Floats
    weight: Floats

    def spectra(self, shares: Floats) -> tuple[Floats, Floats]:
        """For `[choice, frame]` shares: log amplitudes, and the clean frames behind them."""
        shares = shares.astype(np.float32)
        seconds, power = shares @ self.weight, shares @ (self.weight * self.power)
        signal = np.maximum(power - shares @ (self.weight * self.noise), power / 2)
        known = (seconds > 0.3) & (signal > 0)
        mean = np.divide(signal, seconds, out=np.ones_like(signal), where=known)
        return np.log(mean) / 2, seconds * known


def equalise(power: Floats, before: NDArray[np.bool_], during: NDArray[np.bool_]) -> Frames:
    """Weigh the frames `during` an earthquake against the noise in those `before` it."""
    steady = _steady_noise(power, before)[:, None]
    passing = _passing_noise(power @ _TO_BANDS, during)
    present = ~np.isnan(power[..., :1]) & during[:, None]
    power = np.where(present, power, np.float32(0))
    noise = np.maximum(np.maximum(steady, passing @ _FROM_BANDS), power @ _LEAKAGE + _TINY)

    bands = power @ _TO_BANDS
    signal = np.maximum(bands - noise @ _TO_BANDS, 0)
    clear = (signal / (bands + _TINY)) ** 4
    shape = (clear * signal).sum(1, keepdims=True) / (clear.sum(1, keepdims=True) + _TINY)
    say = clear.sum(1, keepdims=True) * _BAND_BINS
    level = (say * signal / (shape + _TINY)).sum(2, keepdims=True)
    level = level / (say.sum(2, keepdims=True) + _TINY) + np.float32(1e-9)

    # Weights come from a first, smooth spectrum: a frame's own luck must not set its weight.
    trust = clear @ _FROM_BANDS * level
    first = (trust * (power - steady)).sum(1) / ((trust * level).sum(1) + _TINY)
    expected = level * np.maximum(ndimage.uniform_filter1d(first, 5), 0)[:, None]
    weight = np.square(np.maximum(1 - _MIN_SNR * noise / (expected + _TINY), 0)) * present
    return Frames(power / level, steady / level, weight)


def noise_spectrum(power: Floats, before: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The log amplitude before the onset, each frame counting alike, and how many there are."""
    frames = power[:, before]
    frames = frames / np.exp(np.log(frames + _TINY).mean(axis=2, keepdims=True))
    mean = nan_mean(frames, 1)
    known = mean > 0
    return np.log(np.where(known, mean, 1)) / 2, known * (~np.isnan(frames)).sum(axis=1)


def _steady_noise(power: Floats, before: NDArray[np.bool_]) -> Floats:
    """With no data before the onset, the record's quietest frames stand in."""
    noise = nan_mean(power[:, before], 1)
    missing = np.isnan(noise[:, 0])
    noise[missing] = np.nan_to_num(nan_quantile(power[missing].swapaxes(1, 2), 0.1))
    return np.maximum(ndimage.uniform_filter1d(noise, 5), noise / 2)  # a hum stays sharp


def _passing_noise(bands: Floats, during: NDArray[np.bool_]) -> Floats:
    """Power beyond the envelope that all places share, at each place's own gain."""
    shared = nan_quantile(bands.transpose(1, 2, 0), 0.4)
    loudness = np.where(during, np.nan_to_num(np.log(shared + _TINY).sum(1), nan=-np.inf), -np.inf)
    loud = np.argsort(loudness)[-_LOUD_FRAMES:]
    gain = nan_quantile((bands[:, loud] / (shared[loud] + _TINY)).swapaxes(1, 2), 0.5)
    # An arrival takes a moment to reach every place.
    near = ndimage.maximum_filter1d(np.nan_to_num(shared), 3, axis=0)
    excess = np.fmax(bands - _CHANCE_RATIO * gain[:, None] * near, 0)
    return ndimage.uniform_filter1d(excess, 5, axis=1) + excess
