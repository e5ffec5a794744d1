"""Whether a later arrival belongs to the earthquake before it.

On a fibre S is stronger than P, crosses the cable the same way but more slowly, and the later it
comes, the longer P's coda lasts.
"""

import enum
from dataclasses import dataclass

import numpy as np

from streamdas.events.coherence import Size

SURE_S = 8.0  # whatever follows a first arrival this closely is part of it
_AFTER_S_S = 4.0
_LIKELY_S = 15.0
_POSSIBLE_S = 26.0
_CODA_LENGTHS = 4.0  # S comes within this many durations of P's coda
_S_OVER_P = (1.5, 300.0)  # in energy
_CLIPPED_S_OVER_P = 0.4
_MAY_CLIP = 1000.0  # in energy, over the background
_STILL_LOUD = 0.15  # of the energy of S
_VP_VS = np.linspace(1.4, 2.2, 9)
_TIMING_S = 0.04  # what ticks cannot resolve


class Verdict(enum.Enum):
    CODA = enum.auto()
    STRONGER_PHASE = enum.auto()
    DISTANT_S = enum.auto()
    """An S that no coda ties to its P, so it may yet prove to be another earthquake's P."""
    NEW_EARTHQUAKE = enum.auto()


@dataclass(frozen=True, kw_only=True)
class Sequel:
    """An arrival, and the strongest phase so far of the earthquake before it, at the same place."""

    size: Size
    phase: Size
    delay_s: float
    phase_is_first: bool
    in_coda: bool
    coda_s: float
    """How long the phase's coda lasted; infinite if it has not yet faded."""


def judge(sequel: Sequel, max_s_minus_p_s: float) -> Verdict:
    size, phase = sequel.size, sequel.phase
    # The band in which traffic and noise matter least to both.
    clarity = np.multiply(_clarity(size), _clarity(phase))
    band = int(clarity.argmax())
    gain = size.rise[band] / max(phase.rise[band], 1e-30)
    may_clip = sequel.phase_is_first and _clarity(phase)[band] > _MAY_CLIP
    stronger = gain >= (_CLIPPED_S_OVER_P if may_clip else _S_OVER_P[0])
    if sequel.delay_s <= (SURE_S if sequel.phase_is_first else _AFTER_S_S):
        return Verdict.STRONGER_PHASE if stronger else Verdict.CODA
    if stronger and sequel.phase_is_first and sequel.delay_s <= max_s_minus_p_s:
        if sequel.coda_s >= sequel.delay_s:
            return Verdict.STRONGER_PHASE
        if gain <= _S_OVER_P[1] and _could_be_s(sequel):
            return Verdict.DISTANT_S
    if stronger and sequel.in_coda and size.before[band] > _STILL_LOUD * phase.rise[band]:
        if sequel.coda_s >= sequel.delay_s:
            return Verdict.STRONGER_PHASE
    return Verdict.CODA if sequel.in_coda and not size.stands_out else Verdict.NEW_EARTHQUAKE


def _clarity(size: Size) -> list[float]:
    pairs = zip(size.rise, size.before, strict=True)
    return [max(rise, 0) / before if before else 0.0 for rise, before in pairs]


def _could_be_s(sequel: Sequel) -> bool:
    if sequel.delay_s <= _LIKELY_S:
        return True
    if not any(_is_slower_by(sequel, ratio) for ratio in _VP_VS):
        return False
    # A short cable, or a wave from broadside, cannot tell S from a repeat of the first arrival.
    undecided = _is_slower_by(sequel, 1.0)
    return not undecided or sequel.delay_s <= max(_POSSIBLE_S, _CODA_LENGTHS * sequel.coda_s)


def _is_slower_by(sequel: Sequel, ratio: float) -> bool:
    size, phase = sequel.size, sequel.phase
    error_s = _TIMING_S + size.moveout_error_s + ratio * phase.moveout_error_s
    return abs(size.moveout_s - ratio * phase.moveout_s) <= error_s
