"""Finding where the fibre was cut.

Beyond a cut no light returns. An interrogator then gives nothing, or the random phase of its own
noise, which neighbouring channels do not share. Shaking is loud too, but they do share it.
"""

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.health.tracker import Report

_REPORTS = 3  # to learn what is usual, to believe a cut, and to believe its repair
_USUAL_REPORTS = 60
_MIN_CHANNELS = 10
_MIN_SHARE = 0.9


class BreakFinder:
    """Looks for a stretch, out to the last live channel, that has stopped sensing the ground."""

    def __init__(self, channels: int) -> None:
        self._state: Arrays = {
            "usual": np.zeros((2, channels)),  # log RMS, and coherence
            "seen": np.zeros(channels),
            "verdicts": np.full(_REPORTS, -1),
            "first": np.array(-1),
            "since_ns": np.array(0),
        }

    @property
    def since_ns(self) -> int:
        """When the cut was first believed."""
        return int(self._state["since_ns"])

    def update(self, report: Report) -> int | None:
        """The first channel beyond the cut, for as long as there is one."""
        state, alive = self._state, report.recent_rms > 0
        now = np.array([np.log(np.where(alive, report.recent_rms, 1)), report.recent_coherence])
        now[1] = np.nan_to_num(now[1], nan=1.0)  # beside a dead channel it proves nothing
        gain = np.exp(now[0] - state["usual"][0])
        alone = (np.abs(now[1]) < 0.2) & ((gain > 10) | (state["usual"][1] > 0.6))
        known = state["seen"] >= _REPORTS
        first = _tail((~alive | (gain < 0.05) | alone)[known])
        first = first if first < 0 else int(np.flatnonzero(known)[first])

        state["verdicts"] = np.append(state["verdicts"][1:], first)
        if (state["verdicts"] < 0).all() or (state["first"] < 0 and state["verdicts"].min() >= 0):
            state["first"], state["since_ns"] = np.array(first), np.array(report.time_ns)
        if first < 0 and state["first"] < 0:
            state["seen"] = state["seen"] + alive
            weight = alive / np.clip(state["seen"], 1, _USUAL_REPORTS)
            state["usual"] = state["usual"] + weight * (now - state["usual"])
        return int(state["first"]) if state["first"] >= 0 else None

    def save(self) -> Arrays:
        return dict(self._state)

    def restore(self, saved: Arrays) -> None:
        self._state = {name: saved[name] for name in self._state}


def _tail(lost: NDArray[np.bool_]) -> int:
    """Where the run of lost channels that reaches the end begins; -1 if there is none."""
    if len(lost) < _MIN_CHANNELS:
        return -1
    length = int(np.cumsum(lost[::-1] - 0.5).argmax()) + 1
    is_cut = length >= _MIN_CHANNELS and lost[-length:].mean() >= _MIN_SHARE
    return len(lost) - length if is_cut else -1
