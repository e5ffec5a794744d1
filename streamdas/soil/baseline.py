"""What a set of reference events gives to measure against. It is costly, so a library keeps it."""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.config import Settings
from streamdas.dsp.statistics import nan_quantile, running_sum
from streamdas.soil.matching.pooling import Doubles
from streamdas.soil.matching.reference import Reference, stack
from streamdas.soil.matching.shifts import shifted
from streamdas.soil.spectra import STRETCHES, Floats
from streamdas.soil.summary import by_frame

_REFERENCE_QUANTILE = 0.75
_LOCAL_SHARE = 0.6  # of `dvv.min_references`


class Baseline:
    """Arrays have one value for each place."""

    def __init__(self, peaks: Floats, distance_m: Doubles, settings: Settings) -> None:
        """`peaks` is `[event, place]`, NaN where an event does not serve."""
        self._distance_m, self._pooling_m = distance_m, settings.softening.pooling_m
        near = running_sum(~np.isnan(peaks).T, distance_m, self._pooling_m)
        self.references: NDArray[np.int64] = (near > 0).sum(axis=1)
        # Traffic spoils some of every event, so a place may make do with fewer than the cable has.
        least = settings.dvv.min_references
        enough = self.references >= max(math.ceil(_LOCAL_SHARE * least), 2)
        self.ready: NDArray[np.bool_] = enough & (len(peaks) >= least)
        self.usual_peak = np.full(len(distance_m), np.nan)
        if len(peaks):
            self.usual_peak[:] = nan_quantile(peaks.T, _REFERENCE_QUANTILE)
        self.reference: Reference | None = None
        """None until the spectra have been stacked."""

    def frames_needed(self) -> NDArray[np.bool_]:
        """`[place, frame length]`: all where an earthquake's own coda may have to serve."""
        every = np.ones((len(self.ready), len(STRETCHES)), bool)
        if (reference := self.reference) is None:
            return every
        is_own = reference.frame[:, None] == np.arange(len(STRETCHES))
        return np.where((self.ready & reference.resonant)[:, None], is_own, every)

    def stack(self, log_amplitude: Floats, seconds: Floats, shift: Floats) -> None:
        """`shift` is `[event, place]`: the state of the ground at each, which is taken out."""
        spectra, seconds = by_frame(log_amplitude), by_frame(seconds)
        for event, places in enumerate(np.abs(shift) > 0.002):
            back, weight = -shift[event, places, None], seconds[event, places]
            spectra[event, places] = shifted(spectra[event, places], back)
            is_whole = np.abs(shifted((weight > 0).astype(np.float32), back) - 1) < 0.01
            seconds[event, places] = np.maximum(shifted(weight, back), 0) * is_whole
        self.reference = stack(spectra, seconds, self._distance_m, self._pooling_m)
