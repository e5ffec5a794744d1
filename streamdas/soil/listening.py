"""The state of the ground from ambient noise, where that has been shown to carry the resonance."""

import numpy as np

from streamdas.soil.library import Library
from streamdas.soil.matching.comparison import Comparison, Misfit
from streamdas.soil.matching.pooling import Doubles, Pools
from streamdas.soil.matching.reading import read
from streamdas.soil.matching.shifts import SHIFTS
from streamdas.soil.spectra import Floats

_POOLS, _MOST_STD = 2.5, 0.03


def hear_state(
    time_ns: int, log_amplitude: Floats, seconds: Floats, library: Library
) -> tuple[Doubles, Doubles]:
    """dv/v against the baseline and its deviation, in per cent, from `summary.noise_spectra`."""
    offset, scatter = library.history.noise_record(time_ns)
    shift, std = np.full((2, len(offset)), np.nan)
    if np.isnan(scatter).all() or (reference := library.baseline(time_ns).reference) is None:
        return shift, std
    wanted = ~np.isnan(scatter) & reference.resonant
    for frame in np.unique(reference.frame[wanted]).tolist():
        places = np.flatnonzero(wanted & (reference.frame == frame))
        spectra = (one[places, frame, None] for one in (log_amplitude, seconds))
        compared = Comparison(reference.templates[frame], places, np.zeros(len(places)), *spectra)
        pools = Pools.around(
            library.distance_m[places], _POOLS * library.settings.softening.pooling_m
        )
        best = compared.likelihood(pools, np.ones(len(places)))[..., : len(SHIFTS)].argmax(axis=2)
        noise = Misfit(compared, best, pools).noise(pools)
        reading = read(compared.likelihood(pools, noise)[..., : len(SHIFTS)])
        shift[places], std[places] = reading.where(_MOST_STD)
    return 100 * np.expm1(shift - offset), 100 * np.hypot(std, scatter)
