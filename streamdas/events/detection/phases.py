"""Whether a later arrival belongs to the earthquake before it.

On a fibre S is stronger than P, crosses the cable the same way but more slowly, and the later it
comes, the longer P's coda lasts.
"""

import enum
import math
from dataclasses import dataclass

import numpy as np

from streamdas.events.detection.coherence import Size

SURE_S = 8.0  # whatever follows a first arrival this closely is part of it
_AFTER_S_S = 4.0
_LIKELY_S = 15.0
_POSSIBLE_S = 26.0
_DECAYS = 6.0  # S comes within this many decay times of P's coda
_S_OVER_P = (1.5, 300.0)  # in energy
_CLIPPED_S_OVER_P = 0.4
_MAY_CLIP = 1000.0  # in energy, over the background
_SHOWS_ITS_P = 30.0  # the same
_STILL_LOUD = 0.15  # of the phase's energy
_VP_VS = np.linspace(1.5, 2.1, 13)
_TIMING_S = 0.04  # what ticks cannot resolve


class Verdict(enum.Enum):
    CODA = enum.auto()
    STRONGER_PHASE = enum.auto()
    DISTANT_S = enum.auto()
    """An S that no coda ties to its P, so it may yet prove to be another earthquake's P."""
    NEW_EARTHQUAKE = enum.auto()


@dataclass(frozen=True, kw_only=True)
class LaterArrival:
    """An arrival, and the strongest phase so far of the earthquake before it, at the same place."""

    size: Size
    phase: Size
    delay_s: float
    phase_is_first: bool
    in_coda: bool
    decay_s: float | None
    """The time in which the phase's amplitude fell by e; None if it has not yet faded."""


def judge(sequel: LaterArrival, max_s_minus_p_s: float) -> Verdict:
    size, phase = sequel.size, sequel.phase
    # The band in which traffic and noise matter least to both.
    band = int(np.multiply(_clarity(size), _clarity(phase)).argmax())
    gain = size.rise[band] / max(phase.rise[band], 1e-30)
    may_clip = sequel.phase_is_first and _clarity(phase)[band] > _MAY_CLIP
    stronger = gain >= (_CLIPPED_S_OVER_P if may_clip else _S_OVER_P[0])
    unfaded = sequel.decay_s is None
    still_loud = unfaded and size.before[band] > _STILL_LOUD * phase.rise[band]
    if sequel.in_coda and (not size.stands_out or (still_loud and not stronger)):
        return Verdict.CODA
    if sequel.delay_s <= (SURE_S if sequel.phase_is_first or stronger else _AFTER_S_S):
        return Verdict.STRONGER_PHASE if stronger else Verdict.CODA
    if stronger and sequel.delay_s <= max_s_minus_p_s:
        in_proportion = gain <= _S_OVER_P[1]
        if unfaded and (sequel.phase_is_first or in_proportion):
            return Verdict.STRONGER_PHASE
        if sequel.phase_is_first and in_proportion and _could_be_s(sequel):
            return Verdict.DISTANT_S
    return Verdict.NEW_EARTHQUAKE


def _clarity(size: Size) -> list[float]:
    pairs = zip(size.rise, size.before, strict=True)
    return [max(rise, 0) / before if before else 0.0 for rise, before in pairs]


def _could_be_s(sequel: LaterArrival) -> bool:
    if sequel.delay_s <= _LIKELY_S:
        return True
    if min(_misfit(sequel, ratio) for ratio in _VP_VS) > 1.5:
        return False
    # A short cable, or a wave from broadside, cannot tell S from a repeat of the first arrival.
    undecided = _misfit(sequel, 1.0) <= 1
    if not undecided or sequel.delay_s <= max(_POSSIBLE_S, _DECAYS * (sequel.decay_s or 0)):
        return True
    # Were so clear an arrival S, its P would have been seen. So it is P, and its S is still due.
    is_repeat = _misfit(sequel, math.sqrt(3)) > 1
    return max(_clarity(sequel.phase)) >= _SHOWS_ITS_P and not is_repeat


def _misfit(sequel: LaterArrival, ratio: float) -> float:
    """How far the moveout is from `ratio` times the phase's, in units of its error."""
    size, phase = sequel.size, sequel.phase
    error_s = math.hypot(_TIMING_S, size.moveout_error_s, ratio * phase.moveout_error_s)
    return abs(size.moveout_s - ratio * phase.moveout_s) / error_s
