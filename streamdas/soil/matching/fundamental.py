"""The soil's fundamental resonance, from the whole comb of its peaks.

Strain rate rises with frequency, so the fundamental is often the faintest peak, or lost in noise.
The spacing of the overtones still gives it away.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from streamdas.dsp.statistics import running_median
from streamdas.soil.matching.trend import SMOOTH, Trend
from streamdas.soil.spectra import FREQUENCY_HZ, STRETCHES, Floats

_TRIALS_HZ = np.exp(np.arange(np.log(0.3), np.log(28), 0.02))
_GRADIENTS, _DAMPINGS = (1.0, 1.5, 2.2), (0.025, 0.08)  # velocity at the base over that at the top
_MODEL_ERROR = 0.2  # of log amplitude: no real ground is one of these
_LARGEST_GAIN, _LEAST_GAIN, _LEAST_EVIDENCE = 1.4, 0.35, 16.0
_TILE_PLACES = 64


def find_fundamental(levels: Floats, precision: Floats) -> tuple[Floats, NDArray[np.bool_], Floats]:
    """From `[frame length, place, frequency]` log spectra and their inverse variances.

    Gives each place's best f0 in Hz, whether such a soil is clearly there, and its spectra.
    """
    weights = (precision / (1 + precision * _MODEL_ERROR**2)).astype(np.float32)
    places, bank = levels.shape[1], _bank()
    best, clear = np.empty(places, int), np.empty(places, bool)
    gains = np.empty((places, 1), np.float32)
    for first in range(0, places, _TILE_PLACES):
        tile = slice(first, first + _TILE_PLACES)
        overlap, size = np.zeros((2, len(best[tile]), bank.shape[2]), np.float32)
        for level, weight, models in zip(levels[:, tile], weights[:, tile], bank, strict=True):
            trend = Trend(weight[None], SMOOTH)
            flat = trend.removed(level[None, :, None])[:, :, 0]
            sums = trend.products(models[None].copy(), flat, slice(None))
            overlap, size = overlap + sums[0][0], size + sums[1][0]
        gain = np.clip(overlap / (size + 1e-9), 0, _LARGEST_GAIN)
        explained = gain * (2 * overlap - gain * size)
        best[tile] = explained.argmax(axis=1)
        at = np.arange(len(gain)), best[tile]
        gains[tile, 0] = gain[at]
        clear[tile] = (explained[at] > _LEAST_EVIDENCE) & (gain[at] > _LEAST_GAIN)
    f0_hz = np.where(weights.any(axis=(0, 2)), _TRIALS_HZ[best % len(_TRIALS_HZ)], np.nan)
    is_clear = running_median(clear.astype(float), 2) > 0.5
    return running_median(f0_hz, 2), is_clear, gains * bank[:, :, best].swapaxes(1, 2)


@cache
def _bank() -> Floats:
    """`[frame length, frequency, model]`: log amplitudes, as each frame's taper blurs them."""
    fine_hz = np.arange(1, 4 * 122) / 12
    bins = np.rint(12 * FREQUENCY_HZ).astype(int) - 1
    ratio, models = np.geomspace(0.005, 140, 6000), []
    for gradient in _GRADIENTS:
        for damping in _DAMPINGS:
            power = _column(ratio, gradient, damping) ** 2
            of_first_peak = ratio / ratio[np.argmax((np.diff(power) < 0) & (ratio[1:] > 0.5))]
            wanted = fine_hz[:, None] / (np.array(STRETCHES)[:, None, None] * _TRIALS_HZ)
            blurred = ndimage.gaussian_filter1d(
                np.interp(wanted, of_first_peak, power), 2.3, axis=1
            )
            models.append(np.log(blurred[:, bins]) / 2)
    return np.concatenate(models, axis=2).astype(np.float32)


def _column(ratio: Floats, gradient: float, damping: float) -> Floats:
    """The gain of soil over rock at multiples of its quarter wavelength, less its absorption."""
    impedances = np.geomspace(1, gradient, 12)
    phase = np.pi / 2 * ratio / len(impedances) / (1 + 1j * damping)
    cos, sin = np.cos(phase), np.sin(phase)
    motion, stress = np.ones_like(phase), np.zeros_like(phase)
    for impedance in impedances:
        motion, stress = (
            motion * cos + stress * sin / impedance,
            stress * cos - motion * sin * impedance,
        )
    absorbed = np.exp(np.pi / 2 * ratio * damping / (1 + damping**2))
    return np.asarray(absorbed / np.abs(motion - 1j * stress / (3.5 * gradient)))
