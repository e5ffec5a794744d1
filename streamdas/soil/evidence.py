"""What a verdict rests on, kept so that a person can check it."""

import numpy as np

from streamdas.arrays import Arrays
from streamdas.soil.matching.course import DROPS
from streamdas.soil.matching.pooling import Pools
from streamdas.soil.matching.shifts import shifted
from streamdas.soil.matching.trend import SMOOTH, Trend
from streamdas.soil.softening import Measured
from streamdas.soil.spectra import FREQUENCY_HZ, STRETCHES

_STRONG_DRIVE, _CODA_DRIVE = 0.6, 0.35


def evidence_of(measured: Measured) -> Arrays:
    """Arrays with a row for each place, NaN where nothing was compared. See `SoilEvidence`."""
    places = len(measured.softening.distance_m)
    spectra = np.full((3, places, len(FREQUENCY_HZ)), np.nan, np.float16)
    fit, stretch = np.full((places, len(DROPS)), np.nan, np.float16), np.ones(places, np.uint8)
    for _, part, used in measured.parts():
        compared, pools, at = part.compared, Pools(part.fit.first, part.fit.end), part.places[used]
        near = Pools(
            np.maximum(pools.first, np.arange(len(used)) - 3),
            np.minimum(pools.end, np.arange(len(used)) + 4),
        )
        drive = np.where(np.arange(part.drive.shape[1]) > 0, part.drive, np.nan)
        for out, rows in zip(spectra, (drive >= _STRONG_DRIVE, drive < _CODA_DRIVE), strict=False):
            weight = compared.weight * rows[..., None]
            total = near.sum(weight.sum(axis=1))
            mean = near.sum((weight * compared.spectra).sum(axis=1)) / np.where(
                total > 0.3, total, np.nan
            )
            out[at] = mean[used]
        trend = Trend(compared.weight[:, 1:].sum(axis=1), SMOOTH)
        before = trend.removed(shifted(compared.resonances, part.fit.before)[:, None])[:, 0]
        spectra[2, at] = np.where(compared.band > 0.1, before, np.nan)[used]
        fit[at], stretch[at] = np.maximum(part.fit.curve[used], -1000), STRETCHES[part.frame]
    return {
        "distance_m": measured.softening.distance_m,
        "frequency_hz": FREQUENCY_HZ,
        "stretch": stretch,
        "strong": spectra[0],
        "coda": spectra[1],
        "reference": spectra[2],
        "trial_percent": 100 * np.expm1(DROPS),
        "fit": fit,
    }
