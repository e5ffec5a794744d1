"""Per-channel short- and long-term averages of energy, in several bands, less the common mode."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter

from streamdas.config import DetectionSettings
from streamdas.dsp.jit import inlined, jit
from streamdas.dsp.lanes import LANES, Lanes, if_equal, load_some, store_some
from streamdas.events.common_mode import ENERGY, PROBES, fit, sum_products, total, travels

TICK_S = 0.1
RATIO, LTA, MASK = range(3)
_ORDER = 4  # steep, or a vehicle would deafen the bands beside its own
_COMMON_MODE_LEAK = 0.001  # of its energy: what the fit may leave behind
_COMMON_MODE_MASK = 0.02  # a wave from broadside is fitted away on some channels, and not others
_LEAST_LTA_TICKS = 8
_STUCK_SAMPLES = 3
_LARGEST = 1e15  # squares of more would overflow


class StaLta:
    """A stream's averages. The state is plain arrays, so that it can be saved.

    Both are boxcars, and the LTA ends where the STA begins. So a channel forgets a vehicle or a
    strong earthquake as soon as it has passed.
    """

    def __init__(self, channels: int, rate_hz: float, settings: DetectionSettings) -> None:
        self.tick_samples = max(1, round(TICK_S * rate_hz))
        self.tick_s = self.tick_samples / rate_hz
        self._sta_ticks = max(1, round(settings.sta_s / self.tick_s))
        span_ticks = self._sta_ticks + max(1, round(settings.lta_s / self.tick_s))
        bands_hz = [(low, min(high, 0.45 * rate_hz)) for low, high in settings.bands_hz]
        bands_hz = [(low, high) for low, high in bands_hz if high >= 1.5 * low]
        self.widths_hz = np.array([high - low for low, high in bands_hz])
        designs = [butter(_ORDER, band, "bandpass", fs=rate_hz, output="sos") for band in bands_hz]
        self._sections = np.array(designs, np.float32).reshape(len(bands_hz), _ORDER, 6)
        self._probes = np.unique(np.linspace(0, channels - 1, PROBES).astype(int))
        # What a phase lag between two traces of unit energy adds to their `LEAD`.
        turns_rad = np.array([np.pi * (low + high) / rate_hz for low, high in bands_hz])
        self._leads_per_rad = np.sin(turns_rad) * (1 - 1 / self.tick_samples)
        self._cycles = self.widths_hz * self._sta_ticks * self.tick_s
        self.state: dict[str, NDArray[np.float32]] = {
            "offset": np.full(channels, np.nan, np.float32),
            "filter": np.zeros((len(bands_hz), _ORDER, 2, channels), np.float32),
            "sums": np.full((len(bands_hz), span_ticks, 2, channels), np.nan, np.float32),
            "cable": np.zeros((len(bands_hz), span_ticks, 3), np.float32),
        }

    def restart(self) -> None:
        """Forget everything."""
        self.state["offset"].fill(np.nan)
        self.state["filter"].fill(0)
        self.state["sums"].fill(np.nan)
        self.state["cable"].fill(0)

    def step(self, tick: int, data: NDArray[np.float32]) -> NDArray[np.float32]:
        """Take one tick of `[time, channel]` data. Returns `[3, band, channel]`.

        They are STA/LTA, the LTA, and the energy under which a channel may miss a wave. All are
        NaN on a channel that is dead or has no values.
        """
        sums, cable = self.state["sums"], self.state["cable"]
        rows = _without_offset(data, self.state["offset"])
        ticks = (tick - np.arange(sums.shape[1])) % sums.shape[1]
        windows = ticks[: self._sta_ticks], ticks[self._sta_ticks :]
        out = np.empty((3, len(sums), data.shape[1]), np.float32)
        for band, sections in enumerate(self._sections):
            filtered = _band_pass(rows, sections, self.state["filter"][band])
            sum_products(filtered, self._probes, sums[band, ticks[0]], cable[band, ticks[0]])
            is_wave = travels(cable[band], *windows, self._leads_per_rad[band], self._cycles[band])
            _averages(sums[band], cable[band], windows, is_wave, out, band)
        return out


@jit
def _without_offset(data: NDArray[np.float32], offset: NDArray[np.float32]) -> NDArray[np.float32]:
    """Microstrain rate less each channel's first value, which would make the filters ring.

    A channel that is stuck for a whole tick is missing, or the end of a dropout would be an onset.
    """
    rows, moves = np.empty_like(data), np.full(data.shape[1], len(data) < _STUCK_SAMPLES)
    for time in range(1, len(data)):
        for channel in range(data.shape[1]):
            moves[channel] |= data[time, channel] != data[0, channel]
    for time in range(len(data)):
        for channel in range(data.shape[1]):
            # Squares of strain rate in SI come near float32's smallest.
            value = data[time, channel] * np.float32(1e6 if moves[channel] else np.nan)
            first = value if np.isnan(offset[channel]) else offset[channel]
            offset[channel] = first if abs(value) < _LARGEST else np.float32(np.nan)
            rows[time, channel] = value - offset[channel]
    return rows


@jit
def _band_pass(
    rows: NDArray[np.float32], sections: NDArray[np.float32], memory: NDArray[np.float32]
) -> NDArray[np.float32]:
    """One band's four sections. A missing value enters the filter as zero, and stays missing."""
    (length, channels), out = rows.shape, np.empty_like(rows)
    for low in range(0, channels, LANES):
        left = channels - low
        a, b = _recall(memory, 0, low), _recall(memory, 1, low)
        c, d = _recall(memory, 2, low), _recall(memory, 3, low)
        for at in range(low, length * channels, channels):
            given = load_some(rows, at, left)
            value, a = _section(if_equal(given, given, given, 0), a, sections, 0)
            value, b = _section(value, b, sections, 1)
            value, c = _section(value, c, sections, 2)
            value, d = _section(value, d, sections, 3)
            store_some(out, at, left, if_equal(given, given, value, given))
        for stage, (first, second) in enumerate((a, b, c, d)):
            store_some(memory, 2 * stage * channels + low, left, first)
            store_some(memory, (2 * stage + 1) * channels + low, left, second)
    return out


