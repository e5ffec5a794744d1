"""The alerts that one earthquake raises: `earthquake_alerts(softening, settings.alerts)`.

`nonlinear_soil`, `possible_softening`, `soil_unknown`, `strong_shaking` and `saturated` each give
one alert for a stretch of cable. Every place has the thresholds of its own section.
"""

import statistics
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from streamdas.alerts.alert import Alert, Severity
from streamdas.cable import PLACE_M
from streamdas.config import AlertSettings
from streamdas.dsp.statistics import nan_quantile
from streamdas.soil import verdicts
from streamdas.soil.result import Basis, Softening, SoilVerdict
from streamdas.unknown import Unknown

Places = NDArray[np.intp]

_BRIDGE_UNKNOWN_M = 400.0  # what a vehicle or two can hide
_BRIDGE_KNOWN_M = 60.0
_SURE_PLACES = 4
_STRONG_TIMES_USUAL = 10.0  # which needs no calibration
_LULL_STRAIN_RATIO, _CRITICAL_STRAIN_RATIO = 0.5, 10.0


def earthquake_alerts(
    softening: Softening, settings: AlertSettings, event_id: str | None = None
) -> list[Alert]:
    """Each kind in order along the cable."""
    cable = _Cable(softening, settings, event_id)
    return [*_soil(cable), *_strong_shaking(cable), *_saturated(cable)]


class _Cable:
    """An event's results, with the thresholds that hold at each place."""

    def __init__(self, result: Softening, settings: AlertSettings, event_id: str | None) -> None:
        self.result, self._settings, self._event_id = result, settings, event_id
        self._section = verdicts.section_of(settings, result.distance_m)
        self.verdict = verdicts.judge(result, settings)
        self.shaken = verdicts.is_shaken(result, settings)

    def threshold(self, name: str) -> NDArray[np.float64]:
        return verdicts.threshold(self._settings, name, self.result.distance_m)

    def stretches(self, hit: NDArray[np.bool_], known: NDArray[np.bool_]) -> list[Places]:
        """The places that are hit, in groups that a short lull or unknown does not split."""
        places = np.flatnonzero(hit)
        apart_m = np.diff(self.result.distance_m[places]) - self._spacing_m
        lull_m = np.diff(np.cumsum(known & ~hit)[places]) * self._spacing_m
        breaks = (apart_m > _BRIDGE_UNKNOWN_M) | (lull_m > _BRIDGE_KNOWN_M)
        return np.split(places, np.flatnonzero(breaks) + 1) if len(places) else []

    def in_sections_of(self, chosen: Places, places: Places) -> Places:
        """An alert does not spread into a section whose own thresholds are not met."""
        return places[np.isin(self._section[places], self._section[chosen])]

    def long_enough(self, places: Places) -> bool:
        """A cable shorter than the least length can still alert, as a whole."""
        least_m = self.threshold("min_length_m")[places].min()
        return len(places) * self._spacing_m >= least_m or len(places) == len(self._section)

    def peak_strain(self, places: Places) -> float | None:
        peak = np.fmax.reduce(self.result.peak_strain[places])
        return None if np.isnan(peak) else float(peak)

    def alert(
        self, kind: str, severity: Severity, places: Places, text: str, **values: float
    ) -> Alert:
        """`text` has `{where}` in it."""
        distance_m, half_m = self.result.distance_m, min(self._spacing_m, PLACE_M) / 2
        start_m = float(max(distance_m[places[0]] - half_m, min(distance_m[0], 0)))
        end_m = float(distance_m[places[-1]] + half_m)
        crossed = dict.fromkeys(index for index in self._section[places] if index >= 0)
        section = ", ".join(self._settings.sections[index].name for index in crossed) or None
        where = f"from {start_m:.0f} to {end_m:.0f} m" + (f" ({section})" if section else "")
        return Alert(
            kind=kind,
            time_ns=self.result.time_ns,
            severity=severity,
            message=text.replace("{where}", where),
            event_id=self._event_id,
            section=section,
            start_m=start_m,
            end_m=end_m,
            peak_strain=self.peak_strain(places),
            dvv_percent=values.get("dvv_percent"),
            dvv_std_percent=values.get("dvv_std_percent"),
            g_over_g0=values.get("g_over_g0"),
        )

    @property
    def _spacing_m(self) -> float:
        steps_m = np.diff(self.result.distance_m)
        return max(float(np.median(steps_m)), PLACE_M) if len(steps_m) else PLACE_M


def _soil(cable: _Cable) -> Iterator[Alert]:
    """Each place is in the gravest of the three kinds that it belongs to."""
    free = np.ones(len(cable.verdict), bool)
    for verdict, describe in ((SoilVerdict.SOFTENED, _softened), (SoilVerdict.POSSIBLE, _possible)):
        for places in list(_drops(cable, (cable.verdict >= verdict) & cable.shaken & free, free)):
            free[places[0] : places[-1] + 1] = False
            yield describe(cable, places)
    result = cable.result
    times = verdicts.times_usual(result.shaking_ratio, result.noise_ratio)
    strong = (times >= _STRONG_TIMES_USUAL) | (result.unknown == Unknown.CLIPPED)
    strong |= result.peak_strain >= cable.threshold("strong_strain")
    # Resonances that have gone from where weak events show them are a sign in themselves.
    strong |= (times >= _STRONG_TIMES_USUAL / 2) & (result.unknown == Unknown.OUT_OF_RANGE)
    # A drop too short or too lonely for an alert of its own is no all-clear either.
    doubtful = (
        strong & free & (cable.verdict != SoilVerdict.HELD) & (result.unknown != Unknown.NO_DATA)
    )
    for places in cable.stretches(doubtful, ~free | (cable.verdict == SoilVerdict.HELD)):
        if cable.long_enough(places) or (result.unknown[places] != Unknown.NO).any():
            yield _not_measured(cable, places)


