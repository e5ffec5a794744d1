"""What each place will be able to say of the next strong earthquake."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.soil.library import Library
from streamdas.soil.result import NOTHING_YET, Doubles
from streamdas.soil.verdicts import detectable_percent

_USELESS_PERCENT = 40.0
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


def assess(library: Library) -> Readiness:
    """From the weak events so far. Noise alone cannot tell: it has peaks on bare rock too."""
    settings, distance_m = library.settings, library.distance_m
    baseline = library.baseline(_AFTER_ALL_NS)
    f0_hz = (
        np.full(len(distance_m), np.nan) if baseline.reference is None else baseline.reference.f0_hz
    )
    std = np.hypot(library.history.usual_drop_std(), library.history.excess(_AFTER_ALL_NS))
    detectable = detectable_percent(100 * std, settings.alerts, distance_m)
    can_alert = ~np.isnan(f0_hz) & (detectable < _USELESS_PERCENT)
    has_events, least = baseline.references > 0, settings.dvv.min_references
    learning = [f"learning, {count} of {least} weak earthquakes" for count in baseline.references]
    reasons = [
        (baseline.ready & can_alert, ""),
        (
            baseline.ready & np.isnan(f0_hz),
            "no resonance from 0.4 to 25 Hz: rock, or very stiff ground",
        ),
        (
            baseline.ready & np.isnan(std).all(),
            "no recent weak earthquake shows how small a drop can be seen",
        ),
        (baseline.ready, "weak earthquakes do not match each other clearly enough"),
        (has_events, learning),
        (np.full(len(f0_hz), has_events.any()), "no weak earthquake was recorded cleanly here"),
    ]
    return Readiness(
        distance_m=distance_m,
        can_alert=can_alert,
        detectable_percent=np.where(can_alert, detectable, np.nan),
        f0_hz=np.asarray(f0_hz, float),
        references=baseline.references,
        reason=np.select(
            [one[0] for one in reasons], [np.array(one[1]) for one in reasons], NOTHING_YET
        ),
    )
