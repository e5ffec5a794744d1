"""Per-channel short- and long-term averages of energy, in several bands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter

from streamdas.config import DetectionSettings
from streamdas.dsp.jit import jit

TICK_S = 0.1
# A second, brief average: only an abrupt onset stands out from it, and it follows a coda down.
_RECENT_S = 1.0
_COMMON_MODE_CHANNELS = 63


@dataclass(frozen=True)
class Averages:
    """Energy at the end of each tick, `[tick, band, channel]`. The last channel is the common mode.

    `recent` and `lta` end where `sta` begins.
    """

    sta: NDArray[np.float32]
    recent: NDArray[np.float32]
    lta: NDArray[np.float32]


class StaLta:
    """A stream's averages. The state is plain arrays, so that it can be saved."""

    def __init__(self, channels: int, rate_hz: float, settings: DetectionSettings) -> None:
        self.tick_samples = max(1, round(TICK_S * rate_hz))
        self.tick_s = self.tick_samples / rate_hz
        self.sta_ticks = max(1, round(settings.sta_s / self.tick_s))
        bands_hz = [(low, min(high, 0.45 * rate_hz)) for low, high in settings.bands_hz]
        bands_hz = [(low, high) for low, high in bands_hz if high >= 1.5 * low]
        self.bands = len(bands_hz)
        designs = [butter(2, band, "bandpass", fs=rate_hz, output="sos") for band in bands_hz]
        self._sections = np.array(designs, np.float32).reshape(self.bands, 2, 6)
        self._weights = np.array([self.tick_s / _RECENT_S, self.tick_s / settings.lta_s])
        self._probes = np.unique(np.linspace(0, channels - 1, _COMMON_MODE_CHANNELS).astype(int))
        shape = (self.bands, channels + 1)
        self.state: dict[str, NDArray[np.float32]] = {
            "offset": np.full(channels, np.nan, np.float32),
            "filter": np.zeros((self.bands, 4, channels + 1), np.float32),
            "ticks": np.full((self.sta_ticks, *shape), np.nan, np.float32),
            "means": np.zeros((2, *shape), np.float32),
            "count": np.zeros(shape, np.float32),
        }

    def restart(self, *, keep_background: bool) -> None:
        """After a gap the filters must not ring from the step across it."""
        self.state["offset"].fill(np.nan)
        self.state["filter"].fill(0)
        self.state["ticks"].fill(np.nan)
        if not keep_background:
            self.state["count"].fill(0)

    def process(self, data: NDArray[np.float32]) -> Averages:
        """Take a whole number of ticks of `[time, channel]` data."""
        state = self.state
        energy = np.zeros((len(data) // self.tick_samples, *state["count"].shape), np.float32)
        _tick_energy(data, self._probes, self._sections, state["offset"], state["filter"], energy)
        out = np.empty((3, *energy.shape), np.float32)
        _average(energy, self._weights, state["ticks"], state["means"], state["count"], out)
        return Averages(*out)


@jit
def _tick_energy(
    data: NDArray[np.float32],
    probes: NDArray[np.int64],
    sections: NDArray[np.float32],
    offset: NDArray[np.float32],
    memory: NDArray[np.float32],
    energy: NDArray[np.float32],
) -> None:
    """Band-pass, and sum the squares with and without the common mode. The smaller sum counts.

    The common mode is the median across the cable. Taking the smaller keeps it from being
    written into channels that are quieter than it is.
    """
    channels = data.shape[1]
    tick_samples = len(data) // len(energy)
    row = np.empty(channels + 1, np.float32)
    missing = np.empty(channels + 1, np.float32)
    out = np.empty(channels + 1, np.float32)
    residual = np.empty((len(sections), channels + 1), np.float32)
    for tick in range(len(energy)):
        missing[:] = 0
        residual[:] = 0
        for sample in data[tick * tick_samples : (tick + 1) * tick_samples]:
            for channel in range(channels):
                if np.isnan(offset[channel]):
                    offset[channel] = sample[channel]
                # Microstrain: squares of strain rate in SI come near float32's smallest.
                row[channel] = (sample[channel] - offset[channel]) * np.float32(1e6)
                if not abs(row[channel]) < 1e17:
                    row[channel], missing[channel] = 0, np.nan
            row[channels] = np.median(row[probes])
            for band in range(len(sections)):
                out[:] = row
                for stage in range(2):
                    b0, b1, b2, _, a1, a2 = sections[band, stage]
                    first, second = memory[band, 2 * stage], memory[band, 2 * stage + 1]
                    for channel in range(channels + 1):
                        value = out[channel]
                        result = b0 * value + first[channel]
                        first[channel] = b1 * value - a1 * result + second[channel]
                        second[channel] = b2 * value - a2 * result
                        out[channel] = result
                whole, rest, common = energy[tick, band], residual[band], out[channels]
                for channel in range(channels + 1):
                    whole[channel] += out[channel] ** 2
                    rest[channel] += (out[channel] - common) ** 2
        for band in range(len(sections)):
            whole, rest = energy[tick, band], residual[band]
            for channel in range(channels):
                whole[channel] = min(whole[channel], rest[channel]) + missing[channel]


@jit
def _average(
    energy: NDArray[np.float32],
    weights: NDArray[np.float64],
    ticks: NDArray[np.float32],
    means: NDArray[np.float32],
    count: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """A boxcar STA. Each tick that leaves it enters the two exponential averages."""
    for tick in range(len(energy)):
        for band in range(energy.shape[1]):
            for channel in range(energy.shape[2]):
                oldest = ticks[0, band, channel]
                total = energy[tick, band, channel]
                for age in range(1, len(ticks)):
                    ticks[age - 1, band, channel] = ticks[age, band, channel]
                    total += ticks[age, band, channel]
                ticks[-1, band, channel] = energy[tick, band, channel]
                recent, lta = means[0, band, channel], means[1, band, channel]
                if np.isfinite(oldest):
                    # A plain mean at first, so that a start is armed within seconds.
                    seen = count[band, channel] = min(count[band, channel] + 1, 1e6)
                    recent += max(weights[0], 1 / seen) * (oldest - recent)
                    lta += max(weights[1], 1 / seen) * (oldest - lta)
                    # Capped, or one strong event would deafen the channel for minutes.
                    lta = min(lta, 3 * recent)
                    means[0, band, channel], means[1, band, channel] = recent, lta
                known = count[band, channel] > 0 and recent > 0
                out[0, tick, band, channel] = total / len(ticks)
                out[1, tick, band, channel] = recent if known else np.nan
                out[2, tick, band, channel] = lta if known else np.nan
