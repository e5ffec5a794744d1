"""The source-robust velocity change along the cable: `measure(summary, library)`."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import PLACE_M
from streamdas.soil.history import Sighting
from streamdas.soil.library import Library
from streamdas.soil.matching.matcher import Expected
from streamdas.soil.matching.pooling import Doubles
from streamdas.soil.measurement import Measurement, Part, own_coda
from streamdas.soil.result import Basis, Softening
from streamdas.soil.summary import Summary
from streamdas.soil.verdicts import detectable_percent, judge, threshold, times_usual
from streamdas.unknown import Unknown

__all__ = ["Softening", "measure"]

_MODEL_ERROR = 0.14  # of the drop: sublayers soften unevenly, and overtones weigh them unevenly
_WEAK_DROP, _LARGEST_DROP_SCALE = 0.012, 0.25
_STRONG_TIMES = 10.0
_JUMP_CHANCE = 0.2
_CODA_FLOOR_PERCENT = 3.0  # One coda cannot tell the soil's resonances from those of the path.
_CODA_STD, _CODA_EXCESS = 0.006, 0.016


@dataclass(frozen=True, eq=False)
class Measured:
    """A result, with what it was taken from."""

    softening: Softening
    measurements: list[Measurement]
    chosen: NDArray[np.intp]
    """For each place, an index of those."""

    def parts(self) -> Iterator[tuple[Measurement, Part, NDArray[np.bool_]]]:
        """Each with those of its places whose result came from it."""
        for index, measurement in enumerate(self.measurements):
            for part in measurement.parts:
                if (used := self.chosen[part.places] == index).any():
                    yield measurement, part, used


def measure(summary: Summary, library: Library) -> Softening:
    """How far an earthquake lowered the soil's shear velocity, at each place of the cable.

    The soil's resonances fall in proportion to its velocity. They are followed from the strongest
    shaking down to the coda, against the library's weak events or else against that coda.

    Parameters
    ----------
    summary
        The earthquake, from `summarise`. A member of the library is measured against the others.
    library
        The weak events so far, and what they have shown of the ground. It may be empty.

    Returns
    -------
    Softening
        dv/v in per cent over the strongest 10 s, or eight site periods if that is longer, against
        the ground just before the earthquake. G/G0 is (1 + dv/v)².

    Examples
    --------
    >>> import numpy as np
    >>> from streamdas import Block, Layout, Settings
    >>> from streamdas.events import EventRecord
    >>> from streamdas.soil.library import Library
    >>> from streamdas.soil.summary import summarise
    >>> layout = Layout.regular(10, 10.0)
    >>> block = Block(data=np.zeros((3000, 10)), start_ns=0, rate_hz=100, layout=layout)
    >>> summary = summarise(EventRecord(block=block, onset_ns=10**10))
    >>> measure(summary, Library(layout, Settings())).dvv_percent  # dead channels say nothing
    array([nan, nan, nan, nan])
    """
    return measure_in_full(summary, library).softening


def measure_in_full(summary: Summary, library: Library) -> Measured:
    library.check_places(places := len(summary.distance_m))
    settings, history, onset_ns = library.settings, library.history, summary.onset_ns
    baseline, outlook = library.baseline(onset_ns), history.outlook(onset_ns)
    shaking_ratio = summary.peak / baseline.usual_peak
    times = times_usual(shaking_ratio, summary.noise_ratio)
    strong_strain = threshold(settings.alerts, "strong_strain", summary.distance_m)
    is_first_strong = (
        (baseline.references == 0) & summary.calibrated & (summary.peak >= strong_strain)
    )
    times = np.where(is_first_strong, np.maximum(times, _STRONG_TIMES), times)
    least_times = threshold(settings.alerts, "min_shaking_ratio", summary.distance_m)
    noise_offset, noise_std = history.noise_record(onset_ns)
    expected = Expected(
        before_std=outlook.std,
        drop_scale=np.clip(_WEAK_DROP * times**0.7, _WEAK_DROP, _LARGEST_DROP_SCALE),
        is_strong=times >= 1.5 * least_times,
        jump_chance=_JUMP_CHANCE
        / (1 + (np.minimum(times, 1e3) / (1.15 * least_times + 1e-3)) ** 6),
        noise_offset=noise_offset,
        noise_std=noise_std,
    )
    pooling_m, found = settings.softening.pooling_m, []
    if baseline.reference is not None:
        served = baseline.references > 0
        found.append(
            Measurement(summary, baseline.reference, outlook.shift, expected, pooling_m, served)
        )
    wanted = (summary.unknown == Unknown.NO) & ~baseline.ready
    if found:  # A strong event's coda may ring clearly where weak events were lost in noise.
        wanted |= expected.is_strong & (found[0].unknown == Unknown.NO_RESONANCE)
        wanted &= found[0].unknown != Unknown.P_WAVE
    if wanted.any() or not found:
        reference, coda_drive = own_coda(summary, pooling_m)
        by_coda = replace(expected, before_std=np.full(places, _CODA_STD), coda_drive=coda_drive)
        found.append(Measurement(summary, reference, np.zeros(places), by_coda, pooling_m, wanted))
    first, last = found[0], found[-1]
    is_coda = (baseline.reference is None) | (last.std < np.nan_to_num(first.std, nan=np.inf) / 1.5)
    is_coda &= ~(first.sigmas > np.maximum(last.sigmas, 3)) | (first is last)

    def pick(name: str) -> Doubles:
        return np.where(is_coda, getattr(last, name), getattr(first, name))

    unknown = np.where(
        baseline.ready | (pick("unknown") == Unknown.NO), pick("unknown"), Unknown.LEARNING
    )
    unknown = np.where(pick("unknown") == Unknown.P_WAVE, Unknown.P_WAVE, unknown)
    unknown = np.where(summary.unknown != Unknown.NO, summary.unknown, unknown).astype(np.uint8)
    basis = np.select([is_coda, outlook.seen], [Basis.CODA, Basis.EVENTS], Basis.LATER_EVENTS)
    basis = (basis | np.where(pick("uses_noise"), Basis.NOISE, 0)) * (unknown == Unknown.NO)

    drop, std, sigmas = pick("drop"), pick("std"), pick("sigmas")
    # Through the coda too, a drop does not depend on how the stages differ among themselves.
    passing = 1 - pick("throughout")
    excess = history.excess(onset_ns) * np.sqrt(np.maximum(passing, 0.1))
    excess = np.where(is_coda, np.maximum(excess, _CODA_EXCESS), excess)
    dvv = 100 * np.expm1(drop)
    chance = np.where(sigmas > 1, -drop / np.maximum(sigmas, 1), np.maximum(std, -drop))
    chance = np.hypot(np.maximum(chance, 0), excess) * np.where(
        drop < -1e-6, dvv / np.minimum(drop, -1e-6), 100
    )
    dvv_std = (100 + dvv) * np.sqrt(std**2 + excess**2 + passing * (_MODEL_ERROR * drop) ** 2)
    blind = np.hypot(pick("free_std"), excess)
    sighting = _sighting(first if baseline.reference is not None else None, expected, places)
    state = first.state if baseline.reference is not None else np.full(places, np.nan)
    unit = 1.0 if summary.calibrated else np.nan
    result = Softening(
        time_ns=onset_ns,
        library_id=library.library_id,
        distance_m=summary.distance_m,
        dvv_percent=dvv,
        dvv_std_percent=np.maximum(
            dvv_std, np.where(is_coda & expected.is_strong, _CODA_FLOOR_PERCENT, 0)
        ),
        peak_strain=summary.peak.astype(float) * unit,
        reference_strain=baseline.usual_peak * unit,
        shaking_ratio=shaking_ratio,
        references=baseline.references.copy(),
        unknown=unknown,
        basis=basis.astype(np.uint8),
        chance_std_percent=chance,
        detectable_percent=detectable_percent(
            np.where(sigmas > 2, chance, 100 * blind), settings.alerts, summary.distance_m
        ),
        f0_hz=np.where(is_coda, last.reference.f0_hz, first.reference.f0_hz * np.exp(first.centre)),
        pooled_m=pick("pooled_m") + PLACE_M,
        noise_ratio=summary.noise_ratio,
        state_percent=100 * np.expm1(state),
        state_std_percent=100 * np.exp(state) * np.hypot(first.state_std, first.bumps),
        noise_percent=100 * np.expm1(sighting.noise - noise_offset),
        noise_std_percent=100 * np.hypot(sighting.noise_std, noise_std),
        baseline_is_sound=library.is_sound(onset_ns),
        baseline_ns=library.baseline_ns,
        sightings=np.column_stack([getattr(sighting, one.name) for one in fields(sighting)]),
    )
    result = replace(result, verdict=judge(result, settings.alerts))
    return Measured(result, found, np.where(is_coda, len(found) - 1, 0))


def _sighting(found: Measurement | None, expected: Expected, places: int) -> Sighting:
    if found is None:
        return Sighting.blank(places)
    # A change all through a strong event may end with it. Weak events and noise will tell.
    tells = (
        (found.throughout < 0.2) | (found.sigmas < 1) | (expected.jump_chance > _JUMP_CHANCE / 300)
    )
    weak = np.where(expected.is_strong, np.nan, 1)
    return Sighting(
        state=np.where(tells, found.state, np.nan),
        state_std=found.state_std,
        lasting=np.where(found.sigmas > 2, found.lasting, 0),
        noise=found.noise,
        noise_std=found.noise_std,
        drop=found.free_drop * weak,
        drop_std=found.free_std * weak,
    )