def _drops(cable: _Cable, sure: NDArray[np.bool_], free: NDArray[np.bool_]) -> Iterator[Places]:
    """The stretches around places that are `sure` of a drop."""
    drop = -cable.result.dvv_percent
    known = ~np.isnan(drop)
    lowered = (drop >= cable.threshold("min_drop_percent") / 2) & cable.shaken & free
    for stretch in cable.stretches(lowered, known):
        around = cable.in_sections_of(stretch[sure[stretch]], stretch)
        if not len(around):
            continue
        # Pooling blurs an edge, which lies where the drop is half of that inside.
        inside = np.zeros(len(drop), bool)
        inside[around] = drop[around] >= np.median(drop[around][sure[around]]) / 2
        inside[around] |= sure[around]
        for places in cable.stretches(inside, known):
            # Among many places, a few will pass the test by chance.
            enough = sure[places].sum() >= max(2, min(len(places) / 4, _SURE_PLACES))
            if enough and cable.long_enough(places):
                yield places


def _softened(cable: _Cable, places: Places) -> Alert:
    text, values = _drop_in_words(cable, places)
    critical = -values["dvv_percent"] >= cable.threshold("critical_drop_percent")[places].min()
    message = f"The soil softened {{where}}: its shear velocity fell by {text}"
    return cable.alert(
        "nonlinear_soil", "critical" if critical else "warning", places, message, **values
    )


def _possible(cable: _Cable, places: Places) -> Alert:
    text, values = _drop_in_words(cable, places)
    large = -values["dvv_percent"] >= 2 * cable.threshold("min_drop_percent")[places].min()
    message = (
        f"The soil may have softened {{where}}. It is not certain, but reads as a fall of {text}"
    )
    return cable.alert(
        "possible_softening", "warning" if large else "info", places, message, **values
    )


def _drop_in_words(cable: _Cable, places: Places) -> tuple[str, dict[str, float]]:
    result = cable.result
    dvv = float(np.median(result.dvv_percent[places]))
    # Places share the source's errors, so a long stretch is taken to be no surer than a short one.
    std = float(np.median(result.dvv_std_percent[places]))
    modulus, peak = (1 + dvv / 100) ** 2, cable.peak_strain(places)
    ratio = float(nan_quantile(result.shaking_ratio[places], 0.5))
    shaking = [f"{peak:.1e}"] if peak is not None else []
    shaking += [f"{ratio:.0f} times that of the reference events"] if ratio > 0 else []
    text = f"{-dvv:.1f} ± {std:.1f} % (G/G0 {modulus:.2f})."
    text += f" Peak strain was {', '.join(shaking)}." if shaking else ""
    if np.mean(result.basis[places] & Basis.CODA > 0) > 0.5:
        text += " It was measured against the earthquake's own coda, which can understate it."
    return text, {"dvv_percent": dvv, "dvv_std_percent": std, "g_over_g0": modulus}


def _not_measured(cable: _Cable, places: Places) -> Alert:
    result = cable.result
    unknown = result.unknown[places]
    is_blind = np.mean(unknown != Unknown.NO) > 0.5
    if is_blind:
        reason = Unknown(int(np.bincount(unknown[unknown != Unknown.NO]).argmax())).reason
    else:
        reason = statistics.mode(verdicts.doubts(result)[places][unknown == Unknown.NO])
    is_rock = np.mean(unknown == Unknown.NO_RESONANCE) > 0.5
    return cable.alert(
        "soil_unknown",
        "warning" if is_blind and not is_rock and cable.long_enough(places) else "info",
        places,
        f"The ground shook hard {{where}}, and whether the soil softened is unknown: {reason}.",
    )


def _strong_shaking(cable: _Cable) -> Iterator[Alert]:
    result = cable.result
    ratio = result.peak_strain / cable.threshold("strong_strain")
    # Peaks vary from place to place, so only a clear lull ends a stretch. Clipping is none.
    lull = (ratio < _LULL_STRAIN_RATIO) & (result.unknown != Unknown.CLIPPED)
    for places in cable.stretches(ratio >= 1, lull):
        if cable.long_enough(places):
            clipped = (result.unknown[places] == Unknown.CLIPPED).any()
            yield cable.alert(
                "strong_shaking",
                "critical" if ratio[places].max() >= _CRITICAL_STRAIN_RATIO else "warning",
                places,
                f"Strong shaking {{where}}: peak strain reached {'at least ' if clipped else ''}"
                f"{cable.peak_strain(places):.1e}.{_doubt(result.unknown[places])}",
            )


def _doubt(unknown: NDArray[np.uint8]) -> str:
    """Without it, the lack of a soil alert would read as the soil having held."""
    if np.mean(unknown != Unknown.NO) <= 0.5:
        return ""
    reason = Unknown(int(np.bincount(unknown[unknown != Unknown.NO]).argmax())).reason
    return f" Whether the soil softened there is unknown ({reason})."


def _saturated(cable: _Cable) -> Iterator[Alert]:
    clipped = cable.result.unknown == Unknown.CLIPPED
    # Clipping is patchy, and its patches belong together.
    for places in cable.stretches(clipped, np.zeros_like(clipped)):
        yield cable.alert(
            "saturated",
            "warning" if cable.long_enough(places) else "info",
            places,
            "The record clipped {where}. Shaking was stronger than measured, and whether the soil "
            "softened there is unknown.",
        )