@inlined
def _recall(memory: NDArray[np.float32], stage: int, low: int) -> tuple[Lanes, Lanes]:
    channels = memory.shape[2]
    at, left = 2 * stage * channels + low, channels - low
    return load_some(memory, at, left), load_some(memory, at + channels, left)


@inlined
def _section(
    value: Lanes, memory: tuple[Lanes, Lanes], sections: NDArray[np.float32], stage: int
) -> tuple[Lanes, tuple[Lanes, Lanes]]:
    """One sample through a second-order section in transposed direct form, and its new memory."""
    result = sections[stage, 0] * value + memory[0]
    first = sections[stage, 1] * value + memory[1] - sections[stage, 4] * result
    return result, (first, sections[stage, 2] * value - sections[stage, 5] * result)


@jit
def _averages(
    sums: NDArray[np.float32],
    cable: NDArray[np.float32],
    windows: tuple[NDArray[np.int64], NDArray[np.int64]],
    is_wave: bool,
    out: NDArray[np.float32],
    band: int,
) -> None:
    """One band of `StaLta.step`. If the common mode is a wave, it stays in the ratio."""
    (short, long), channels = windows, sums.shape[2]
    energies = total(cable, short, ENERGY), total(cable, long, ENERGY)
    for low in range(0, channels, LANES):
        sta, common = fit(sums, low, short, energies[0], len(short))
        lta, earlier = fit(sums, low, long, energies[1], min(_LEAST_LTA_TICKS, len(long)))
        if is_wave:
            sta, level, mask = sta + common, lta + earlier, lta + earlier
        else:
            level = lta + _COMMON_MODE_LEAK * common
            mask = level + _COMMON_MODE_MASK * common
        for kind, value in ((RATIO, sta / level), (LTA, level), (MASK, mask)):
            store_some(out, (kind * out.shape[1] + band) * channels + low, channels - low, value)
