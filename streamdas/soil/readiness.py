"""What each place will be able to say of the next strong earthquake."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.soil.library import Library
from streamdas.soil.matching.reference import stack
from streamdas.soil.result import NOTHING_YET, Doubles
from streamdas.soil.summary import noise_spectra
from streamdas.soil.verdicts import detectable_percent

_USELESS_PERCENT = 40.0
_NOISE_PIECE_S, _MOST_PIECES = 30.0, 20
_AFTER_ALL_NS = 2**62


@dataclass(frozen=True, kw_only=True, eq=False)
class Readiness:
    """One value for each place. NaN is unknown."""

    distance_m: Doubles
    can_alert: NDArray[np.bool_]
    """Whether it has been shown that a drop could be measured."""
    detectable_percent: Doubles
    f0_hz: Doubles
    references: NDArray[np.int64]
    reason: NDArray[np.str_]
    """Why it cannot alert, or what limits it. Empty if nothing does."""


def assess(library: Library, noise: Block | None = None) -> Readiness:
    """From the weak events so far. Where there are none, `noise` may show the resonance."""
    settings, distance_m = library.settings, library.distance_m
    baseline, nothing = library.baseline(_AFTER_ALL_NS), np.full(len(distance_m), np.nan)
    f0_hz = nothing if baseline.reference is None else baseline.reference.f0_hz
    std = np.hypot(library.history.usual_drop_std(), library.history.excess(_AFTER_ALL_NS))
    detectable = np.where(
        np.isnan(f0_hz), np.nan, detectable_percent(100 * std, settings.alerts, distance_m)
    )
    heard_hz = nothing if noise is None else _resonance_hz(noise, library)
    has_events, least = baseline.references > 0, settings.dvv.min_references
    learning = np.array(
        [f"learning, {count} of {least} weak earthquakes" for count in baseline.references]
    )
    by_events = ~np.isnan(f0_hz) & (detectable < _USELESS_PERCENT)
    by_noise = ~np.isnan(heard_hz) & ~baseline.ready & ~by_events
    reasons = [
        (by_events & baseline.ready, ""),
        (by_events, learning),
        (
            by_noise,
            "the noise shows a resonance; a strong earthquake would have its own coda as reference",
        ),
        (
            baseline.ready & np.isnan(f0_hz),
            "no resonance from 0.4 to 25 Hz: rock, or very stiff ground",
        ),
        (baseline.ready, "weak earthquakes do not match each other clearly enough"),
        (has_events, learning),
        (np.full(len(f0_hz), has_events.any()), "no weak earthquake was recorded cleanly here"),
        (np.full(len(f0_hz), noise is not None), f"{NOTHING_YET}; the noise shows no resonance"),
    ]
    return Readiness(
        distance_m=distance_m,
        can_alert=by_events | by_noise,
        detectable_percent=np.where(by_events, detectable, np.nan),
        f0_hz=np.where(by_noise, heard_hz, f0_hz),
        references=baseline.references,
        reason=np.select(
            [one[0] for one in reasons], [np.array(one[1]) for one in reasons], NOTHING_YET
        ),
    )


def _resonance_hz(noise: Block, library: Library) -> Doubles:
    count = int(np.clip(len(noise.data) / float(noise.rate_hz) // _NOISE_PIECE_S, 1, _MOST_PIECES))
    ends = np.linspace(noise.first_index, noise.end_index, count + 1).astype(int).tolist()
    pieces = [noise_spectra(noise.cut(first, end)) for first, end in pairwise(ends)]
    log_amplitude, seconds = (np.array(one) for one in zip(*pieces, strict=True))
    pooling_m = library.settings.softening.pooling_m
    return np.asarray(stack(log_amplitude, seconds, library.distance_m, pooling_m).f0_hz, float)
