"""Undoing the wrap of a strain rate whose range is known, where that is beyond doubt."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_MARGIN = 0.25  # of the range: half of what would make the number of turns ambiguous


def unwrap(data: NDArray[Any], whole_range: float) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """The `[time, channel]` samples unwrapped, and where they stay wrapped, if anywhere.

    Each channel is followed through time on its own. Unwrapping along the cable would carry one
    faded channel's noise into every channel beyond it. A result is kept only if it is smooth,
    and if its mean is near zero, as the mean of a strain rate is.
    """
    spread = np.fmax.reduce(data, axis=0) - np.fmin.reduce(data, axis=0)
    wrapped = None
    for channel in np.flatnonzero(spread > whole_range / 2):
        trace = data[:, channel] / np.float64(whole_range)
        leaps = np.nan_to_num(np.rint(np.diff(trace, prepend=trace[0])))
        # What lies outside the range has been unwrapped or filtered already.
        if not leaps.any() or np.nanmax(np.abs(trace)) > 0.5001:
            continue
        undone = trace - np.cumsum(leaps)
        undone -= np.rint(undone.mean())
        if np.abs(np.diff(undone, 2)).max(initial=0) < _MARGIN and abs(undone.mean()) < _MARGIN:
            data[:, channel] = undone * whole_range
        else:
            wrapped = np.zeros(data.shape, bool) if wrapped is None else wrapped
            wrapped[:, channel] = leaps != 0
    return data, wrapped
