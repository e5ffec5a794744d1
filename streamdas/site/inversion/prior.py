"""What the ground may be like before the picks are seen.

No one layering is assumed: each member of an ensemble has its own, so that the spread includes
not knowing it. The parameters are logarithms: of each Vs, of each thickness, and last of how far
the Vp/Vs of dry soil exceeds 1.6.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.config import SiteSettings
from streamdas.site.inversion.forward import DENSITY, THICKNESS, VP, VS
from streamdas.site.inversion.materials import WATER_DENSITY_KG_M3, WATER_VP_M_S, materials
from streamdas.site.inversion.roots import Floats
from streamdas.site.model import Model

_LAYERS = (2, 3, 3, 4, 4, 5, 5, 6, 7, 8)  # with the half-space
_VS_RANGE_M_S = (20.0, 5000.0)
_TOP_STD, _THICKNESS_STD = 0.5, 0.6
_LEAST_RATIO = 1.6
_RATIO = (-4.0, 2.0, -0.9, 0.7)  # low, high, centre and standard deviation: typically 2.0
_DRY_SHARE = 0.6
# Steps of log Vs are normal in asinh(step / _SMALL_STEP): usually small rises, but jumps onto
# rock and slower layers both occur.
_SMALL_STEP, _STEP_STD = 0.15, 0.9


@dataclass(frozen=True)
class Scales:
    """Of the ground that some picks feel."""

    top_vs_m_s: float
    rise: float
    """The log ratio of the deepest Vs to the top one."""
    shallowest_m: float
    deepest_m: float


@dataclass(frozen=True, eq=False)
class Prior:
    settings: SiteSettings
    first_wet: int
    """The first layer under the water table."""
    low: Floats
    high: Floats
    centre: Floats
    """Of the whitened quantities: see `deviations`."""
    std: Floats

    @property
    def count(self) -> int:
        return len(self.centre) // 2

    @property
    def in_steps(self) -> bool:
        """Whether each Vs is tied to the one above, or free within the user's bounds."""
        return not self.settings.vs_bounds_m_s

    def deviations(self, parameters: Floats) -> Floats:
        """Independent and of unit variance under the prior."""
        values = parameters.copy()
        if self.in_steps:
            steps = np.diff(parameters[..., : self.count])
            values[..., 1 : self.count] = np.arcsinh(steps / _SMALL_STEP)
        return (values - self.centre) / self.std

    def parameters(self, deviations: Floats) -> Floats:
        values = self.centre + self.std * deviations
        if self.in_steps:
            values[1 : self.count] = values[0] + np.cumsum(
                _SMALL_STEP * np.sinh(values[1 : self.count])
            )
        return self.allowed(values)

    def allowed(self, parameters: Floats) -> Floats:
        """Within bounds, and with the half-space fastest, or it would guide no wave."""
        values = np.clip(parameters, self.low, self.high)
        values[self.count - 1] = max(values[self.count - 1], values[: self.count - 1].max() + 0.002)
        return values

    def like(self, model: Model, thickness_m: Floats) -> Floats:
        """Layers of these thicknesses that a shear wave crosses in the same times as a model's."""
        edges_m = np.cumsum([0, *thickness_m, 2 * thickness_m.sum()])
        vs_m_s = np.diff(edges_m) / np.diff(model.travel_time_s(edges_m))
        top = model.solid.vp_m_s[0] / model.solid.vs_m_s[0]
        excess = np.exp(_RATIO[2]) if is_wet(model)[0] else max(top - _LEAST_RATIO, 0.05)
        return self.allowed(np.log([*vs_m_s, *thickness_m, excess]))

    def layers(self, parameters: Floats) -> Floats:
        """`[..., property, layer]`, with the water if there is any."""
        water_m = self.settings.water_depth_m
        layers = np.zeros((*parameters.shape[:-1], 4, self.count + (water_m > 0)))
        layers[..., 0] = water_m, WATER_VP_M_S, 0, WATER_DENSITY_KG_M3
        solid, values = layers[..., -self.count :], np.exp(parameters)
        vs_m_s, ratio = values[..., : self.count], _LEAST_RATIO + values[..., -1:]
        solid[..., THICKNESS, :-1], solid[..., VS, :] = (
            values[..., self.count : -1],
            vs_m_s,
        )
        solid[..., VP, :], solid[..., DENSITY, :] = materials(
            vs_m_s, ratio, self.first_wet, self.settings
        )
        return layers


def is_wet(model: Model) -> NDArray[np.bool_]:
    """For each solid layer, whether its Vp is more than dry ground's."""
    solid = model.solid
    return np.asarray(solid.vp_m_s >= np.hypot(WATER_VP_M_S, _LEAST_RATIO * solid.vs_m_s)) & (
        solid.vp_m_s > 2.4 * solid.vs_m_s
    )


def draw_prior(
    scales: Scales, settings: SiteSettings, random: np.random.Generator, count: int | None = None
) -> Prior:
    """One member's, with `count` layers if the settings allow."""
    count = len(settings.vs_bounds_m_s) or count or int(random.choice(_LAYERS))
    first_wet = count if random.random() < _DRY_SHARE else int(random.integers(count))
    if settings.vs_bounds_m_s:
        bounds = np.log([*settings.vs_bounds_m_s, *settings.thickness_bounds_m])
        rows = [(low, high, (low + high) / 2, (high - low) / 3) for low, high in bounds]
    else:
        first_m, last_m = scales.shallowest_m, scales.deepest_m * random.uniform(0.5, 1)
        depths_m = first_m * (last_m / first_m) ** (np.arange(0.5, count - 1) / (count - 1.25))
        step = np.arcsinh(0.8 * scales.rise / (count - 1) / _SMALL_STEP)
        speeds, sizes = np.log(_VS_RANGE_M_S), np.log([first_m / 10, 3 * scales.deepest_m])
        rows = [
            (*speeds, np.log(scales.top_vs_m_s), _TOP_STD),
            *[(*speeds, step, _STEP_STD)] * (count - 1),
            *[(*sizes, one, _THICKNESS_STD) for one in np.log(np.diff(depths_m, prepend=0))],
        ]
    return Prior(settings, 0 if settings.water_depth_m else first_wet, *np.array([*rows, _RATIO]).T)
