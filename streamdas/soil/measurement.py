"""One earthquake against one reference, all along the cable."""

from dataclasses import dataclass, fields, replace

import numpy as np

from streamdas.soil.drive import STRONGEST_S
from streamdas.soil.matching.comparison import Comparison
from streamdas.soil.matching.course import DROPS
from streamdas.soil.matching.matcher import QUIET_DRIVE, Expected, Fit, Matcher
from streamdas.soil.matching.pooling import Doubles, Indices
from streamdas.soil.matching.reference import Reference, stack
from streamdas.soil.summary import Summary
from streamdas.unknown import Unknown

_SITE_PERIODS = 8
_MOST_STD, _MOST_STATE_STD = 0.1, 0.05


@dataclass(frozen=True, eq=False)
class Part:
    """The places that share a length of frame. The fit's pools count within them."""

    frame: int
    places: Indices
    compared: Comparison
    drive: Doubles
    fit: Fit


class Measurement:
    """Arrays have one value for each place, as shifts of ln velocity. NaN is unknown."""

    def __init__(
        self,
        summary: Summary,
        reference: Reference,
        centre: Doubles,
        expected: Expected,
        pooling_m: float,
        wanted: np.ndarray,
    ) -> None:
        """`centre` is where the ground was last seen, beside the reference."""
        self.reference, self.centre, self.parts = reference, centre, list[Part]()
        count = len(summary.distance_m)
        self.unknown = np.where(reference.resonant, Unknown.OUT_OF_RANGE, Unknown.NO_RESONANCE)
        self.uses_noise = np.zeros(count, bool)
        self.curve = np.full((count, len(DROPS)), np.nan)
        (
            self.drop, self.std, self.sigmas, self.free_drop, self.free_std, self.lasting,
            self.throughout, self.pooled_m, self.state, self.state_std, self.noise, self.noise_std,
            self.bumps,
        ) = np.full((13, count), np.nan)  # fmt: skip
        wanted = wanted & reference.resonant & (summary.unknown == Unknown.NO)
        for frame in np.unique(reference.frame[wanted]).tolist():
            places = np.flatnonzero(wanted & (reference.frame == frame))
            self._measure(summary, frame, places, expected, pooling_m)

    def _measure(
        self, summary: Summary, frame: int, places: Indices, expected: Expected, pooling_m: float
    ) -> None:
        seconds, drive = summary.stage_seconds[places, frame], summary.stage_drive[places, frame]
        if expected.coda_drive is not None:  # the coda must not be matched with itself
            seconds[:, 1:][drive[:, 1:] < QUIET_DRIVE] = 0
        window_s = _SITE_PERIODS / self.reference.f0_hz[places]
        scale = 1 + (summary.long_drive[places] - 1) * np.interp(window_s, STRONGEST_S, (0, 1))
        own = {
            field.name: value[places]
            for field in fields(expected)
            if (value := getattr(expected, field.name)) is not None
        }
        if "coda_drive" in own:
            own["coda_drive"] /= scale
        spectra, distance_m = summary.stage_log_amplitude[places, frame], summary.distance_m[places]
        template, centre = self.reference.templates[frame], self.centre[places]
        compared = Comparison(template, places, centre, spectra, seconds)
        drive = drive / scale[:, None]
        matcher = Matcher(compared, drive, replace(expected, **own), distance_m, pooling_m)
        fit = matcher.fit()
        self.parts.append(Part(frame, places, compared, drive, fit))

        known = fit.matched & ~fit.maybe_p & (fit.std * np.exp(fit.drop) < _MOST_STD)
        self.unknown[places[fit.maybe_p]], self.unknown[places[known]] = Unknown.P_WAVE, Unknown.NO
        for name in (
            "drop",
            "std",
            "sigmas",
            "free_drop",
            "free_std",
            "lasting",
            "throughout",
            "bumps",
        ):
            getattr(self, name)[places[known]] = getattr(fit, name)[known]
        self.pooled_m[places[known]] = (distance_m[fit.end - 1] - distance_m[fit.first])[known]
        self.curve[places], self.uses_noise[places] = fit.curve, matcher.uses_noise
        state, self.state_std[places] = matcher.state(fit).where(_MOST_STATE_STD)
        noise, self.noise_std[places] = matcher.noise.where(_MOST_STATE_STD)
        self.state[places], self.noise[places] = (
            np.where(known, centre + state, np.nan),
            centre + noise,
        )


def own_coda(summary: Summary, pooling_m: float) -> tuple[Reference, Doubles]:
    """The quiet stages as a reference, and how hard those were still being shaken."""
    drive = summary.stage_drive[:, :, 1:]
    seconds = summary.stage_seconds[:, :, 1:] * (drive < QUIET_DRIVE)[..., None]
    stages = np.flatnonzero(seconds.any(axis=(0, 1, 3))) if seconds.any() else np.zeros(1, int)
    spectra = summary.stage_log_amplitude[:, :, 1:]
    members, weights = (np.moveaxis(one[:, :, stages], 2, 0) for one in (spectra, seconds))
    reference = stack(members, weights, summary.distance_m, pooling_m)
    at = np.arange(len(drive)), reference.frame
    weight = seconds[at].sum(axis=2, dtype=float)
    return reference, (weight * drive[at]).sum(axis=1) / (weight.sum(axis=1) + 1e-9)
