"""Per-channel short- and long-term averages of energy, in several bands, less the common mode."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter

from streamdas.config import DetectionSettings
from streamdas.dsp.jit import jit

TICK_S = 0.1
_ORDER = 4  # steep, or a vehicle would deafen the bands beside its own
_COMMON_MODE_CHANNELS = 49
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
        self._probes = np.unique(np.linspace(0, channels - 1, _COMMON_MODE_CHANNELS).astype(int))
        self.state: dict[str, NDArray[np.float32]] = {
            "offset": np.full(channels, np.nan, np.float32),
            "filter": np.zeros((len(bands_hz), _ORDER, 2, channels), np.float32),
            "sums": np.full((span_ticks, len(bands_hz), 2, channels + 1), np.nan, np.float32),
        }

    def restart(self) -> None:
        """Forget everything."""
        self.state["offset"].fill(np.nan)
        self.state["filter"].fill(0)
        self.state["sums"].fill(np.nan)

    def step(self, tick: int, data: NDArray[np.float32]) -> NDArray[np.float32]:
        """Take one tick of `[time, channel]` data. Returns `[3, band, channel]`.

        They are STA/LTA, the LTA, and the energy under which a channel may miss a wave. All are
        NaN on a channel that is dead or has no values.
        """
        state, sums = self.state, self.state["sums"]
        rows = _without_offset(data, state["offset"])
        for band, sections in enumerate(self._sections):
            filtered = _band_pass(rows, sections, state["filter"][band])
            _sum_products(filtered, self._probes, sums[tick % len(sums), band])
        newest_first = (tick - np.arange(len(sums))) % len(sums)
        sta, common = _energy(sums, newest_first[: self._sta_ticks], self._sta_ticks)
        lta_ticks = newest_first[self._sta_ticks :]
        lta, _ = _energy(sums, lta_ticks, min(_LEAST_LTA_TICKS, len(lta_ticks)))
        lta += _COMMON_MODE_LEAK * common
        return np.stack([sta / lta, lta, lta + _COMMON_MODE_MASK * common])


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
    """One band. A missing value enters the filter as zero, and stays missing."""
    out = np.empty_like(rows)
    for time in range(len(rows)):
        row, filtered = rows[time], out[time]
        for channel in range(len(row)):
            filtered[channel] = np.float32(0) if np.isnan(row[channel]) else row[channel]
        for stage in range(len(sections)):
            b0, b1, b2, _, a1, a2 = sections[stage]
            first, second = memory[stage, 0], memory[stage, 1]
            for channel in range(len(row)):
                value = filtered[channel]
                result = b0 * value + first[channel]
                first[channel] = b1 * value - a1 * result + second[channel]
                second[channel] = b2 * value - a2 * result
                filtered[channel] = result
        for channel in range(len(row)):
            filtered[channel] = row[channel] if np.isnan(row[channel]) else filtered[channel]
    return out


@jit
def _sum_products(
    rows: NDArray[np.float32], probes: NDArray[np.int64], sums: NDArray[np.float32]
) -> None:
    """Each channel's products with itself and with the common mode, the median along the cable.

    The common mode's own energy comes after the last channel's.
    """
    sums[:] = 0
    own, shared, live = sums[0], sums[1], np.empty(len(probes), np.float32)
    for time in range(len(rows)):
        row, count = rows[time], 0
        for probe in probes:
            live[count] = row[probe]
            count += abs(row[probe]) > 0
        common = median_in_place(live[:count]) if count else np.float32(0)
        for channel in range(len(row)):
            own[channel] += row[channel] * row[channel]
            shared[channel] += row[channel] * common
        own[-1] += common * common


@jit
def median_in_place(values: NDArray[np.float32]) -> np.float32:
    """The median of a few values, which it sorts; NaN of none."""
    for end in range(1, len(values)):
        at, value = end, values[end]
        while at and values[at - 1] > value:
            values[at] = values[at - 1]
            at -= 1
        values[at] = value
    if len(values) == 0:
        return np.float32(np.nan)
    return np.float32((values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2)


@jit
def _energy(
    sums: NDArray[np.float32], ticks: NDArray[np.int64], least_ticks: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Mean energy `[band, channel]` left by a least-squares fit of the common mode, and taken."""
    bands, channels = sums.shape[1], sums.shape[3] - 1
    left, taken = np.empty((bands, channels), np.float32), np.empty((bands, channels), np.float32)
    for band in range(bands):
        own, shared = np.zeros(channels + 1, np.float32), np.zeros(channels + 1, np.float32)
        count = np.zeros(channels + 1, np.float32)
        for tick in ticks:
            tick_own, tick_shared = sums[tick, band, 0], sums[tick, band, 1]
            for channel in range(channels + 1):
                known = tick_own[channel] > 0
                own[channel] += tick_own[channel] if known else np.float32(0)
                shared[channel] += tick_shared[channel] if known else np.float32(0)
                count[channel] += np.float32(known)
        common = own[-1] + np.float32(1e-30)
        for channel in range(channels):
            gain = min(max(shared[channel] / common, np.float32(0)), np.float32(2))
            fit = gain * (shared[channel] + shared[channel] - gain * common)
            # A window with ticks missing is less sure, so it is taken to be louder.
            share = len(ticks) / count[channel] ** 2 if count[channel] >= least_ticks else np.nan
            left[band, channel] = max(own[channel] - fit, 1e-6 * own[channel]) * share
            taken[band, channel] = fit * share
    return left, taken
