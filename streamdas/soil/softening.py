"""The source-robust velocity change along the cable: `measure(summary, library)`."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.statistics import nan_quantile, running_sum
from streamdas.events.peaks import Unknown
from streamdas.soil.library import Library
from streamdas.soil.pooling import Doubles
from streamdas.soil.reference import stack
from streamdas.soil.stretch import Matcher
from streamdas.soil.summary import Summary

__all__ = ["Softening", "measure"]

_REFERENCE_QUANTILE = 0.75
_MAX_STD_PERCENT = 8.0
_LOCAL_SHARE = 0.6  # of `dvv.min_references`


@dataclass(frozen=True, kw_only=True, eq=False)
class Softening:
    """One value for each place. NaN is unknown."""

    time_ns: int
    library_id: str
    distance_m: Doubles
    dvv_percent: Doubles
    dvv_std_percent: Doubles
    peak_strain: Doubles
    """Unknown if the data are uncalibrated, and a lower bound where they clipped."""
    reference_strain: Doubles
    """The peak strain that three in four of the references stay under."""
    shaking_ratio: Doubles
    """The one over the other, which needs no calibration."""
    references: NDArray[np.int64]
    """How many weak events this one was measured against."""
    unknown: NDArray[np.uint8]
    """An `Unknown`: why there is no dv/v."""


def measure(summary: Summary, library: Library) -> Softening:
    """A member of the library is measured against the others."""
    return measure_each([summary], library)[0]


def measure_each(summaries: list[Summary], library: Library) -> list[Softening]:
    """Several windows of one event."""
    first, pooling_m = summaries[0], library.settings.softening.pooling_m
    log_amplitude, seconds, peaks = library.members(first)
    references = (running_sum(~np.isnan(peaks).T, first.distance_m, pooling_m) > 0).sum(axis=1)
    # Traffic spoils some of every event, so a place may make do with fewer than the cable has.
    least = library.settings.dvv.min_references
    ready = (
        (references >= math.ceil(_LOCAL_SHARE * least)) & (references > 1) & (len(peaks) >= least)
    )
    if ready.any():
        reference = stack(log_amplitude, seconds, first.distance_m, pooling_m)
        matcher = Matcher(reference, first.distance_m, pooling_m)
    usual = np.full(len(ready), np.nan)
    if len(peaks):
        usual[:] = nan_quantile(peaks.T, _REFERENCE_QUANTILE)
    unit, library_id = 1.0 if first.calibrated else np.nan, library.library_id

    results = []
    for summary in summaries:
        unknown = summary.unknown.copy()
        _mark(unknown, ~ready, Unknown.LEARNING)
        dvv, std = np.full((2, len(unknown)), np.nan)
        if ready.any():
            _mark(unknown, ~reference.resonant, Unknown.NO_RESONANCE)
            taking_part = summary.seconds.astype(np.float32) * (unknown == Unknown.NO)[:, None]
            spectra = summary.log_amplitude.astype(np.float32)
            found = matcher.match(spectra, taking_part)
            dvv = 100 * np.expm1(found.shift)
            std = (100 + dvv) * np.sqrt(found.variance)
            _mark(unknown, ~(found.matched & (std < _MAX_STD_PERCENT)), Unknown.OUT_OF_RANGE)
        results.append(
            Softening(
                time_ns=summary.onset_ns,
                library_id=library_id,
                distance_m=summary.distance_m,
                dvv_percent=np.where(unknown == Unknown.NO, dvv, np.nan),
                dvv_std_percent=np.where(unknown == Unknown.NO, std, np.nan),
                peak_strain=summary.peak.astype(float) * unit,
                reference_strain=usual * unit,
                shaking_ratio=summary.peak / usual,
                references=references,
                unknown=unknown,
            )
        )
    return results


def _mark(unknown: NDArray[np.uint8], where: NDArray[np.bool_], reason: Unknown) -> None:
    """The first reason stands."""
    unknown[where & (unknown == Unknown.NO)] = reason
