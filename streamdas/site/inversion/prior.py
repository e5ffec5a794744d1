"""What the ground may be like before the picks are seen.

No one layering is assumed: each member of an ensemble has its own, so that the spread includes
not knowing it. Parameters are `[..., log Vs of each layer, then log thickness of each]`.
"""

from dataclasses import dataclass

import numpy as np

from streamdas.config import SiteSettings
from streamdas.site.inversion.forward import DENSITY, THICKNESS, VP, VS
from streamdas.site.inversion.materials import WATER_DENSITY_KG_M3, WATER_VP_M_S, Materials
from streamdas.site.inversion.roots import Floats
from streamdas.site.model import Model

_LAYERS = (2, 3, 3, 4, 4, 5, 5, 6, 7, 8)  # with the half-space
_VS_RANGE_M_S = (20.0, 5000.0)
_TOP_STD, _THICKNESS_STD = 0.5, 0.6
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
    materials: Materials
    low: Floats
    high: Floats
    centre: Floats
    """Of the whitened quantities: see `deviations`."""
    std: Floats
    in_steps: bool
    """Whether each Vs is tied to the one above, or free within the user's bounds."""

    @property
    def count(self) -> int:
        return len(self.centre) // 2 + 1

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
        return self.allowed(np.log([*vs_m_s, *thickness_m]))

    def layers(self, parameters: Floats) -> Floats:
        """`[..., property, layer]`, with the water if there is any."""
        water_m = self.materials.settings.water_depth_m
        layers = np.zeros((*parameters.shape[:-1], 4, self.count + (water_m > 0)))
        layers[..., 0] = water_m, WATER_VP_M_S, 0, WATER_DENSITY_KG_M3
        solid, values = layers[..., -self.count :], np.exp(parameters)
        solid[..., THICKNESS, :-1], solid[..., VS, :] = (
            values[..., self.count :],
            values[..., : self.count],
        )
        solid[..., VP, :], solid[..., DENSITY, :] = self.materials.of(values[..., : self.count])
        return layers


def draw_prior(
    scales: Scales, settings: SiteSettings, random: np.random.Generator, count: int | None = None
) -> Prior:
    """One member's, with `count` layers if the settings allow."""
    if settings.vs_bounds_m_s:
        low, high = np.log([*settings.vs_bounds_m_s, *settings.thickness_bounds_m]).T
        materials = Materials.draw(settings, len(settings.vs_bounds_m_s), random)
        return Prior(materials, low, high, (low + high) / 2, (high - low) / 3, in_steps=False)
    count = count or int(random.choice(_LAYERS))
    first_m, last_m = scales.shallowest_m, scales.deepest_m * random.uniform(0.5, 1)
    depths_m = first_m * (last_m / first_m) ** (np.arange(0.5, count - 1) / (count - 1.25))
    thickness = np.log(np.diff(depths_m, prepend=0))
    step = np.arcsinh(0.8 * scales.rise / (count - 1) / _SMALL_STEP)
    sizes = [1, count - 1, count - 1]
    slowest, fastest = np.log(_VS_RANGE_M_S)
    return Prior(
        Materials.draw(settings, count, random),
        low=np.repeat([slowest, slowest, np.log(first_m / 10)], sizes),
        high=np.repeat([fastest, fastest, np.log(3 * scales.deepest_m)], sizes),
        centre=np.array([np.log(scales.top_vs_m_s), *[step] * (count - 1), *thickness]),
        std=np.repeat([_TOP_STD, _STEP_STD, _THICKNESS_STD], sizes),
        in_steps=True,
    )
