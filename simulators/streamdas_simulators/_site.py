"""The ground under each channel: Rayleigh dispersion and the response to shear waves."""

from functools import cached_property, lru_cache

import numpy as np

from streamdas.errors import ConfigError

from ._ground import Ground, Profile
from ._signal import Sampling, Stream, phasor, random

_TABLE_HZ = np.geomspace(0.05, 200.0, 240)
_TABLE_STEP = 0.02  # Natural log of the ratio between tabulated velocity scales.


class CableGround:
    """A ground description laid out along one cable."""

    def __init__(self, ground: Ground, grid: Sampling, *, causal: bool = False) -> None:
        """Damping that is ``causal``, as in the time domain, makes higher frequencies faster."""
        self.ground, self._causal = ground, causal
        distances_m = grid.distances_m
        a, b = (_smooth_curve(grid, ground.variation_length_m, key) for key in (0, 1))
        self.thickness_scale = _along(ground.thickness_scale, distances_m)
        self.thickness_scale *= np.exp(ground.variation * a)
        self.velocity_scale = _along(ground.velocity_scale, distances_m)
        self.velocity_scale *= np.exp(ground.variation * b / 2)
        # Soil faster than the rock would guide no Rayleigh wave.
        ceiling = ground.rock_vs_m_s / max(layer.vs_m_s for layer in ground.layers)
        self.velocity_scale = np.minimum(self.velocity_scale, ceiling)
        self.reference_strain = (
            None
            if ground.reference_strain is None
            else _along(ground.reference_strain, distances_m)
        )

    def phase_velocity_m_s(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Fundamental Rayleigh phase velocity, [channel, frequency].

        Scaling every thickness by s turns c(f) into c(s·f), so only the velocity scale needs a
        table of curves.
        """
        level = np.log(self.velocity_scale) / _TABLE_STEP
        result = np.empty((len(level), len(frequency_hz)))
        for below in np.unique(np.floor(level)):
            rows = np.floor(level) == below
            scaled_hz = np.outer(self.thickness_scale[rows], frequency_hz)
            slow, fast = (
                np.interp(scaled_hz, _TABLE_HZ, _dispersion_m_s(self.ground, int(below) + step))
                for step in (0, 1)
            )
            result[rows] = slow + (level[rows, None] - below) * (fast - slow)
        return result

    def transfer(
        self,
        frequency_hz: np.ndarray,
        channels: np.ndarray,
        velocity_ratio: np.ndarray | float = 1.0,
        added_damping: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """Surface over rock-outcrop motion for vertical SH waves, [channel, frequency].

        Up- and down-going amplitudes A and B start equal at the surface and cross each layer as::

            A' = ((1 + r)·A·exp(ikh) + (1 - r)·B·exp(-ikh)) / 2
            B' = ((1 - r)·A·exp(ikh) + (1 + r)·B·exp(-ikh)) / 2

        with k = ω / (Vs·(1 + i·damping)) and r the layer's impedance over the next one's. The
        result is 1/A in the rock, less the travel time through the soil, so that arrival times
        are those at the surface.
        """
        ground = self.ground
        loss = 1 + 1j * (ground.damping_ratio + added_damping)
        scale = (self.velocity_scale[channels] * velocity_ratio * loss)[:, None]
        impedances = [layer.density_kg_m3 * layer.vs_m_s * scale for layer in ground.layers]
        impedances.append(np.full_like(scale, ground.rock_density_kg_m3 * ground.rock_vs_m_s))
        frequency = np.asarray(frequency_hz, np.float32)
        if self._causal:
            travel_s = sum(layer.thickness_m / layer.vs_m_s for layer in ground.layers)
            periods = (
                4 * travel_s * self.thickness_scale[channels, None] / np.abs(scale) * frequency
            )
            faster = 2 * ground.damping_ratio / np.pi * np.log(np.maximum(periods, 0.05))
            frequency = (frequency / (1 + faster)).astype(np.float32)
        up = down = np.ones((len(channels), frequency.shape[-1]), np.complex64)
        absorbed = np.zeros(up.shape, np.float32)
        for index, layer in enumerate(ground.layers):
            delay_s = self.thickness_scale[channels, None] * layer.thickness_m / layer.vs_m_s
            delay_s = (delay_s / scale).astype(np.complex64)
            log_gain = 2 * np.pi * frequency * delay_s.imag
            absorbed += log_gain
            down = down * phasor(2 * frequency * delay_s.real) * np.exp(2 * log_gain)
            ratio = (impedances[index] / impedances[index + 1]).astype(np.complex64)
            mean, contrast = 0.5 * (up + down), 0.5 * ratio * (up - down)
            up, down = mean + contrast, mean - contrast
        return np.exp(absorbed) / up

    @cached_property
    def resonance_hz(self) -> np.ndarray:
        """The lowest peak of the transfer function, or NaN where it has none."""
        travel_s = sum(layer.thickness_m / layer.vs_m_s for layer in self.ground.layers)
        result = np.full(len(self.velocity_scale), np.nan)
        around = np.geomspace(0.25, 4.0, 1400)
        soil = np.flatnonzero(self.thickness_scale > 0)
        for channels in np.array_split(soil, len(soil) // 256 + 1):
            stretch = self.velocity_scale[channels] / self.thickness_scale[channels]
            frequency_hz = np.outer(stretch / (4 * travel_s), around)
            gain = np.abs(self.transfer(frequency_hz, channels))
            peaks = (gain[:, 1:-1] > gain[:, :-2]) & (gain[:, 1:-1] >= gain[:, 2:])
            lowest_hz = frequency_hz[np.arange(len(channels)), peaks.argmax(axis=1) + 1]
            result[channels] = np.where(peaks.any(axis=1), lowest_hz, np.nan)
        return result


def _along(profile: Profile, distances_m: np.ndarray) -> np.ndarray:
    points = np.asarray(profile, float)
    if points.ndim == 0:
        return np.full(len(distances_m), points)
    return np.interp(distances_m, points[:, 0], points[:, 1])


def _smooth_curve(grid: Sampling, length_m: float, key: int) -> np.ndarray:
    """Four sinusoids that sum to unit variance."""
    generator = random(grid.seed, Stream.GROUND, key)
    wavelengths_m = length_m * 2.0 ** generator.uniform(-1, 1, 4)
    cycles = grid.distances_m[:, None] / wavelengths_m + generator.random(4)
    return np.sin(2 * np.pi * cycles).sum(axis=1) / np.sqrt(2)


@lru_cache(maxsize=512)
def _dispersion_m_s(ground: Ground, level: int) -> np.ndarray:
    import disba  # Slow to import, and not every scenario needs it.

    scale = np.exp(level * _TABLE_STEP)
    rows = [
        (layer.thickness_m, vs * layer.vp_vs_ratio, vs, layer.density_kg_m3)
        for layer in ground.layers
        for vs in [min(layer.vs_m_s * scale, ground.rock_vs_m_s)]
    ]
    rock_vs = ground.rock_vs_m_s
    rows.append((1.0, rock_vs * ground.rock_vp_vs_ratio, rock_vs, ground.rock_density_kg_m3))
    model = np.ascontiguousarray(np.transpose(rows)) / 1000  # disba wants km, km/s and g/cm³.
    try:
        curve = disba.PhaseDispersion(*model, dc=0.0005)(1 / _TABLE_HZ[::-1])
    except disba.DispersionError as error:
        raise ConfigError(f"these layers guide no fundamental Rayleigh wave: {error}") from error
    return np.interp(_TABLE_HZ, 1 / curve.period[::-1], 1000 * curve.velocity[::-1])
