"""dv/v of noise correlations, by stretching with a free gain at every frequency.

At one frequency, a correlation's pattern over offset belongs to the ground, and its size to the
sources. If velocities rise by e, the pattern at f moves to f (1 + e). So only patterns are
compared, and a change of the noise's spectrum is none of velocity. Even and odd parts have gains
of their own, which frees the balance between the two directions too.
"""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.config import NoiseDvvSettings
from streamdas.noise.change_match import TAPER_SHARE, StackMatch

__all__ = ["Change", "Unknown", "stretch_correlations"]

_MIN_OFFSETS = 4
_MIN_BLOCKS = 6
_BLOCK = 3  # frequencies: the taper ties the errors of closer ones together
_RINGING_S = 0.3  # compared beyond the slowest wave
_TRIAL_STEP = 0.005
_FINE_STEP = 0.0005
_MISFIT_FLOOR = 0.002  # no frequency is trusted without limit


class Unknown(enum.IntEnum):
    """Why there is no value. The numbers are stored.

    Examples
    --------
    >>> Unknown.INCOHERENT.reason
    'poor coherence with the reference'
    """

    KNOWN = 0
    LEARNING = 1
    FEW_OFFSETS = 2
    NARROW_BAND = 3
    INCOHERENT = 4
    OUT_OF_RANGE = 5
    UNCERTAIN = 6
    OTHER_CHANNELS = 7

    @property
    def reason(self) -> str | None:
        return (
            None,
            "learning the reference",
            f"fewer than {_MIN_OFFSETS} usable offsets",
            "too little of noise_dvv.band_hz is in the stacks",
            "poor coherence with the reference",
            "beyond noise_dvv.max_dvv_percent",
            "too uncertain",
            "not the channels of the reference",
        )[self]


@dataclass(frozen=True)
class Change:
    """The change of velocity that `stretch_correlations` finds. What is unknown is NaN.

    Attributes
    ----------
    dvv_percent
        The change in per cent. A drop is negative.
    unknown
        Why there is no value, or `Unknown.KNOWN`.

    Examples
    --------
    >>> change = Change(unknown=Unknown.LEARNING)
    >>> change.dvv_percent, change.unknown.reason
    (nan, 'learning the reference')
    """

    dvv_percent: float = np.nan
    dvv_std_percent: float = np.nan
    """One standard error, from the disagreement between frequencies."""
    correlation: float = np.nan
    """Of the fitted reference with the current correlations, less what chance would give."""
    unknown: Unknown = Unknown.KNOWN


def stretch_correlations(
    current: NDArray[np.floating],
    reference: NDArray[np.floating],
    offsets_m: NDArray[np.floating],
    lags_s: NDArray[np.floating],
    *,
    counts: NDArray[np.integer] | None = None,
    settings: NoiseDvvSettings | None = None,
) -> Change:
    """The e at which `reference(t (1 + e))` is most like `current(t)`, for one stretch of cable.

    Both are `[offset, lag]`, with even steps of lag to either side of zero. `counts` are the pairs
    behind each trace, which weigh it. A trace that is NaN or all zero in either is left out.

    Parameters
    ----------
    current, reference
        The two stacks of correlations, in any unit.
    offsets_m
        The offset of each trace, in metres.
    lags_s
        The lag of each sample, in seconds.
    counts
        The weight of each trace.
    settings
        The band in hertz, and the limits on what counts as a match.

    Returns
    -------
    Change
        dv/v = 100 e in per cent, with its standard error.

    Examples
    --------
    >>> offsets_m, lags_s = np.arange(12.0, 100, 4), np.arange(-200, 201) / 50
    >>> def pulses(m_s):
    ...     return np.exp(-(((np.abs(lags_s) - offsets_m[:, None] / m_s) / 0.04) ** 2))
    >>> round(stretch_correlations(pulses(198), pulses(200), offsets_m, lags_s).dvv_percent, 1)
    -1.0
    """
    settings = settings or NoiseDvvSettings()
    both = _checked(current, reference, offsets_m, lags_s)
    weights = np.ones(len(offsets_m)) if counts is None else np.asarray(counts, float)
    usable = (np.isfinite(both).all(axis=2) & both.any(axis=2)).all(axis=0)
    usable &= (offsets_m >= settings.min_offset_m) & (weights > 0)
    if usable.sum() < _MIN_OFFSETS:
        return Change(unknown=Unknown.FEW_OFFSETS)
    most = settings.max_dvv_percent / 100 + _TRIAL_STEP
    flat_s = offsets_m[usable].max() / settings.min_velocity_m_s + _RINGING_S
    end_s = min(flat_s / (1 - TAPER_SHARE), lags_s[-1] / (1 + most))
    high_hz = min(settings.band_hz[1], 0.5 * (1 - most) / (lags_s[1] - lags_s[0]))
    frequencies_hz = np.arange(settings.band_hz[0], high_hz, 0.5 / end_s)
    if len(frequencies_hz) < _MIN_BLOCKS * _BLOCK:
        return Change(unknown=Unknown.NARROW_BAND)
    match = StackMatch(both[:, usable], weights[usable], lags_s, frequencies_hz, end_s)
    return _judged(match, most, int(usable.sum()), settings)


