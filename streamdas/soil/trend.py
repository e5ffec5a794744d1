"""What source, path and instrument put into a log spectrum: none of it is the soil's."""

import numpy as np
from numpy.typing import NDArray

from streamdas.soil.spectra import FREQUENCY_HZ, Floats

_LOG_F = np.log(FREQUENCY_HZ / 10)
SMOOTH = np.array([_LOG_F**0, _LOG_F, _LOG_F**2, FREQUENCY_HZ / 20], np.float32)
"""`[shape, frequency]`: size, slope, a source's corner, and attenuation."""

_BEND = np.gradient(np.gradient(SMOOTH, _LOG_F, axis=1), _LOG_F, axis=1)[:, FREQUENCY_HZ == 25].T[0]

_ROLL_OFFS = [
    -np.logaddexp(0, steepness * np.log(FREQUENCY_HZ / corner_hz)) / abs(steepness)
    for corners_hz, sign in ((np.geomspace(14, 46, 40), 1), (np.geomspace(1.5, 3.5, 10), -1))
    for corner_hz in corners_hz
    for steepness in sign * np.array([6, 8, 12, 16, 32])
]
_RESONANCES = [
    -np.log(np.hypot(1 - ratio**2, 2 * damping * ratio))
    for ratio in FREQUENCY_HZ / np.geomspace(2, 40, 76)[:, None]
    for damping in (0.04, 0.08, 0.16)
]
_SHAPES = np.array(_ROLL_OFFS + _RESONANCES, np.float32)
_MIN_SLOPE = 2.5  # A resonance bends a spectrum by 2, and a filter by more.
_MIN_EXPLAINED = 0.25
_ROUNDS = 4


def detrend(values: Floats, weight: Floats, shapes: Floats) -> Floats:
    """What is left of `[..., row, frequency]` after a least-squares fit of the shapes to each row.

    The weights are `[..., frequency]`.
    """
    count, exact = len(shapes), shapes.astype(float)
    products = (exact[:, None] * exact).reshape(count**2, -1)
    normal = (weight @ products.T).reshape(*weight.shape[:-1], count, count)
    ridge = 1e-9 * np.trace(normal, axis1=-2, axis2=-1)[..., None, None] + 1e-12
    inverse = np.linalg.inv(normal + ridge * np.eye(count))
    amounts = (values * weight[..., None, :]).astype(float) @ exact.T @ inverse
    return values - (amounts @ exact).astype(np.float32)


def roll_offs(spectrum: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The edges of a filter in the whole cable's spectrum, and shapes that allow for a misfit.

    An edge stays put when soil softens, so it would pin dv/v to zero. Edges compete with
    resonances to explain the spectrum, lest a high resonance be taken for one.
    """
    chosen: list[int] = []
    for _ in range(_ROUNDS):
        shapes = np.vstack([SMOOTH, _SHAPES[chosen]])
        left = detrend(np.vstack([spectrum, _SHAPES]), weight, shapes)
        overlap, size = left[1:] @ (weight * left[0]), left[1:] ** 2 @ weight + 1e-6
        least = np.where(np.arange(len(_SHAPES)) < len(_ROLL_OFFS), _MIN_SLOPE, 0)
        explained = np.where(overlap / size > least, overlap**2 / size, 0)
        explained[chosen] = 0
        bend = _BEND @ _amounts(np.vstack([spectrum, _SHAPES]), weight, shapes)[: len(SMOOTH)]
        # Sources and paths bend a spectrum down. An edge that needs it bent up is a peak.
        explained[(least > 0) & (bend[0] - overlap / size * bend[1:] > 0)] = 0
        if explained.max() <= _MIN_EXPLAINED * (left[0] ** 2 @ weight):
            break
        chosen.append(int(explained.argmax()))
    edges = _SHAPES[[index for index in chosen if index < len(_ROLL_OFFS)]]
    amounts = _amounts(spectrum, weight, np.vstack([SMOOTH, _SHAPES[chosen]]))
    slopes = amounts[len(SMOOTH) :][np.array(chosen, int) < len(_ROLL_OFFS)]
    moved = np.gradient(edges, _LOG_F, axis=1).astype(np.float32)
    return slopes @ edges, np.vstack([SMOOTH, edges, moved])


def _amounts(values: Floats, weight: Floats, shapes: Floats) -> NDArray[np.float32]:
    root = np.sqrt(weight)
    return np.linalg.lstsq((shapes * root).T, (values * root).T)[0]
