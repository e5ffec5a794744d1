"""An earthquake's whole record without its slow waves (Cheng et al. 2023, figure 13)."""

from dataclasses import replace

import numpy as np
from scipy import fft

from streamdas.amplification.grid import Grid
from streamdas.amplification.picks import pick_s
from streamdas.amplification.stacking import remove_drift, stack_places
from streamdas.amplification.wavefield import without_slow_waves
from streamdas.amplification.windows import delay
from streamdas.cable import Layout
from streamdas.config import AmplificationSettings
from streamdas.errors import SourceError
from streamdas.events.record import EventRecord
from streamdas.unknown import Unknown

_LEAST_SUPPORT = 0.3
_BINS_AT_ONCE = 256


def denoised(record: EventRecord, settings: AmplificationSettings) -> EventRecord:
    """Median-stacked to places, flattened on S, f-k filtered, and given its moveout back.

    It stays strain rate. What was missing or clipped is NaN.
    """
    block, rate_hz = record.block, record.rate_hz
    grid, moves = (
        Grid.of(block.epoch, settings),
        np.fmax.reduce(block.data) > np.fmin.reduce(block.data),
    )
    reasons = np.select([block.clipped, ~moves], [Unknown.CLIPPED, Unknown.NO_DATA], Unknown.NO)
    traces, unknown = stack_places(block.data, reasons.astype(np.uint8), grid)
    if unknown.all():
        raise SourceError("every channel of the record is dead or clipped")
    remove_drift(traces, rate_hz, grid.band_hz[0])
    usable, first_row = unknown == Unknown.NO, max(record.onset_row - round(rate_hz / 2), 0)
    s_row = pick_s(traces[:, : record.end_row], usable, grid.distance_m, rate_hz, first_row)
    length = fft.next_fast_len(len(block.data) + int(np.ptp(s_row) + 4 * rate_hz), real=True)
    frequency_hz = fft.rfftfreq(length, 1 / rate_hz)
    spectra = fft.rfft(np.nan_to_num(traces), length)
    spectra[:, 0] = 0
    for first in range(1, len(frequency_hz), _BINS_AT_ONCE):
        bins = slice(first, first + _BINS_AT_ONCE)
        moveout = delay((s_row - s_row[0]) / rate_hz, frequency_hz[bins])
        # A flat wave of unit size goes along, to show what ends and holes take away.
        waves = np.stack([spectra[:, bins] / moveout, np.ones_like(moveout) * usable[:, None]])
        kept, flat = without_slow_waves(waves, frequency_hz[bins], grid, settings.min_velocity_m_s)
        spectra[:, bins] = kept * moveout / np.maximum(flat.real, _LEAST_SUPPORT * flat.real.max(0))
    clean = np.where(np.isnan(traces), np.nan, fft.irfft(spectra, length)[:, : len(block.data)])
    layout = Layout(grid.distance_m, block.layout.gauge_length_m)
    stacked = replace(block, data=clean.T, layout=layout, clipped=unknown == Unknown.CLIPPED)
    return replace(record, block=stacked)