def _judged(match: StackMatch, most: float, offsets: int, settings: NoiseDvvSettings) -> Change:
    trials = _TRIAL_STEP * np.arange(-round(most / _TRIAL_STEP), round(most / _TRIAL_STEP) + 1)
    shares = match.shares(trials)
    best = int(shares.sum(axis=1).argmax())
    chance = 1 / (offsets - 1)
    share = np.average(shares[best], weights=match.energy)
    correlation = float(np.sqrt(max(share - chance, 0) / (1 - chance)))
    if not correlation >= settings.min_correlation:
        return Change(correlation=correlation, unknown=Unknown.INCOHERENT)
    change, std = _refined(match, float(trials[best]))
    if best in (0, len(trials) - 1) or abs(100 * change) > settings.max_dvv_percent:
        return Change(correlation=correlation, unknown=Unknown.OUT_OF_RANGE)
    if not 100 * std <= settings.max_std_percent:
        return Change(correlation=correlation, unknown=Unknown.UNCERTAIN)
    return Change(100 * change, 100 * std, correlation)


def _refined(match: StackMatch, change: float) -> tuple[float, float]:
    """Newton's steps to the best match, and the jackknife's error over blocks of frequencies."""
    for _ in range(2):
        before, at, after = match.shares(np.array([-_FINE_STEP, 0, _FINE_STEP]) + change)
        starts = np.arange(0, len(at) - _BLOCK + 1, _BLOCK)
        share = np.add.reduceat(at, starts) / np.diff(starts, append=len(at))
        weights = share / (1 - share + _MISFIT_FLOOR)
        slopes = weights * np.add.reduceat(after - before, starts) / (2 * _FINE_STEP)
        bends = weights * np.add.reduceat(2 * at - before - after, starts) / _FINE_STEP**2
        if not (bends.sum() > max(bends.max(), 0)):  # no peak, or that of one block alone
            return change, np.inf
        change += float(np.clip(slopes.sum() / bends.sum(), -_TRIAL_STEP, _TRIAL_STEP))
    without_each = (slopes.sum() - slopes) / (bends.sum() - bends)
    return change, float(without_each.std() * np.sqrt(len(starts) - 1))


def _checked(
    current: NDArray[np.floating],
    reference: NDArray[np.floating],
    offsets_m: NDArray[np.floating],
    lags_s: NDArray[np.floating],
) -> NDArray[np.float64]:
    if not np.shape(current) == np.shape(reference) == (len(offsets_m), len(lags_s)):
        raise ValueError("the current and reference correlations must both be [offset, lag]")
    if not (
        len(lags_s) > 1
        and len(lags_s) % 2
        and lags_s[-1] > 0
        and np.allclose(lags_s, np.linspace(-lags_s[-1], lags_s[-1], len(lags_s)), atol=1e-6)
    ):
        raise ValueError("the lags must rise in even steps from -T through 0 to T")
    return np.array([current, reference], float)
