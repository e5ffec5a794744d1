"""A crude earthquake that shares nothing with the simulator: plane waves times a site gain."""

from dataclasses import dataclass

import numpy as np

from streamdas.amplification import AmplificationAccumulator, Unmeasured, measure_amplification
from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.config import AmplificationSettings
from streamdas.events.peaks import find_peaks
from streamdas.events.record import EventRecord

ONSET_S = 10.0


def _middle(x_m):
    return abs(x_m - 0.4 * x_m[-1]) < 150


PATTERNS = {
    "step": lambda x_m: np.where(x_m > x_m[-1] / 2, 2.0, 1.0),
    "box": lambda x_m: np.where(_middle(x_m), 3.0, 1.0),
    "bump": lambda x_m: 1 + np.exp(-(((x_m - 0.6 * x_m[-1]) / 150) ** 2)),
    "resonance": lambda x_m: (
        lambda hz: np.where(_middle(x_m), 1 / (1 - (hz / 4) ** 2 + 0.06j * hz), 1)
    ),
}


@dataclass(frozen=True, kw_only=True)
class PlaneWaves:
    """P at 10 s, then S. `gain` is by channel, or a function of frequency giving [f, channel]."""

    distances_m: np.ndarray
    gain: object = 1.0
    slowness_s_m: float = 1 / 3500
    s_minus_p_s: float = 4.0
    size: float = 30.0
    """The peak of S, in units of the white noise."""
    noise: object = 1.0
    pulse: bool = False
    """A 3 Hz Ricker wavelet in place of a decaying burst."""
    rate_hz: int = 100

    @property
    def s_s(self):
        """S at each channel, after the onset."""
        moveout_s = self.distances_m * self.slowness_s_m
        return self.s_minus_p_s + moveout_s - moveout_s.min()

    def amplification(self, at_m):
        """The true gain, as a geometric mean over 0.5-5 Hz."""
        gain = self.gain
        if callable(gain):
            gain = np.exp(np.log(abs(gain(np.linspace(0.5, 5, 200)[:, None]))).mean(axis=0))
        return np.interp(at_m, self.distances_m, gain)

    def data(self, seed):
        generator = np.random.default_rng(seed)
        count = 2 * round((ONSET_S + self.s_s.max() + 12.5) * self.rate_hz / 2)
        hz = np.fft.rfftfreq(count, 1 / self.rate_hz)[:, None]
        phases = ((0.3, (self.s_s - self.s_minus_p_s) / 1.7), (1.0, self.s_s))
        spectra = sum(
            size * self._wavelet(generator, count) * np.exp(-2j * np.pi * hz * (ONSET_S + at_s))
            for size, at_s in phases
        )
        spectra *= self.size * (self.gain(hz) if callable(self.gain) else self.gain)
        data = np.fft.irfft(spectra, axis=0)
        return (1e-8 * (data + self.noise * generator.standard_normal(data.shape))).astype("f4")

    def record(self, seed, data=None, clipped=()):
        block = Block(
            data=self.data(seed) if data is None else data,
            start_ns=seed * 10**11,
            rate_hz=self.rate_hz,
            layout=Layout(self.distances_m),
            clipped=clipped,
        )
        return EventRecord(block=block, onset_ns=block.start_ns + round(ONSET_S * 1e9))

    def _wavelet(self, generator, count):
        time_s = np.arange(count) / self.rate_hz
        if self.pulse:
            phase = (np.pi * 3 * (time_s - 0.3)) ** 2
            wavelet = (1 - 2 * phase) * np.exp(-phase)
        else:
            burst = np.convolve(generator.standard_normal(count), np.hanning(self.rate_hz // 12))
            wavelet = burst[-count:] * np.exp(-time_s / 1.5)
        return np.fft.rfft(wavelet / np.abs(wavelet).max())[:, None]


def measure(record, **settings):
    return measure_amplification(record, find_peaks(record), AmplificationSettings(**settings))


def accumulate(records, **settings):
    accumulator = None
    for record in records:
        epoch = record.block.epoch
        accumulator = accumulator or AmplificationAccumulator(
            epoch, AmplificationSettings(**settings)
        )
        event = measure(record, **settings)
        if not isinstance(event, Unmeasured):
            accumulator.add(event)
    return accumulator


def correlation(estimate, truth):
    """Over the places with an estimate, which must be nine in ten."""
    known = np.isfinite(estimate)
    return np.corrcoef(estimate[known], truth[known])[0, 1] if known.mean() >= 0.9 else np.nan
