"""From a drop and its deviation to what may be said of a place, by its section's thresholds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.statistics import running_median
from streamdas.soil.result import Basis, Doubles, Softening, SoilVerdict

if TYPE_CHECKING:
    from streamdas.config import AlertSettings

POSSIBLE_SIGMAS, POSSIBLE_SHARE = 2.3, 0.75  # the second, of `min_drop_percent`
_HELD_SIGMAS, _HELD_TIMES = 2.5, 2.0  # held rules out twice `min_drop_percent`
_SURE_TO_SEE_SIGMAS = 1.3  # more, so that nine in ten such drops are seen
_USUAL_NOISE_RATIO = 20.0  # of a reference event
_REACH_PLACES = 4


def section_of(settings: AlertSettings, distance_m: Doubles) -> NDArray[np.intp]:
    """The index of each place's section, or -1."""
    found = np.full(len(distance_m), -1)
    for index, section in enumerate(settings.sections):
        found[(distance_m >= section.start_m) & (distance_m < section.end_m)] = index
    return found


def threshold(settings: AlertSettings, name: str, distance_m: Doubles) -> Doubles:
    default = getattr(settings, name)
    own = [*(getattr(section, name) for section in settings.sections), None]
    return np.array([default if one is None else one for one in own])[
        section_of(settings, distance_m)
    ]


def times_usual(shaking_ratio: Doubles, noise_ratio: Doubles) -> Doubles:
    """How hard it shook beside a weak event. With none on record, the noise gives the scale.

    With no noise on record either, it is infinite: nothing shows that the shaking was weak.
    """
    ratio = running_median(shaking_ratio, _REACH_PLACES)
    by_noise = np.where(np.isnan(noise_ratio), np.inf, noise_ratio / _USUAL_NOISE_RATIO)
    return np.where(np.isnan(ratio), by_noise, ratio)


def is_shaken(result: Softening, settings: AlertSettings) -> NDArray[np.bool_]:
    """Hard enough that a drop can be the earthquake's doing."""
    least, strong = (
        threshold(settings, name, result.distance_m)
        for name in ("min_shaking_ratio", "strong_strain")
    )
    # The noise alone may be the coda of the earthquake before.
    is_strong = np.isnan(result.shaking_ratio) & (result.peak_strain >= strong)
    return (times_usual(result.shaking_ratio, result.noise_ratio) >= least) | is_strong


def detectable_percent(
    chance_std_percent: Doubles, settings: AlertSettings, distance_m: Doubles
) -> Doubles:
    sigmas = threshold(settings, "min_sigmas", distance_m) + _SURE_TO_SEE_SIGMAS
    least = threshold(settings, "min_drop_percent", distance_m)
    return np.minimum(
        np.maximum(least + _SURE_TO_SEE_SIGMAS * chance_std_percent, sigmas * chance_std_percent),
        100,
    )


def judge(result: Softening, settings: AlertSettings) -> NDArray[np.uint8]:
    """A `SoilVerdict` for each place."""
    drop, chance = -result.dvv_percent, result.chance_std_percent
    least, sigmas = (
        threshold(settings, name, result.distance_m) for name in ("min_drop_percent", "min_sigmas")
    )
    shaken = is_shaken(result, settings)
    # A drop that lasts through the coda only shows against something from before.
    is_weak = ~shaken & ~np.isnan(result.shaking_ratio)
    could_show = (result.basis & (Basis.EVENTS | Basis.NOISE) > 0) | is_weak
    ruled_out = drop + _HELD_SIGMAS * result.dvv_std_percent < _HELD_TIMES * least
    return np.select(
        [
            shaken & (drop >= least) & (drop >= sigmas * chance),
            (drop >= POSSIBLE_SHARE * least)
            & (drop >= np.minimum(sigmas, POSSIBLE_SIGMAS) * chance),
            ruled_out & could_show & (drop < least),
        ],
        [SoilVerdict.SOFTENED, SoilVerdict.POSSIBLE, SoilVerdict.HELD],
    ).astype(np.uint8)


def doubts(result: Softening) -> NDArray[np.object_]:
    """Why a value that is not known to have held might not have."""
    return np.where(
        result.basis & (Basis.EVENTS | Basis.NOISE) > 0,
        "too uncertain to rule out a drop",
        "nothing shows the ground before the earthquake",
    ).astype(object)
