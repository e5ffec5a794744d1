"""The source-robust velocity change along the cable: `measure(summary, library)`."""

import numpy as np
from numpy.typing import NDArray

from streamdas.soil.library import Library
from streamdas.soil.result import Softening
from streamdas.soil.summary import Summary
from streamdas.unknown import Unknown

__all__ = ["Softening", "measure"]

_MAX_STD_PERCENT = 8.0


def measure(summary: Summary, library: Library) -> Softening:
    """A member of the library is measured against the others."""
    return measure_each([summary], library)[0]


def measure_each(summaries: list[Summary], library: Library) -> list[Softening]:
    """Several windows of one event."""
    first = summaries[0]
    library.check_places(len(first.distance_m))
    baseline = library.baseline(first.onset_ns)
    matcher, usual = baseline.matcher, baseline.usual_peak
    unit, library_id = 1.0 if first.calibrated else np.nan, library.library_id

    results = []
    for summary in summaries:
        unknown = summary.unknown.copy()
        _mark(unknown, ~baseline.ready, Unknown.LEARNING)
        dvv, std = np.full((2, len(unknown)), np.nan)
        if matcher is not None:
            _mark(unknown, ~matcher.resonant, Unknown.NO_RESONANCE)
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
                references=baseline.references.copy(),
                unknown=unknown,
                state_percent=np.where(unknown == Unknown.NO, dvv, np.nan),
                state_std_percent=np.where(unknown == Unknown.NO, std, np.nan),
                baseline_ns=library.baseline_ns,
            )
        )
    return results


def _mark(unknown: NDArray[np.uint8], where: NDArray[np.bool_], reason: Unknown) -> None:
    """The first reason stands."""
    unknown[where & (unknown == Unknown.NO)] = reason
