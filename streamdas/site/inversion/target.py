"""The picks as the optimiser sees them, and how badly a model fits them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streamdas.site.inversion.forward import THICKNESS, VP, VS, follow_mode
from streamdas.site.inversion.roots import Floats, nearest_roots
from streamdas.site.model import Model
from streamdas.site.picks import UNLABELLED, Picks

ExtraMisfit = Callable[[Model], Floats]
"""Residuals of other data, each in standard deviations, to be fitted with the picks."""

CAP = 3.0
"""In standard deviations: an unlabelled pick further than this from every mode pulls on none."""
LEAST_ERROR, DEFAULT_ERROR = 0.01, 0.02
_TAILS = 4.0  # degrees of freedom of Student's t, so that a wrong labelled pick does little harm
_BIN = 0.06  # of log frequency; closer picks of one mode are not independent
_MOST_UNLABELLED = 300
_OUTLIERS = 0.2


@dataclass(frozen=True, eq=False)
class Target:
    """By mode, then by falling frequency."""

    hz: Floats
    velocity_m_s: Floats
    error: Floats
    """The relative standard deviation."""
    mode: NDArray[np.int64]
    extra: ExtraMisfit | None = None

    @classmethod
    def of(cls, picks: Picks) -> "Target":
        velocity_m_s = np.asarray(picks.velocity_m_s, float)
        error = np.maximum(
            np.nan_to_num(picks.std_m_s / velocity_m_s, nan=DEFAULT_ERROR), LEAST_ERROR
        )
        return cls(
            np.asarray(picks.frequency_hz, float),
            velocity_m_s,
            error,
            np.asarray(picks.mode, np.int64),
        )

    @property
    def wavelength_m(self) -> Floats:
        return self.velocity_m_s / self.hz

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Target":
        return Target(
            self.hz[rows], self.velocity_m_s[rows], self.error[rows], self.mode[rows], self.extra
        )

    def thinned(self) -> "Target":
        """Medians in bins of frequency of each labelled mode, and an even sample of the rest."""
        order = np.lexsort([self.velocity_m_s, -self.hz, self.mode])
        loose = order[self.mode[order] == UNLABELLED]
        if len(loose) > _MOST_UNLABELLED:
            loose = np.random.default_rng(0).choice(loose, _MOST_UNLABELLED, replace=False)
        table = np.array([self.hz, self.velocity_m_s, self.error, self.mode]).T
        bins = np.array([self.mode, -np.floor(np.log(self.hz) / _BIN)]).T
        rows = [*table[loose]] + [
            np.median(table[(bins == one).all(axis=1)], axis=0)
            for one in np.unique(bins[self.mode != UNLABELLED], axis=0)
        ]
        hz, velocity_m_s, error, mode = np.transpose(rows).copy()
        return Target(hz, velocity_m_s, error, mode.astype(np.int64), self.extra)

    def widened(self, factor: float) -> "Target":
        return replace(self, error=self.error * factor)

    def perturbed(self, random: np.random.Generator) -> "Target":
        """As it might have been measured. Half of the variance is smooth along each mode."""
        noise = random.standard_normal(len(self.hz))
        for mode in np.unique(self.mode[self.mode != UNLABELLED]):
            rows = self.mode == mode
            phases = np.log(self.hz[rows, None]) * random.normal(0, 2.5, 8) + random.uniform(
                0, 2 * np.pi, 8
            )
            noise[rows] = (noise[rows] + np.cos(phases).sum(axis=1) / 2) / np.sqrt(2)
        return replace(self, velocity_m_s=self.velocity_m_s * np.exp(self.error * noise))

    def predict(self, layers: Floats) -> Floats:
        """Each pick's mode, or if unlabelled the nearest: NaN if none is within the cap.

        A labelled mode that is cut off is given the half-space's Vs, where it ended.
        """
        roots_m_s = np.empty(len(self.hz))
        for mode in set(self.mode.tolist()):
            rows = self.mode == mode
            if mode == UNLABELLED:
                reach = CAP * self.error[rows]
                roots_m_s[rows] = nearest_roots(
                    layers, self.hz[rows], self.velocity_m_s[rows], reach
                )
            else:
                roots_m_s[rows] = np.fmin(follow_mode(layers, self.hz[rows], mode), layers[VS, -1])
        return roots_m_s

    def residuals(self, roots_m_s: Floats) -> Floats:
        """In standard deviations."""
        return np.nan_to_num(np.log(roots_m_s / self.velocity_m_s) / self.error, nan=2 * CAP)

    def loss(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Each pick's, and its weight in a least-squares step. Li et al.'s, if unlabelled."""
        squares, loose = residuals**2, self.mode == UNLABELLED
        loss = np.where(loose, np.minimum(squares, CAP**2), _TAILS * np.log1p(squares / _TAILS))
        return loss, np.where(loose, squares < CAP**2, 1 / (1 + squares / _TAILS))

    def surprise(self, layers: Floats, residuals: Floats) -> float:
        """-2 log likelihood, by which fits are compared.

        The capped misfit alone favours slow ground, whose many modes pass near any point. Here
        an unlabelled pick is an outlier, or is on one of the modes that share its frequency.
        """
        loose = self.mode == UNLABELLED
        total = float(self.loss(residuals)[0][~loose].sum())
        if loose.any():
            slowest, fastest = self.velocity_m_s.min(), self.velocity_m_s.max()
            modes = 1 + modes_below(layers, self.hz[loose], np.array([fastest]))
            on_mode = np.exp(-(residuals[loose] ** 2) / 2) / (
                np.sqrt(2 * np.pi) * self.error[loose] * modes
            )
            anywhere = 1 / max(np.log(fastest / slowest), 0.5)
            total -= 2 * np.log((1 - _OUTLIERS) * on_mode + _OUTLIERS * anywhere).sum()
        return total


def modes_below(layers: Floats, hz: Floats, velocity_m_s: Floats) -> Floats:
    """Roughly: each half cycle that body waves gain across the layers makes room for one."""
    speeds = np.where(layers[VP : VS + 1] > 0, layers[VP : VS + 1], np.inf)
    limits = np.minimum(velocity_m_s, layers[VS, -1])[:, None, None]
    slowness = np.sqrt(np.maximum(speeds**-2 - limits**-2, 0))
    return np.asarray(2 * hz * (slowness @ layers[THICKNESS]).sum(axis=1))
