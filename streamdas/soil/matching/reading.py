"""The one shift that a spectrum shows, without a model of its course."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from streamdas.soil.matching.pooling import Doubles
from streamdas.soil.matching.shifts import SHIFTS, STEP
from streamdas.soil.spectra import Floats

_FINE_SHIFTS = np.arange(SHIFTS[0], SHIFTS[-1], STEP / 4)
_USUAL_SHIFT = 0.12
_FLOOR = 0.002


@dataclass(frozen=True, eq=False)
class ShiftReading:
    shift: Doubles
    std: Doubles
    """A second peak in the fit widens it."""
    evidence: Doubles
    """The log odds that the reference's resonances are there at all."""

    def where(self, most_std: float, least_evidence: float = 3.0) -> tuple[Doubles, Doubles]:
        """The shift and its deviation, or NaN."""
        clear = (self.std < most_std) & (self.evidence > least_evidence)
        return np.where(clear, self.shift, np.nan), np.where(clear, self.std, np.nan)


def read(likelihood: Floats) -> ShiftReading:
    """From `[..., damping, shift]` log likelihoods."""
    fine = likelihood.astype(np.float32) @ _refining()
    top = fine.max(axis=(-2, -1), keepdims=True)
    prior = 1 / (1 + (_FINE_SHIFTS / _USUAL_SHIFT) ** 2)
    chance = np.exp(np.maximum(fine - top, -60)).mean(axis=-2) * (prior / prior.sum())
    total = chance.sum(axis=-1)
    mean = chance @ _FINE_SHIFTS / total
    variance = np.maximum(chance @ _FINE_SHIFTS**2 / total - mean**2, 0)
    return ShiftReading(mean, np.sqrt(variance + _FLOOR**2), np.log(total) + top[..., 0, 0])


@cache
def _refining() -> Floats:
    return np.asarray(CubicSpline(SHIFTS, np.eye(len(SHIFTS)), axis=1)(_FINE_SHIFTS), np.float32)
