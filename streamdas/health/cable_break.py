"""Finding where the fibre was cut.

Beyond a cut no light returns. An interrogator then gives nothing, or the random phase of its own
noise, which neighbouring channels do not share. Shaking is loud too, but they do share it.

Each channel is compared with its floor, the least that it has lately given. Shaking only ever adds
to that, so neither an earthquake nor the calm after it looks like a cut.
"""

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.health.tracker import Report

_Mask = NDArray[np.bool_]

_REPORTS = 3  # to know a channel, to believe a cut, and to believe its repair
_SURE_REPORTS = 30  # at its floor: no shaking stays as steady for five minutes
_FLOOR_RISE = np.array([[0.005], [0.001]])  # for each report: of the log RMS, and of coherence
_NEAR_FLOOR = np.log(2)
_LOUD, _FAINT = np.log(10), np.log(0.05)
_STEADY, _ALIKE = np.log(1.15), np.log(3)
_ALONE, _SHARED = 0.2, 0.6  # coherence with the next channel
_MIN_CHANNELS = 10
_MIN_SHARE = 0.9
_PLACED_CHANNELS = 2  # how closely a cut can be placed


class BreakFinder:
    """Looks for a stretch, out to the last live channel, that has stopped sensing the ground."""

    def __init__(self, channels: int, left_out: _Mask | None = None) -> None:
        self._is_used = np.ones(channels, bool) if left_out is None else ~left_out
        self._state: Arrays = {
            "floor": np.full((2, channels), np.nan),  # log RMS, and coherence
            "before": np.full((2, channels), np.nan),  # the last report, not yet learnt from
            "was_sound": np.zeros(channels, bool),
            "seen": np.zeros(channels),
            "at_floor": np.zeros(channels),
            "verdicts": np.full(_REPORTS, -1),
            "first": np.array(-1),
        }

    @property
    def first(self) -> int | None:
        """The first channel beyond the cut, for as long as there is one."""
        return first if (first := int(self._state["first"])) >= 0 else None

    def assume_cut(self, first: int) -> None:
        """One that was found before. Its channels must show by themselves that they work."""
        self._state["first"], self._state["verdicts"] = np.array(first), np.full(_REPORTS, first)
        self._state["floor"][:, first:] = self._state["before"][:, first:] = np.nan

    def update(self, report: Report) -> int | None:
        """Gives `first`."""
        state, alive = self._state, report.recent_rms > 0
        now = np.array(
            [np.log(np.where(alive, report.recent_rms, np.nan)), report.recent_coherence]
        )
        cut, change = self.first, np.abs(now[0] - state["before"][0])
        known = np.flatnonzero(self._is_used & (state["seen"] >= _REPORTS))
        lost = self._lost(now, is_steady=(change < _STEADY) | (cut is None))
        verdict = int(known[at]) if (at := _tail(lost[known])) >= 0 else -1
        if cut is not None and not 0 <= verdict <= cut:
            # Those that never worked cannot be asked to, unless nothing is known of any.
            asked = known if (known >= cut).any() else np.flatnonzero(self._is_used)
            asked = asked[(asked >= cut) & ((asked < verdict) | (verdict < 0))]
            verdict = verdict if _mostly((self._working(now, cut, change) & ~lost)[asked]) else cut
        verdicts = state["verdicts"] = np.append(state["verdicts"][1:], verdict)
        if (verdicts < 0).all():
            state["first"] = np.array(-1)
        elif verdicts.min() >= 0 and _has_moved(cut, verdicts):
            # Traffic and wrapped phase are not shared either, but only dark fibre is steady.
            changes = np.where(alive, change, 0)[known[known >= verdict]]
            if _mostly(changes < _STEADY):
                state["first"] = np.array(verdict)

        doubted_from = min([*verdicts[verdicts >= 0], len(alive) if cut is None else cut])
        self._learn(now, np.arange(len(alive)) < doubted_from)
        return self.first

    def save(self) -> Arrays:
        return dict(self._state)

    def restore(self, saved: Arrays) -> None:
        """The first release learnt a mean, which is no floor, so its state is not taken."""
        if self._state.keys() <= saved.keys():
            self._state = {name: saved[name].copy() for name in self._state}

    def _lost(self, now: NDArray[np.float64], is_steady: _Mask) -> _Mask:
        state, is_dead = self._state, np.isnan(now[0])
        gain, is_alone = now[0] - state["floor"][0], (np.abs(now[1]) < _ALONE) & is_steady
        is_loud = is_alone & (gain > _LOUD)
        has_faded = (gain < _FAINT) | (is_alone & (state["floor"][1] > _SHARED))
        # The cable before a cut goes on as it was. If it has faded too, shaking may have ended.
        rest = gain[~(is_loud | has_faded) & np.isfinite(gain)]
        has_witness = len(rest) >= _MIN_CHANNELS // 2 and np.median(rest) > -_NEAR_FLOOR
        needed = 2 if has_witness else _SURE_REPORTS
        if has_faded.any() and np.median(state["at_floor"][has_faded]) < needed:
            has_faded[:] = False
        return np.asarray(is_dead | is_loud | has_faded)

    def _working(self, now: NDArray[np.float64], cut: int, change: NDArray[np.float64]) -> _Mask:
        """Not merely unlike a cut: lively, like its own past, or like the cable before it."""
        floor = self._state["floor"]
        gain, is_lively = now[0] - floor[0], (np.abs(now[1]) >= _ALONE) | (change > _NEAR_FLOOR)
        is_as_before = (gain > _FAINT) & (gain < _LOUD) & ~(floor[1] > _SHARED)
        level, coherence = (_median(values[:cut]) for values in now)
        is_like_the_rest = (np.abs(now[0] - level) < _ALIKE) & (coherence < _ALONE)
        return np.asarray(is_lively | np.where(np.isnan(floor[0]), is_like_the_rest, is_as_before))

    def _learn(self, now: NDArray[np.float64], is_sound: _Mask) -> None:
        """A report late, as the one in which a cut falls holds some of each."""
        state = self._state
        before, floor = state["before"], state["floor"]
        learns = is_sound & state["was_sound"] & np.isfinite(before[0])
        gain = before[0] - floor[0]
        at_floor = np.where(gain > -_NEAR_FLOOR, state["at_floor"] + (gain < _NEAR_FLOOR), 1)
        state["at_floor"] = np.where(learns, at_floor, state["at_floor"])
        state["floor"] = np.where(learns, np.fmin(floor + _FLOOR_RISE, before), floor)
        state["seen"] = state["seen"] + (is_sound & np.isfinite(now[0]))
        state["before"], state["was_sound"] = now, is_sound


def _has_moved(cut: int | None, verdicts: NDArray[np.integer]) -> bool:
    return cut is None or bool((np.abs(verdicts - cut) > _PLACED_CHANNELS).all())


def _mostly(values: _Mask) -> bool:
    return bool(len(values) and values.mean() > 0.5)


def _median(values: NDArray[np.float64]) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _tail(lost: _Mask) -> int:
    """Where the run of lost channels that reaches the end begins; -1 if there is none."""
    if len(lost) < _MIN_CHANNELS:
        return -1
    length = int(np.cumsum(lost[::-1] - 0.5).argmax()) + 1
    is_cut = length >= _MIN_CHANNELS and lost[-length:].mean() >= _MIN_SHARE
    return len(lost) - length if is_cut else -1
