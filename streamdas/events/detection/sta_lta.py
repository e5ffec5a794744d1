"""Short- and long-term averages of each cell's energy, in several bands, less the common mode."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from streamdas.arrays import Arrays
from streamdas.config import DetectionSettings
from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lanes import LANES, filled, if_less, load, store, store_some
from streamdas.dsp.simd.medians import column_medians
from streamdas.events.detection.columns import SECTIONS, Columns, band_pass, without_offset
from streamdas.events.detection.common_mode import PROBES, Windows, fit, follow, probe_medians

TICK_S = 0.1
RATIO, LTA, MASK, OWN, WHOLE = range(5)
RINGING_HZ = (0.3, 1.5)
"""Deep basins ring below the bands in which an onset can be timed. It follows them as the last."""
QUANTITIES = 5
_COMMON_MODE_LEAK = 0.001  # of its energy: what the fit may leave behind
_COMMON_MODE_MASK = 0.02  # a wave from broadside is fitted away on some channels, and not others
_LEAST_LTA_TICKS = 8


class StaLta:
    """A stream's averages, for `cells` of as many `members` each.

    Both are boxcars, and the LTA ends where the STA begins. So a channel forgets a vehicle or a
    strong earthquake as soon as it has passed.
    """

    def __init__(
        self, cells: int, members: int, rate_hz: float, settings: DetectionSettings
    ) -> None:
        self.tick_samples = max(1, round(TICK_S * rate_hz))
        self.tick_s = self.tick_samples / rate_hz
        self.sta_ticks = max(1, round(settings.sta_s / self.tick_s))
        span_ticks = self.sta_ticks + max(1, round(settings.lta_s / self.tick_s))
        bands_hz = [(low, min(high, 0.45 * rate_hz)) for low, high in settings.bands_hz]
        bands_hz = [(low, high) for low, high in bands_hz if high >= 1.5 * low]
        self.widths_hz = np.array([high - low for low, high in bands_hz])
        """Of the bands of the settings."""
        self.bands_hz = bands_hz = [*bands_hz, RINGING_HZ] if bands_hz else []
        designs = [
            signal.butter(SECTIONS, one, "bandpass", fs=rate_hz, output="sos") for one in bands_hz
        ]
        self._sections = np.array(designs, np.float32).reshape(len(bands_hz), SECTIONS, 6)
        self._cells, self._columns = cells, Columns(cells, members)
        self._probes = np.unique(np.linspace(0, cells * members - 1, PROBES).astype(int))
        # What a phase lag between two traces of unit energy adds to their lead.
        turns_rad = np.array([np.pi * (low + high) / rate_hz for low, high in bands_hz])
        self._leads_per_rad = np.sin(turns_rad) * (1 - 1 / self.tick_samples)
        self._cycles = (
            np.array([high - low for low, high in bands_hz]) * self.sta_ticks * self.tick_s
        )
        count, bands = self._columns.count, len(bands_hz)
        self._offset = aligned_zeros(count, LANES)
        self._memory = aligned_zeros(count, bands, SECTIONS, 2, LANES)
        self._sums = aligned_zeros(count, bands, span_ticks, 2, LANES)
        self._cable = np.zeros((bands, span_ticks, 3), np.float32)
        self.restart()

    def restart(self) -> None:
        """Forget everything."""
        self._offset[:] = self._sums[:] = np.nan
        self._memory[:] = self._cable[:] = 0

    def save(self) -> Arrays:
        saved = {name: self._columns.pick(array) for name, array in self._in_columns().items()}
        return saved | {"cable": self._cable.copy()}

    def restore(self, saved: Arrays) -> None:
        for name, array in self._in_columns().items():
            self._columns.put(saved[name], array)
        self._cable[:] = saved["cable"]

    def steps(self, first_tick: int, data: NDArray[np.float32]) -> NDArray[np.float32]:
        """Take whole ticks of `[time, channel]` data. Returns `[tick, quantity, band, cell]`.

        They are STA/LTA, the LTA, the energy under which a channel may miss a wave, and the STA
        without and with the common mode. Each is the median of a cell's channels, which a dead or
        spiking one cannot move. All are NaN if every one is dead or has no values.
        """
        ticks = np.arange(first_tick, first_tick + len(data) // self.tick_samples)
        bands, span_ticks, _ = self._cable.shape
        slots = (ticks[:, None] - np.arange(span_ticks)) % span_ticks
        windows = slots[:, : self.sta_ticks].copy(), slots[:, self.sta_ticks :].copy()
        traces = self._columns.arrange(data)
        without_offset(traces, self.tick_samples, self._offset)
        # The common mode is needed first, so its few channels are filtered twice.
        probes, memory = (self._columns.copy(one, self._probes) for one in (traces, self._memory))
        medians = probe_medians(probes, len(self._probes), self._sections, memory)
        common = medians, follow(medians, self._cable, windows, self._leads_per_rad, self._cycles)
        out = np.empty((len(ticks), QUANTITIES, bands, self._cells), np.float32)
        _averages(traces, (self._sections, self._memory), self._sums, common, windows, out)
        return out

    def _in_columns(self) -> dict[str, NDArray[np.float32]]:
        return {"offset": self._offset, "filter": self._memory, "sums": self._sums}


@jit
def _averages(
    traces: NDArray[np.float32],
    filters: tuple[NDArray[np.float32], NDArray[np.float32]],
    sums: NDArray[np.float32],
    common: tuple[NDArray[np.float32], NDArray[np.float64]],
    windows: Windows,
    out: NDArray[np.float32],
) -> None:
    """Sixteen cells at a time go through everything, so that nothing leaves the cache."""
    (sections, memory), (medians, verdicts), (ticks, _, bands, cells) = filters, common, out.shape
    members = len(traces) // -(-cells // LANES)
    filtered = np.empty(traces.shape[1:], np.float32)
    each = np.empty((members, ticks, QUANTITIES, LANES), np.float32)
    pooled = np.empty(each[0].size, np.float32)
    for low in range(0, cells, LANES):
        for band in range(bands):
            for member in range(members):
                column = low // LANES * members + member
                band_pass(traces[column], sections[band], memory[column, band], filtered)
                mode = medians[band, 0], verdicts[band]
                _column_averages(filtered, mode, sums[column, band], windows, each[member])
            column_medians(each, members, len(pooled), pooled)
            for row in range(QUANTITIES * ticks):
                at = (row * bands + band) * cells + low
                store_some(out, at, cells - low, load(pooled, row * LANES))


@jit
def _column_averages(
    rows: NDArray[np.float32],
    common_mode: tuple[NDArray[np.float32], NDArray[np.float64]],
    sums: NDArray[np.float32],
    windows: Windows,
    out: NDArray[np.float32],
) -> None:
    """If the common mode is a wave, it stays in the ratio."""
    (trace, verdicts), (short, long) = common_mode, windows
    size, least = len(rows) // len(out), min(_LEAST_LTA_TICKS, long.shape[1])
    for tick in range(len(out)):
        own = shared = filled(0)
        for time in range(tick * size, (tick + 1) * size):
            value = load(rows, time * LANES)
            own, shared = own + value * value, shared + value * trace[np.uint64(time)]
        store(sums, 2 * short[tick, 0] * LANES, own)
        store(sums, (2 * short[tick, 0] + 1) * LANES, shared)
        sta, common = fit(sums, short, tick, verdicts[tick, 0], short.shape[1])
        lta, earlier = fit(sums, long, tick, verdicts[tick, 1], least)
        alone, whole = sta, sta + common
        if verdicts[tick, 2]:
            sta, level, mask = whole, lta + earlier, lta + earlier
        else:
            level = lta + _COMMON_MODE_LEAK * common
            mask = level + _COMMON_MODE_MASK * common
        for kind, value in enumerate((sta / level, level, mask, alone, whole)):
            store(out, (QUANTITIES * tick + kind) * LANES, if_less(value, np.inf, value, np.nan))
