"""Layered ground."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamdas.shown import Shown


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Shown):
    """Flat layers, top first. The last is a half-space, whose thickness is ignored.

    A first layer with a `vs_m_s` of 0 is water. Depths are counted from under it.

    Parameters
    ----------
    thickness_m
        The thickness of each layer, in metres.
    vs_m_s, vp_m_s
        The shear and compressional velocities of each layer, in m/s.
    density_kg_m3
        The density of each layer, in kg/m³.

    Notes
    -----
    Vs30 = 30 m / Σ (h / Vs), summed over the layers of the top 30 m.

    Examples
    --------
    >>> from streamdas.site import Model
    >>> ground = Model(
    ...     thickness_m=np.array([15.0, 0.0]),
    ...     vs_m_s=np.array([200.0, 600.0]),
    ...     vp_m_s=np.array([400.0, 1200.0]),
    ...     density_kg_m3=np.array([1800.0, 2000.0]),
    ... )
    >>> round(ground.vs30_m_s)
    300
    """

    thickness_m: NDArray[np.float64]
    vs_m_s: NDArray[np.float64]
    vp_m_s: NDArray[np.float64]
    density_kg_m3: NDArray[np.float64]

    @property
    def solid(self) -> "Model":
        """The model without its water."""
        first = int(self.vs_m_s[0] == 0)
        return Model(**{name: np.asarray(v, float)[first:] for name, v in vars(self).items()})

    @property
    def tops_m(self) -> NDArray[np.float64]:
        """The depth at which each solid layer begins."""
        return np.concatenate([[0.0], np.cumsum(self.solid.thickness_m[:-1])])

    @property
    def vs30_m_s(self) -> float:
        """30 m over the time that a shear wave takes to cross them."""
        return float(30 / self.travel_time_s(30))

    def vs_at(self, depth_m: ArrayLike) -> NDArray[np.float64]:
        """At an interface, the velocity below it."""
        return self.solid.vs_m_s[np.searchsorted(self.tops_m, depth_m, "right") - 1]

    def travel_time_s(self, depth_m: ArrayLike) -> NDArray[np.float64]:
        """Of a vertical shear wave, from each depth to the top of the ground."""
        tops_m = self.tops_m
        crossed_m = np.asarray(depth_m, float)[..., None] - tops_m
        return np.clip(crossed_m, 0, np.diff(tops_m, append=np.inf)) @ (1 / self.solid.vs_m_s)
