"""The interrogator: its noise, its faults and its limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from . import _checks as check
from ._signal import Sampling, Stream, add_overlap, band_gain, ramp, random, tiles

FAULTS = ("dead_channels", "noisy_channels", "spiking_channels", "nan_channels")


@dataclass(frozen=True, kw_only=True)
class CommonModeBurst:
    """A knock on the interrogator: white noise that starts at this RMS and dies away.

    Parameters
    ----------
    time_s
        When it starts, in seconds from the start of the record.
    duration_s
        How long it lasts, in seconds.
    rms_per_s
        Its RMS strain rate at first, in 1/s.

    Examples
    --------
    >>> knocked = Instrument(common_mode_bursts=[CommonModeBurst(time_s=12)])
    >>> knocked.common_mode_bursts[0].duration_s
    1.5
    """

    time_s: float
    duration_s: float = 1.5
    rms_per_s: float = 1e-6

    def __post_init__(self) -> None:
        check.number("time_s", self.time_s)
        check.number("duration_s", self.duration_s, 0.02, 3600)
        check.number("rms_per_s", self.rms_per_s, 0)


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """What the interrogator adds to the wavefield.

    Steady noise is white, given as an amplitude spectral density. Common-mode noise is the same
    on every channel but for a gain of 1 ± ``common_mode_gain_scatter``. Dead channels read 0.
    Strain rate beyond ± ``wrap_limit_per_s`` comes back from the other side, as optical phase does.

    Parameters
    ----------
    self_noise_per_s_sqrt_hz, common_mode_per_s_sqrt_hz
        The steady noise of each channel and that of all together, in 1/s per root hertz.
    common_mode_gain_scatter
        The scatter of the channels' gains on the common mode, as a fraction.
    common_mode_bursts
        Knocks on the interrogator.
    dead_channels, noisy_channels, spiking_channels, nan_channels
        The numbers of the channels that have each fault.
    noisy_rms_per_s, spike_size_per_s
        The level of a noisy channel and the size of a spike, in 1/s.
    spike_interval_s
        The mean time between spikes, in seconds.
    wrap_limit_per_s
        The strain rate at which the phase wraps, in 1/s.

    Examples
    --------
    >>> from streamdas_simulators import Scenario
    >>> cable = Scenario(channels=4, instrument=Instrument(dead_channels=[2]))
    >>> cable.record(0, 1).any(axis=0)
    array([ True,  True, False,  True])
    """

    self_noise_per_s_sqrt_hz: float = 8e-10
    common_mode_per_s_sqrt_hz: float = 3e-10
    common_mode_gain_scatter: float = 0.02
    common_mode_bursts: Sequence[CommonModeBurst] = ()
    dead_channels: Sequence[int] = ()
    noisy_channels: Sequence[int] = ()
    spiking_channels: Sequence[int] = ()
    nan_channels: Sequence[int] = ()
    noisy_rms_per_s: float = 2e-6
    spike_size_per_s: float = 2e-5
    spike_interval_s: float = 5.0
    wrap_limit_per_s: float | None = None

    def __post_init__(self) -> None:
        check.number("self_noise_per_s_sqrt_hz", self.self_noise_per_s_sqrt_hz, 0)
        check.number("common_mode_per_s_sqrt_hz", self.common_mode_per_s_sqrt_hz, 0)
        check.number("common_mode_gain_scatter", self.common_mode_gain_scatter, 0, 1)
        for name in ("noisy_rms_per_s", "spike_size_per_s", "spike_interval_s"):
            check.positive(name, getattr(self, name))
        if self.wrap_limit_per_s is not None:
            check.positive("wrap_limit_per_s", self.wrap_limit_per_s)
        check.freeze(self, "common_mode_bursts", CommonModeBurst)
        for name in FAULTS:
            check.freeze(self, name, Integral)
            object.__setattr__(self, name, tuple(map(int, getattr(self, name))))


class Interrogator:
    """An instrument description applied to one cable."""

    def __init__(self, instrument: Instrument, grid: Sampling) -> None:
        self._instrument, self._grid = instrument, grid
        scatter = random(grid.seed, Stream.GAIN).standard_normal(grid.channels, np.float32)
        self._gain = 1 + float(instrument.common_mode_gain_scatter) * scatter
        frequency_hz, step_hz = np.linspace(0, grid.rate_hz / 2, 10_000, retstep=True)
        density = instrument.self_noise_per_s_sqrt_hz**2 + instrument.common_mode_per_s_sqrt_hz**2
        self.band_power = density * float(np.sum(band_gain(frequency_hz) ** 2) * step_hz)

    def measure(self, out: np.ndarray, first: int) -> None:
        """Turn the ground's strain rate into the instrument's reading, in place."""
        instrument, hop = self._instrument, self._grid.samples(1.0)
        for tile in tiles(first, len(out), hop, hop):
            add_overlap(out, first, self._noise(tile, hop), tile * hop)
        for index, burst in enumerate(instrument.common_mode_bursts):
            start, count = self._grid.samples(burst.time_s), self._grid.samples(burst.duration_s)
            if first - count < start < first + len(out):
                noise = random(self._grid.seed, Stream.BURST, index).standard_normal(count)
                series = burst.rms_per_s * noise * ramp(1 - np.arange(count) / count)
                inside = series[max(first - start, 0) : first + len(out) - start]
                piece = np.outer(inside.astype(np.float32), self._gain)
                add_overlap(out, first, piece, max(first, start))
        if instrument.wrap_limit_per_s is not None:
            period = np.float32(2 * instrument.wrap_limit_per_s)
            for row in range(0, len(out), hop):
                out[row : row + hop] -= period * np.rint(out[row : row + hop] / period)
        out[:, list(instrument.dead_channels)] = 0
        out[:, list(instrument.nan_channels)] = np.nan

    def _noise(self, tile: int, count: int) -> np.ndarray:
        instrument, grid = self._instrument, self._grid
        root_hz = math.sqrt(grid.rate_hz / 2)
        generator = random(grid.seed, Stream.SELF_NOISE, tile)
        common = generator.standard_normal(count, np.float32)
        common *= instrument.common_mode_per_s_sqrt_hz * root_hz
        noise = generator.standard_normal((count, grid.channels), np.float32)
        noise *= instrument.self_noise_per_s_sqrt_hz * root_hz
        noise += np.outer(common, self._gain)
        for channel in instrument.noisy_channels:
            noise[:, channel] += instrument.noisy_rms_per_s * generator.standard_normal(count)
        for channel in instrument.spiking_channels:
            spikes = generator.random(count) < 1 / (instrument.spike_interval_s * grid.rate_hz)
            sign = np.sign(generator.standard_normal(spikes.sum()))
            noise[spikes, channel] += instrument.spike_size_per_s * sign
        return noise
