"""What weak events and codas have shown of the ground, and what to expect of it next.

The velocity wanders with the seasons, and now and then jumps, with rain or with damage. How fast
it wanders, and how much single readings scatter, is learnt at each place.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.dsp.statistics import nan_quantile
from streamdas.soil.matching.pooling import Doubles

_KEPT = 40
_SEASON_NS = 60 * 86_400 * 10**9
_WANDER, _WANDER_CHANCES = np.array([0.006, 0.02, 0.05]), np.array([0.25, 0.5, 0.25])
_SCATTER, _SCATTER_CHANCES = np.array([0.002, 0.01, 0.025]), np.array([0.7, 0.22, 0.08])
_EXCESS, _EXCESS_CHANCES = np.array([0.004, 0.01, 0.02, 0.035]), np.array([0.6, 0.28, 0.1, 0.02])
_JUMP, _JUMP_CHANCE = 0.05, 0.03
_HEALS = 0.4  # of a coda's lasting drop, by the next time that the ground is seen
_LEAST_NOISE_TESTS, _WORST_NOISE = 3, 0.03


@dataclass(frozen=True, kw_only=True, eq=False)
class Sighting:
    """One look at the ground, as shifts of ln velocity from the baseline. NaN is unknown."""

    state: Doubles
    state_std: Doubles
    lasting: Doubles
    """The part of the state that this very earthquake left, and that will heal."""
    noise: Doubles
    """What the noise just before it read."""
    noise_std: Doubles
    drop: Doubles
    """Of a weak event, which had none: what it read all the same."""
    drop_std: Doubles

    @classmethod
    def blank(cls, places: int, **values: Doubles) -> Self:
        return cls(**{field.name: np.full(places, np.nan) for field in fields(cls)} | values)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Where the ground should be at some time."""

    shift: Doubles
    std: Doubles
    seen: NDArray[np.bool_]
    """Whether anything showed it before that time."""


class History:
    """Rows of `Sighting`s in order of time, as `[row, place]` arrays."""

    def __init__(self, places: int, saved: Arrays | None = None) -> None:
        self._rows: Arrays = saved or {
            "time_ns": np.zeros(0, np.int64),
            **{field.name: np.zeros((0, places), np.float32) for field in fields(Sighting)},
        }

    def save(self) -> Arrays:
        return {name: array.copy() for name, array in self._rows.items()}

    def add(self, time_ns: int, sighting: Sighting) -> None:
        """It replaces one of the same time."""
        row: dict[str, Any] = vars(sighting) | {"time_ns": time_ns}
        others = self._rows["time_ns"] != time_ns
        rows = {
            name: np.concatenate([was[others], np.asarray(row[name], was.dtype)[None]])
            for name, was in self._rows.items()
        }
        kept = np.argsort(rows["time_ns"])[-_KEPT:]
        self._rows = {name: values[kept] for name, values in rows.items()}

    def outlook(self, time_ns: int, *, including: bool = False) -> Outlook:
        """From a Kalman filter for each rate of wandering and each scatter, weighed by its fit."""
        rows = self._rows
        wander, scatter = _WANDER[:, None, None], _SCATTER[:, None]
        shape = (len(_WANDER), len(_SCATTER), rows["state"].shape[1])
        level, variance = np.zeros(shape), np.broadcast_to(np.maximum(wander, 0.02) ** 2, shape)
        odds = np.broadcast_to(
            np.log(np.outer(_WANDER_CHANCES, _SCATTER_CHANCES))[..., None], shape
        )
        last_ns = np.full(shape[-1], np.nan)

        def wandered(until_ns: int) -> Doubles:
            return -2 * wander**2 * np.expm1(-np.nan_to_num(until_ns - last_ns) / _SEASON_NS)

        for row in np.flatnonzero(rows["time_ns"] < time_ns + including):
            known, at_ns = ~np.isnan(rows["state"][row]), int(rows["time_ns"][row])
            lasting = np.nan_to_num(rows["lasting"][row])
            surprise = np.nan_to_num(rows["state"][row]) - lasting - level
            own = np.nan_to_num(rows["state_std"][row], nan=1) ** 2 + scatter**2
            steady = variance + wandered(at_ns) + (lasting / 2) ** 2
            priors = np.array([steady, steady + _JUMP**2])
            fits = -(surprise**2 / (priors + own) + np.log(priors + own)) / 2
            fits[1] += np.log(_JUMP_CHANCE)
            fit, gains = np.logaddexp(*fits), priors / (priors + own)
            chances = np.exp(fits - fit)
            step = (chances * gains).sum(axis=0) * surprise
            after = (chances * (gains * own + (gains * surprise - step) ** 2)).sum(axis=0)
            level = np.where(known, level + step + (1 - _HEALS) * lasting, level)
            variance = np.where(known, after + (_HEALS * lasting) ** 2, variance)
            odds, last_ns = odds + known * fit, np.where(known, at_ns, last_ns)
        chances = _chances(odds.reshape(-1, shape[-1])).reshape(shape)
        mean = (chances * level).sum(axis=(0, 1))
        # The next earthquake reads the ground with a scatter of its own.
        spread = variance + wandered(time_ns) + scatter**2 + (level - mean) ** 2
        return Outlook(mean, np.sqrt((chances * spread).sum(axis=(0, 1))), ~np.isnan(last_ns))

    def excess(self, but_ns: int) -> Doubles:
        """How far weak events' drops stray from zero beyond their own deviations."""
        others = self._rows["time_ns"] != but_ns
        variance = self._rows["drop_std"][others] ** 2 + _EXCESS[:, None, None] ** 2
        misfit = 5 * np.log1p(self._rows["drop"][others] ** 2 / variance / 4)  # Student's
        odds = np.log(_EXCESS_CHANCES)[:, None] - np.nansum(misfit + np.log(variance), axis=1) / 2
        return np.asarray(np.sqrt(_EXCESS**2 @ _chances(odds)))

    def usual_drop_std(self) -> Doubles:
        """How well the latest weak events could have shown a drop."""
        latest = self._rows["drop_std"][-10:]
        return nan_quantile(latest.T, 0.5) if len(latest) else np.full(latest.shape[1], np.nan)

    def noise_record(self, but_ns: int) -> tuple[Doubles, Doubles]:
        """How much more the noise reads than weak events do, and its scatter about that.

        Both are NaN where the noise has not been shown to carry the resonance.
        """
        rows = self._rows
        tested = ~np.isnan(rows["drop"] + rows["state"]) & (rows["time_ns"] != but_ns)[:, None]
        apart = np.where(tested, rows["noise"] - rows["state"], np.nan)
        count = (~np.isnan(apart)).sum(axis=0)
        mean, some = np.nansum(apart, axis=0) / np.maximum(count, 1), np.maximum(count, 2)
        scatter = np.nansum((apart - mean) ** 2, axis=0) / (some - 1)
        claimed = (
            np.nansum(0 * apart + rows["noise_std"] ** 2 + rows["state_std"] ** 2, axis=0) / some
        )
        offset = mean * mean**2 / (mean**2 + 2 * scatter / some + 1e-12)
        std = np.sqrt(np.maximum(scatter - claimed, 0) + scatter / some)
        shown = (count >= np.maximum(_LEAST_NOISE_TESTS, tested.sum(axis=0) / 2)) & (
            std < _WORST_NOISE
        )
        return np.where(shown, offset, np.nan), np.where(shown, std, np.nan)


def _chances(odds: Doubles) -> Doubles:
    chances = np.exp(odds - odds.max(axis=0))
    return np.asarray(chances / chances.sum(axis=0))
