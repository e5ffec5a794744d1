"""H/V of layered ground in a diffuse field (Sánchez-Sesma et al., 2011).

    H/V = sqrt(Im(G11 + G22) / Im G33)

G is the displacement at the point where a unit force acts on the surface: the integral over
wavenumber k of the surface's compliance. Body waves are the part below the half-space's shear
wavenumber, and Rayleigh and Love modes are poles above it. A complex frequency moves every pole
off the path, so one sum holds them all, and no mode has to be found or can be missed.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamdas.errors import ConfigError
from streamdas.site.model import Model

_Field = NDArray[np.complex128]
_Matrix = tuple[_Field, _Field, _Field, _Field]
"""2 x 2, by rows."""
_SLOWEST = 0.6  # of the least shear velocity: well below any mode
_STEP = 0.8  # of the distance to the poles; the sum's error falls as exp(-2π / _STEP)
_CHUNK = 64  # frequencies at a time, which bounds the memory


def diffuse_hv(
    model: Model, frequency_hz: ArrayLike, *, resolution: float = 0.005
) -> NDArray[np.float64]:
    """H/V with the horizontals summed, from surface and body waves, in elastic layers.

    The energies are smoothed over about ±`resolution` of each frequency, and the cost is in
    inverse proportion to it. 0.06 is like Konno-Ohmachi smoothing with a constant of 40.

    Parameters
    ----------
    model
        The layered ground, with no water.
    frequency_hz
        The frequencies, in hertz.
    resolution
        The smoothing, as a fraction of each frequency.

    Returns
    -------
    ndarray
        √(2 Im G11 / Im G33), where G is the Green's function with its source and receiver at one
        point of the surface. See Spica et al. (2020).

    Examples
    --------
    >>> from streamdas.site import Model
    >>> ground = Model(
    ...     thickness_m=np.array([15.0, 0.0]),
    ...     vs_m_s=np.array([200.0, 600.0]),
    ...     vp_m_s=np.array([400.0, 1200.0]),
    ...     density_kg_m3=np.array([1800.0, 2000.0]),
    ... )
    >>> hz = np.arange(1.0, 8.0, 0.5)
    >>> bool(3 <= hz[diffuse_hv(ground, hz, resolution=0.06).argmax()] <= 4)  # near Vs / 4h
    True
    """
    hz = np.atleast_1d(np.asarray(frequency_hz, float))
    _check(model, hz, resolution)
    # Even steps near k = 0, and then the same number for each octave of k.
    fastest_m_s = model.vp_m_s.max()
    last = np.arcsinh(fastest_m_s / (_SLOWEST * model.vs_m_s.min()))
    steps = _STEP * resolution * np.arange(0.5, last / (_STEP * resolution))
    slowness_s_m, weights = np.sinh(steps) / fastest_m_s, np.sinh(2 * steps)
    # Twice the first less the second cancels the error that is of first order in `resolution`.
    shifts = (1 + 1j * resolution * np.array([1, 2]))[:, None, None]
    ratio = np.empty(len(hz))
    for first in range(0, len(hz), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        horizontal, vertical = (
            (2 * compliance[0] - compliance[1]).imag @ weights
            for compliance in _compliances(model, 2 * np.pi * hz[chunk, None], slowness_s_m, shifts)
        )
        ratio[chunk] = np.sqrt(horizontal / vertical)
    return ratio


def _compliances(
    model: Model, omega: NDArray[np.float64], k: NDArray[np.float64], shifts: _Field
) -> tuple[_Field, _Field]:
    """Radial plus transverse, and vertical, each times omega: `[shift, frequency, k]`.

    Wavenumbers are in units of omega. The ground's stiffness is carried up from the half-space
    through each layer's reflection coefficients, in which no exponential grows.
    """
    k_, layers = k.astype(complex), len(model.vs_m_s)
    for layer in reversed(range(layers)):
        vs_m_s, vp_m_s = model.vs_m_s[layer], model.vp_m_s[layer]
        rigidity = model.density_kg_m3[layer] * vs_m_s**2
        p, s = np.sqrt(k**2 - (shifts / vp_m_s) ** 2), np.sqrt(k**2 - (shifts / vs_m_s) ** 2)
        shear, mixed = rigidity * s, rigidity * (k**2 + s**2)
        # Columns are P and SV waves going down; rows are radial and vertical.
        motion, force = (k_, s, p, k_), (2 * rigidity * k * p, mixed, mixed, 2 * k * shear)
        if layer == layers - 1:
            stiffness, love = _times(force, _inverse(motion)), shear
            continue
        motion_up, force_up = _mirrored(motion), _mirrored(force)
        a, b, c, d = _times(
            _inverse(_sum(force_up, _times(stiffness, motion_up))),
            _sum(force, _times(stiffness, motion), -1),
        )
        depth = omega * model.thickness_m[layer]
        p_fade, s_fade = np.exp(-p * depth), np.exp(-s * depth)
        both, s_twice = p_fade * s_fade, s_fade * s_fade
        echo = (a * p_fade * p_fade, b * both, c * both, d * s_twice)
        stiffness = _times(
            _sum(force, _times(force_up, echo), -1), _inverse(_sum(motion, _times(motion_up, echo)))
        )
        love_echo = (shear - love) / (shear + love) * s_twice
        love = shear * (1 - love_echo) / (1 + love_echo)
    radial, _, _, vertical = _inverse(stiffness)
    return radial + 1 / love, vertical


def _times(x: _Matrix, y: _Matrix) -> _Matrix:
    (a, b, c, d), (e, f, g, h) = x, y
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


def _sum(x: _Matrix, y: _Matrix, sign: int = 1) -> _Matrix:
    a, b, c, d = map(np.add if sign > 0 else np.subtract, x, y)
    return a, b, c, d


def _inverse(x: _Matrix) -> _Matrix:
    a, b, c, d = x
    scale = 1 / (a * d - b * c)
    return d * scale, -b * scale, -c * scale, a * scale


def _mirrored(x: _Matrix) -> _Matrix:
    return x[0], x[1], -x[2], -x[3]


def _check(model: Model, hz: NDArray[np.float64], resolution: float) -> None:
    if hz.ndim != 1 or not (np.isfinite(hz) & (hz > 0)).all():
        raise ConfigError("frequency_hz must be a list of positive numbers")
    if not 0.001 <= resolution <= 0.1:
        raise ConfigError(f"resolution must be from 0.001 to 0.1, not {resolution}")
    if model.vs_m_s[0] == 0:
        raise ConfigError("diffuse-field H/V is for dry land, and the model begins with water")
    values = np.concatenate([model.thickness_m[:-1], model.vs_m_s, model.density_kg_m3])
    is_solid = np.isfinite(model.vp_m_s) & (model.vp_m_s > np.sqrt(4 / 3) * model.vs_m_s)
    if not ((np.isfinite(values) & (values > 0)).all() and is_solid.all()):
        raise ConfigError("each layer needs a positive thickness, density and Vs, and Vp > 1.16 Vs")
