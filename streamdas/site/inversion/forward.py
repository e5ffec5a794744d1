"""Dispersion of a layered model, and its sensitivity to the ground at each depth."""

import numpy as np
from disba import DispersionError, surf96
from numpy.typing import ArrayLike

from streamdas.site.inversion.roots import NUDGE, Floats, slopes
from streamdas.site.model import Model

THICKNESS, VP, VS, DENSITY = range(4)


def to_layers(model: Model) -> Floats:
    return np.array([model.thickness_m, model.vp_m_s, model.vs_m_s, model.density_kg_m3], float)


def to_model(layers: Floats) -> Model:
    thickness, vp, vs, density = layers
    return Model(thickness_m=thickness, vs_m_s=vs, vp_m_s=vp, density_kg_m3=density)


def follow_mode(layers: Floats, falling_hz: Floats, mode: int, step: float = 0.015) -> Floats:
    """NaN where the mode is cut off. Roots are sought in steps of this share of the lowest Vs."""
    thickness, vp, vs, density = layers / 1000
    try:
        found = surf96(
            1 / falling_hz, thickness, vp, vs, density, mode, 0, 2, step * vs[vs > 0].min(), 0.025
        )
    except DispersionError:  # a half-space slower than a layer, which guides no wave
        return np.full(len(falling_hz), np.nan)
    return np.where(found > 0, 1000 * found, np.nan)


def phase_velocity(model: Model, frequency_hz: ArrayLike, mode: int = 0) -> Floats:
    """The phase velocity of a Rayleigh mode, or under water of a Scholte mode.

    Parameters
    ----------
    model
        The layered ground.
    frequency_hz
        The frequencies, in hertz and in any order.
    mode
        The number of the mode, where 0 is the fundamental.

    Returns
    -------
    ndarray
        The velocity at each frequency in m/s, or NaN where the mode is cut off.

    Notes
    -----
    The velocities are the roots of the period equation, as the package disba computes it.

    Examples
    --------
    >>> from streamdas.site import Model
    >>> ground = Model(
    ...     thickness_m=np.array([15.0, 0.0]),
    ...     vs_m_s=np.array([200.0, 600.0]),
    ...     vp_m_s=np.array([400.0, 1200.0]),
    ...     density_kg_m3=np.array([1800.0, 2000.0]),
    ... )
    >>> phase_velocity(ground, [50.0]).round()  # short waves travel at 0.93 of the top layer's Vs
    array([187.])
    """
    layers, wanted_hz = to_layers(model), np.atleast_1d(np.asarray(frequency_hz, float))
    solid = to_layers(model.solid)
    if not (
        np.isfinite(layers[VP:]).all() and (solid[VP:] > 0).all() and (solid[VP] > solid[VS]).all()
    ):
        raise ValueError("every solid layer needs a density, and 0 < vs_m_s < vp_m_s")
    if not (np.isfinite(layers[THICKNESS, :-1]).all() and (layers[THICKNESS, :-1] >= 0).all()):
        raise ValueError("a thickness must be finite, and not negative")
    if not (wanted_hz.size and np.isfinite(wanted_hz).all() and (wanted_hz > 0).all()):
        raise ValueError("frequencies must be positive")
    hz, order = np.unique(wanted_hz, return_inverse=True)
    return follow_mode(layers, hz[::-1], int(mode), 0.002)[::-1][order]


def sensitivity(model: Model, frequency_hz: ArrayLike, edges_m: ArrayLike, mode: int = 0) -> Floats:
    """How much the phase velocity depends on the shear velocity at each depth.

    Vp and density are held. NaN where the mode is cut off.

    Parameters
    ----------
    model
        The layered ground.
    frequency_hz
        The frequencies, in hertz.
    edges_m
        Rising depths in metres, between which the slices lie.
    mode
        The number of the mode, where 0 is the fundamental.

    Returns
    -------
    ndarray
        d ln c / d ln Vs, as `[frequency, slice]`.

    Examples
    --------
    >>> from streamdas.site import Model
    >>> ground = Model(
    ...     thickness_m=np.array([15.0, 0.0]),
    ...     vs_m_s=np.array([200.0, 600.0]),
    ...     vp_m_s=np.array([400.0, 1200.0]),
    ...     density_kg_m3=np.array([1800.0, 2000.0]),
    ... )
    >>> sensitivity(ground, [50.0], [0, 15, 30]).round(1) + 0  # short waves see only the top
    array([[0.9, 0. ]])
    """
    hz, edges = np.atleast_1d(np.asarray(frequency_hz, float)), np.asarray(edges_m, float)
    if len(edges) < 2 or edges[0] < 0 or not (np.diff(edges) > 0).all():
        raise ValueError("edges_m must be two or more rising depths")
    roots_m_s = phase_velocity(model, hz, mode)
    tops_m, solid = np.union1d(model.tops_m, edges), to_layers(model.solid)
    cut = solid[:, np.searchsorted(model.tops_m, tops_m, "right") - 1]
    cut[THICKNESS] = np.diff(tops_m, append=tops_m[-1])
    variants = np.repeat(cut[None], len(edges), axis=0)
    variants[1:, VS] *= 1 + NUDGE * ((tops_m >= edges[:-1, None]) & (tops_m < edges[1:, None]))
    water = np.repeat(to_layers(model)[None, :, : int(model.vs_m_s[0] == 0)], len(edges), axis=0)
    kernels = slopes(np.concatenate([water, variants], axis=2), hz, roots_m_s)
    return np.where(np.isnan(roots_m_s)[:, None], np.nan, kernels)
