"""Descriptions of the ground under the cable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from streamdas.errors import ConfigError

from . import _checks as check

Profile = float | Sequence[tuple[float, float]]
"""One value for the whole cable, or (distance_m, value) points joined by straight lines."""


@dataclass(frozen=True, kw_only=True)
class Layer:
    """One flat soil layer.

    Parameters
    ----------
    thickness_m
        Its thickness, in metres.
    vs_m_s
        Its shear velocity, in m/s.
    vp_vs_ratio
        Its compressional velocity over its shear velocity.
    density_kg_m3
        Its density, in kg/m³.

    Examples
    --------
    >>> clay = Layer(thickness_m=10, vs_m_s=200)
    >>> clay.vp_vs_ratio * clay.vs_m_s
    400.0
    """

    thickness_m: float
    vs_m_s: float
    vp_vs_ratio: float = 2.0
    density_kg_m3: float = 1800.0

    def __post_init__(self) -> None:
        check.positive("thickness_m", self.thickness_m)
        check.number("vs_m_s", self.vs_m_s, 30)
        check.number("vp_vs_ratio", self.vp_vs_ratio, 1.42)
        check.positive("density_kg_m3", self.density_kg_m3)


@dataclass(frozen=True, kw_only=True)
class Ground:
    """One to four soil layers, top first, over a uniform rock half-space.

    At distance x every layer's thickness is multiplied by ``thickness_scale(x)·exp(v·a(x))`` and
    its velocities by ``velocity_scale(x)·exp(v·b(x)/2)``. Here v is ``variation``, and a and b are
    smooth curves of unit variance drawn from the scenario's seed, with wavelengths around
    ``variation_length_m``. A thickness scale of 0 is bare rock.

    With a ``reference_strain`` the soil softens in an earthquake::

        G/G0 = 1 / (1 + peak_strain / reference_strain)
        damping = damping_ratio + added_damping_ratio·(1 - G/G0)

    Parameters
    ----------
    layers
        The soil, from the top down.
    rock_vs_m_s, rock_vp_vs_ratio, rock_density_kg_m3
        The half-space, in m/s and kg/m³.
    damping_ratio, added_damping_ratio
        The soil's damping at small strain, and the most that softening adds.
    variation, variation_length_m
        The size of the random variation, and its wavelength in metres.
    thickness_scale, velocity_scale
        Factors on every layer, which may vary along the cable.
    reference_strain
        The strain at which the shear modulus has fallen by half.

    Examples
    --------
    >>> from streamdas_simulators import Scenario
    >>> ground = Ground(layers=[Layer(thickness_m=10, vs_m_s=200)], variation=0)
    >>> round(float(Scenario(channels=2, ground=ground).resonance_hz()[0]))  # Vs / 4h
    5
    """

    layers: Sequence[Layer] = (
        Layer(thickness_m=4.0, vs_m_s=170.0),
        Layer(thickness_m=6.0, vs_m_s=260.0),
    )
    rock_vs_m_s: float = 750.0
    rock_vp_vs_ratio: float = 1.8
    rock_density_kg_m3: float = 2200.0
    damping_ratio: float = 0.04
    variation: float = 0.15
    variation_length_m: float = 800.0
    thickness_scale: Profile = 1.0
    velocity_scale: Profile = 1.0
    reference_strain: Profile | None = None
    added_damping_ratio: float = 0.1

    def __post_init__(self) -> None:
        check.freeze(self, "layers", Layer)
        if not 1 <= len(self.layers) <= 4:
            raise ConfigError(f"layers must hold 1 to 4 layers, not {len(self.layers)}")
        check.positive("rock_vs_m_s", self.rock_vs_m_s)
        if self.rock_vs_m_s <= max(layer.vs_m_s for layer in self.layers):
            raise ConfigError(f"rock_vs_m_s ({self.rock_vs_m_s}) must exceed every layer's vs_m_s")
        check.number("rock_vp_vs_ratio", self.rock_vp_vs_ratio, 1.42)
        check.positive("rock_density_kg_m3", self.rock_density_kg_m3)
        check.number("damping_ratio", self.damping_ratio, 0, 0.25)
        check.number("added_damping_ratio", self.added_damping_ratio, 0, 0.25)
        check.number("variation", self.variation, 0, 1)
        check.positive("variation_length_m", self.variation_length_m)
        self._freeze_profile("thickness_scale", lambda name, value: check.number(name, value, 0))
        self._freeze_profile("velocity_scale", check.positive)
        if self.reference_strain is not None:
            self._freeze_profile("reference_strain", check.positive)

    def _freeze_profile(self, name: str, check_value: Callable[[str, float], None]) -> None:
        profile = getattr(self, name)
        if not hasattr(profile, "__iter__"):
            check_value(name, profile)
            return
        try:
            points = tuple((float(distance_m), float(value)) for distance_m, value in profile)
        except (TypeError, ValueError) as error:
            raise ConfigError(f"{name} must be a number or (distance_m, value) pairs") from error
        if not points or not all(a[0] < b[0] for a, b in pairwise(points)):
            raise ConfigError(f"{name} needs at least one point, in order of increasing distance")
        for _, value in points:
            check_value(name, value)
        object.__setattr__(self, name, points)
