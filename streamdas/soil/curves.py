"""dv/v against peak strain, over any number of events, in fixed memory.

    response = StrainResponse(softening.dvv_percent.shape)
    response.add(softening.peak_strain, softening.dvv_percent, softening.dvv_std_percent)
    response.curves(), response.onset(), response.modulus_fit()

A cell is a place, or for the published measure a band and a place. Feed each event once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamdas.arrays import Arrays

Doubles = NDArray[np.float64]

_BINS_PER_DECADE = 4
_DECADES = (-12, -2)
_BINS = _BINS_PER_DECADE * (_DECADES[1] - _DECADES[0])
_LOG_TRIALS = np.log(10) * np.arange(-11, 0.01, 0.02)
_LEAST_STD_PERCENT = 0.1
_REFERENCE_ERROR = 0.45  # of one event's, for the fewest references
_SIGMAS = 3.0
_MAX_LOG_STD = np.log(2)


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves:
    """`[*cell, bin]`: weighted means in quarter decades of strain. NaN in an empty bin."""

    peak_strain: Doubles
    dvv_percent: Doubles
    dvv_std_percent: Doubles
    events: NDArray[np.int64]

    @property
    def g_over_g0(self) -> Doubles:
        return (1 + self.dvv_percent / 100) ** 2

    @property
    def g_over_g0_std(self) -> Doubles:
        return 2 * (1 + self.dvv_percent / 100) * self.dvv_std_percent / 100


@dataclass(frozen=True, kw_only=True, eq=False)
class Onset:
    """Nonlinearity becomes measurable between these two strains."""

    linear_strain: Doubles
    """The strongest shaking below the onset; if there is no onset, the strongest seen."""
    nonlinear_strain: Doubles
    """From here up, the velocity is down. NaN if it never clearly is."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ModulusFit:
    """G/G0 = 1 / (1 + strain / reference_strain)"""

    reference_strain: Doubles
    """NaN unless the data bound it on both sides."""
    log_std: Doubles
    """The standard deviation of its natural logarithm: 0.1 is about 10 %."""
    at_least: Doubles
    """A lower bound, which ground that has stayed linear has too."""


