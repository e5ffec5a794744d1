"""One curve from several methods' picks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streamdas.site.picks import UNLABELLED, Picks, joined


def combine_picks(picks: Sequence[Picks], bandwidth: float = 0.04) -> Picks:
    """Each mode's Gaussian kernel regression, at every frequency at which it was picked.

    The regression is locally linear in ln f and ln v, with `bandwidth` in ln f, and weights picks
    by their errors. Each error is the weighted scatter about it, added in quadrature to the picks'
    own: methods that read the same data do not average their errors away. Unlabelled picks pass.

    Parameters
    ----------
    picks
        Several sets of picks of the same ground, such as those of different methods.
    bandwidth
        The width of the Gaussian kernel, in the natural logarithm of frequency.

    Returns
    -------
    Picks
        One curve for each mode.

    Examples
    --------
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> round(float(combine_picks([picks, picks]).velocity_m_s[0]))
    200
    """
    every = joined(picks)
    values = np.stack([every.frequency_hz, every.velocity_m_s, every.std_m_s])
    if not (np.isfinite(values) & (values > 0)).all() or not bandwidth > 0:
        raise ValueError("frequencies, velocities, errors and the bandwidth must be positive")
    curves = [
        _regress(every.where(every.mode == mode), bandwidth)
        for mode in np.setdiff1d(every.mode, [UNLABELLED])
    ]
    return joined([*curves, every.where(every.mode == UNLABELLED)])


def _regress(picks: Picks, bandwidth: float) -> Picks:
    frequencies_hz = np.unique(picks.frequency_hz)
    apart = np.log(picks.frequency_hz / frequencies_hz[:, None])
    relative, log_m_s = picks.std_m_s / picks.velocity_m_s, np.log(picks.velocity_m_s)
    weights = np.exp(-0.5 * (apart / bandwidth) ** 2) / relative**2
    weights /= weights.sum(axis=1, keepdims=True)

    def mean(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray((weights * values).sum(axis=1, keepdims=True))

    centred, above = apart - mean(apart), log_m_s - mean(log_m_s)
    slope = mean(centred * above) / (mean(centred**2) + (1e-3 * bandwidth) ** 2)
    velocity_m_s = np.exp(mean(log_m_s) - slope * mean(apart))[:, 0]
    variance = mean((above - slope * centred) ** 2) + mean(relative) ** 2
    return Picks(
        frequency_hz=frequencies_hz,
        velocity_m_s=velocity_m_s,
        std_m_s=velocity_m_s * np.sqrt(variance[:, 0]),
        mode=np.full(len(frequencies_hz), picks.mode[0]),
    )
