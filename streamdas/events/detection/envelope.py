"""The course of one earthquake's shaking: how long it is strong, and when its coda has sunk.

A great earthquake breaks in pieces for minutes, and a basin rings in beats. So the larger or the
longer the shaking has been, the longer the lull that it may have and still be one event.
"""

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays

# Levels are energies over the usual one.
_STRONG_SHARE = 0.01  # of the peak: a tenth of its amplitude
_HIGH_SHARE = 0.2  # the same: with more, it has not begun to decay
_LOUD = 8.0
_AUDIBLE = 3.0
_ABOVE_TRAFFIC = 1e4
_WELL_ABOVE = 30.0
_GREAT = 1e6
_LULL_S_PER_DECADE = 5.0
_LONG_S = 30.0  # of strong shaking: no single rupture nearby, with its coda, has as much
_LONG_PLATEAU_S = 12.0  # the same, of shaking within half of its peak so far
_LONGEST_LULL_S = 25.0
_LEADING_SHARE = 0.3  # of the clearest band's peak
_SUNK_S = 4.0
_CODA_S = (60.0, 180.0)
_CLEAR_S = 3.0


class Envelope:
    """Follows the latest event at each aperture. The last band is that of ringing."""

    def __init__(self, slow_bands: NDArray[np.bool_], apertures: int) -> None:
        self._slow = slow_bands[:, None]
        self._peak, self._clear_s, self._plateau_s = np.empty((3, len(slow_bands), apertures))
        self._strong_s, self._since_strong_s, self._since_heard_s = np.empty((3, apertures))
        self._lull_s, self._since_high_s = np.empty((2, apertures))
        self.restart(is_swell=False)

    def restart(self, *, is_swell: bool) -> None:
        """For the next event. A swell has been under way for some time already."""
        self._peak[:] = self._clear_s[:] = self._plateau_s[:] = self._strong_s[:] = 0
        self._since_strong_s[:] = self._since_heard_s[:] = self._since_high_s[:] = np.inf
        self._lull_s[:] = _LONGEST_LULL_S if is_swell else 0

    def save(self) -> Arrays:
        """The arrays themselves, not copies."""
        return {
            "peak": self._peak,
            "clear_s": self._clear_s,
            "plateau_s": self._plateau_s,
            "strong_s": self._strong_s,
            "since_strong_s": self._since_strong_s,
            "since_heard_s": self._since_heard_s,
            "since_high_s": self._since_high_s,
            "lull_s": self._lull_s,
        }

    def restore(self, saved: Arrays) -> None:
        for name, array in self.save().items():
            array[:] = saved[name]

    def step(self, levels: NDArray[np.float32], loads: NDArray[np.float32], step_s: float) -> None:
        """Take `Background.levels`. A gap is not taken for a lull.

        The weight of vehicles shows in the band of ringing, up to `loads` at each aperture. That
        band is not heeded until it has once been louder.
        """
        levels = levels.copy()
        levels[-1, (self._peak[-1] < _LOUD) & (levels[-1] < loads)] = 0
        peak = np.fmax(self._peak, levels, out=self._peak)
        best, own = peak.max(axis=0), self._slow | (peak >= _ABOVE_TRAFFIC)
        leading = own & (peak >= _LEADING_SHARE * best)
        plateau = leading & (levels >= np.maximum(peak / 2, _AUDIBLE))
        strong = own & (levels >= np.maximum(_STRONG_SHARE * peak, _LOUD))
        strong = (strong | plateau).any(axis=0)
        followed = peak >= np.where(self._slow, _LOUD, _WELL_ABOVE)
        heard = (followed & (levels >= _AUDIBLE)).any(axis=0)
        passed_s = step_s * np.isfinite(levels).any(axis=0)
        high = ((peak == best) & (levels >= _HIGH_SHARE * peak)).any(axis=0)
        for since_s, is_now in (
            (self._since_high_s, high),
            (self._since_strong_s, strong),
            (self._since_heard_s, heard),
        ):
            since_s[:] = np.where(is_now, 0, since_s + passed_s)
        self._strong_s += step_s * strong
        self._clear_s += step_s * (levels >= _AUDIBLE)
        self._plateau_s += step_s * plateau
        by_size_s = _LULL_S_PER_DECADE * np.log10(10 * np.maximum(best / _GREAT, 1))
        rings = leading[-1] & (peak[-1] >= _LOUD)
        is_long = (self._strong_s >= _LONG_S) | (self._plateau_s >= _LONG_PLATEAU_S).any(axis=0)
        lull_s = np.where(rings | is_long, np.inf, by_size_s * (best >= _GREAT))
        np.maximum(self._lull_s, np.minimum(lull_s, _LONGEST_LULL_S), out=self._lull_s)

    @property
    def holding(self) -> NDArray[np.bool_]:
        """The apertures at which any new arrival is part of this earthquake."""
        return np.asarray((self._since_strong_s < self._lull_s) & self._shaken)

    def wavers(self, aperture: int) -> bool:
        """Whether the shaking here is long, rings, or has yet to decay."""
        return bool(self._lull_s[aperture] >= _LONGEST_LULL_S or self._since_high_s[aperture] <= 1)

    @property
    def since_strong_s(self) -> float:
        return float(self._since_strong_s[self._shaken].min())

    @property
    def has_ended(self) -> bool:
        """Whether the coda has sunk into the noise, or enough of it has passed."""
        since_strong_s = np.where(self._strong_s > 0, self._since_strong_s, 0)
        enough = since_strong_s >= np.clip(self._strong_s, *_CODA_S)
        # With no strong phase to count from, traffic must not keep the record open.
        enough |= (self._strong_s == 0) & (self._clear_s.max(axis=0) >= _CODA_S[0])
        ended = (enough | (self._since_heard_s >= _SUNK_S)) & ~self.holding
        return bool(ended[self._shaken].all())

    def is_clear(self, is_sure: bool) -> bool:
        """Whether most of an aperture rose well above its usual level, and for some seconds.

        Traffic can do so in the upper bands, so these count only for an arrival that `is_sure`.
        """
        clear = (self._peak >= _LOUD) & (self._clear_s >= _CLEAR_S)
        return bool((clear & (self._slow | is_sure)).any())

    @property
    def _shaken(self) -> NDArray[np.bool_]:
        """Elsewhere, local noise could pass for the earthquake."""
        best = self._peak.max(axis=0)
        return np.asarray(best >= _STRONG_SHARE * best.max())