class StrainResponse:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        # Events, then weighted sums of 1, ln strain, dv/v and its square.
        self._sums = np.zeros((5, int(np.prod(shape)), _BINS))

    def add(self, peak_strain: ArrayLike, dvv_percent: ArrayLike, std_percent: ArrayLike) -> None:
        """One event. A cell with anything unknown is left out."""
        values = np.array([peak_strain, dvv_percent, std_percent], float)
        if values.shape[1:] != self._shape:
            raise ValueError(f"the cells are {self._shape}, not {values.shape[1:]}")
        values = values.reshape(3, -1)
        cells = np.flatnonzero(np.isfinite(values).all(axis=0) & (values[0] > 0))
        strain, dvv, std = values[:, cells]
        bins = np.clip(_BINS_PER_DECADE * (np.log10(strain) - _DECADES[0]), 0, _BINS - 1)
        weight = np.maximum(std, _LEAST_STD_PERCENT) ** -2
        terms = [weight**0, weight, weight * np.log(strain), weight * dvv, weight * dvv**2]
        self._sums[:, cells, bins.astype(int)] += terms

    def save(self) -> Arrays:
        """Only the bins that hold an event."""
        held = self._sums[0] > 0
        return {"held": held, "sums": self._sums[:, held]}

    def restore(self, saved: Arrays) -> None:
        self._sums[:] = 0
        self._sums[:, saved["held"]] = saved["sums"]

    def curves(self) -> Curves:
        log_strain, dvv, weight = self._binned()
        empty, shape = np.where(weight > 0, 1, np.nan), (*self._shape, _BINS)
        return Curves(
            peak_strain=(np.exp(log_strain) * empty).reshape(shape),
            dvv_percent=(dvv * empty).reshape(shape),
            dvv_std_percent=((weight * empty) ** -0.5).reshape(shape),
            events=self._sums[0].astype(np.int64).reshape(shape),
        )

    def onset(self) -> Onset:
        """Assumes no shape of curve."""
        log_strain, dvv, weight = self._binned()
        sigmas = -dvv / np.sqrt(1 / np.maximum(weight, 1e-12) + self._offset_variance()[:, None])
        down, filled = sigmas > _SIGMAS - 1, weight > 0
        # A stronger bin may be too uncertain to count, but it must not be clearly back at zero.
        least = np.maximum.accumulate(np.where(down, -dvv, 0), axis=1)
        back = filled & ~down & ((dvv + least) * np.sqrt(weight) > 1)
        stays = ~np.logical_or.accumulate(back[:, ::-1], axis=1)[:, ::-1]
        clear = (stays & (sigmas > _SIGMAS)).any(axis=1, keepdims=True)
        onset = np.fmin.reduce(np.where(down & stays & clear, log_strain, np.nan), axis=1)
        below = filled & ~(log_strain >= onset[:, None])
        linear = np.fmax.reduce(np.where(below, log_strain, np.nan), axis=1)
        return Onset(
            linear_strain=np.exp(linear).reshape(self._shape),
            nonlinear_strain=np.exp(onset).reshape(self._shape),
        )

    def modulus_fit(self) -> ModulusFit:
        out = np.full((3, self._sums.shape[1]), np.nan)
        columns = zip(*self._binned(), self._offset_variance(), strict=True)
        for cell, (log_strain, dvv, weight, offset_variance) in enumerate(columns):
            if (filled := weight > 0).any():
                out[:, cell] = _fit(
                    log_strain[filled], dvv[filled], weight[filled], offset_variance
                )
        strain, log_std, at_least = out.reshape(3, *self._shape)
        return ModulusFit(reference_strain=strain, log_std=log_std, at_least=at_least)

    def _binned(self) -> tuple[Doubles, Doubles, Doubles]:
        """`[cell, bin]`: mean ln strain and dv/v, and the inverse variance of that mean.

        It is lowered where events of like strain scatter by more than they claim.
        """
        events, weight, *sums = self._sums
        log_strain, dvv, square = sums / np.where(weight > 0, weight, 1)
        scatter = (weight * (square - dvv**2)).sum(axis=1)
        freedom = np.maximum(np.maximum(events - 1, 0).sum(axis=1), 1)
        return log_strain, dvv, weight / np.maximum(scatter / freedom, 1)[:, None]

    def _offset_variance(self) -> Doubles:
        """The reference's own error, which all events share."""
        weight = np.maximum(self._binned()[2].sum(axis=1), 1e-12)
        return np.asarray(_REFERENCE_ERROR**2 * np.maximum(self._sums[0].sum(axis=1), 1) / weight)


def _fit(
    log_strain: Doubles, dvv: Doubles, weight: Doubles, offset_variance: float
) -> tuple[float, float, float]:
    """Try every reference strain, with the reference's error as a free offset."""
    misfit = dvv - 100 * ((1 + np.exp(log_strain - _LOG_TRIALS[:, None])) ** -0.5 - 1)
    squares = misfit**2 @ weight - (misfit @ weight) ** 2 / (weight.sum() + 1 / offset_variance)
    excess = (squares - squares.min()) / max(squares.min() / max(len(dvv) - 1, 1), 1)
    allowed = np.flatnonzero(excess <= _SIGMAS**2)
    at_least = np.exp(_LOG_TRIALS[allowed[0] - 1]) if allowed[0] else np.nan
    likelihood = np.exp(-excess / 2)
    mean = np.average(_LOG_TRIALS, weights=likelihood)
    spread = np.sqrt(np.average((_LOG_TRIALS - mean) ** 2, weights=likelihood))
    log_std = np.hypot(spread, _LOG_TRIALS[1] - _LOG_TRIALS[0])
    if allowed[0] == 0 or allowed[-1] == len(_LOG_TRIALS) - 1 or log_std > _MAX_LOG_STD:
        return np.nan, np.nan, at_least
    return np.exp(mean), log_std, at_least
