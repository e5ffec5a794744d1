"""A whole simulated experiment: its description, its record and its known answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from streamdas.errors import ConfigError

from . import _checks as check
from ._ambient import Ambient
from ._cache import TileCache
from ._earthquake import EarthquakeTruth, Phase
from ._ground import Ground
from ._instrument import FAULTS, Instrument, Interrogator
from ._signal import Sampling
from ._site import CableGround
from ._sources import Earthquake, NoiseSource, Vehicle
from ._traffic import Traffic


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A straight cable, the ground under it, what shakes it and the instrument that reads it.

    ``ambient_per_s`` is the RMS strain rate of the ambient Rayleigh waves before the gauge length
    averages them. Their coherence falls by e over ``ambient_coherence_wavelengths``.

    Parameters
    ----------
    seed
        The seed of all that is random.
    channels, spacing_m, gauge_length_m
        The number of channels, and their spacing and gauge length in metres.
    rate_hz, duration_s
        The sample rate in hertz, and the length of the record in seconds.
    start_ns
        The time of the first sample, in UTC nanoseconds since 1970.
    ground, instrument
        The soil under the cable, and what the interrogator adds.
    ambient_per_s, ambient_coherence_wavelengths
        The ambient waves, as described above, in 1/s and wavelengths.
    earthquakes, vehicles, noise_sources
        What else shakes the cable.

    Examples
    --------
    >>> Scenario(channels=8, rate_hz=100).record(10, 12).shape
    (200, 8)
    """

    seed: int = 0
    channels: int = 125
    spacing_m: float = 4.0
    rate_hz: float = 100.0
    duration_s: float = 60.0
    start_ns: int = 1_767_225_600 * 10**9  # 2026-01-01T00:00:00Z
    gauge_length_m: float = 8.0
    ground: Ground = field(default_factory=Ground)
    ambient_per_s: float = 3e-8
    ambient_coherence_wavelengths: float = 10.0
    earthquakes: Sequence[Earthquake] = ()
    vehicles: Sequence[Vehicle] = ()
    noise_sources: Sequence[NoiseSource] = ()
    instrument: Instrument = field(default_factory=Instrument)

    def __post_init__(self) -> None:
        check.integer("seed", self.seed, 0)
        check.integer("channels", self.channels, 1)
        check.integer("start_ns", self.start_ns)
        check.number("spacing_m", self.spacing_m, 0.1)
        check.number("rate_hz", self.rate_hz, 50, 2000)
        check.number("duration_s", self.duration_s, 1 / self.rate_hz)
        check.number("gauge_length_m", self.gauge_length_m, 0)
        check.number("ambient_per_s", self.ambient_per_s, 0)
        check.positive("ambient_coherence_wavelengths", self.ambient_coherence_wavelengths)
        check.freeze(self, "earthquakes", Earthquake)
        check.freeze(self, "vehicles", Vehicle)
        check.freeze(self, "noise_sources", NoiseSource)
        for name, kind in (("ground", Ground), ("instrument", Instrument)):
            if not isinstance(getattr(self, name), kind):
                raise ConfigError(f"{name} must be a {kind.__name__}, not {getattr(self, name)!r}")
        for name in FAULTS:
            for channel in getattr(self.instrument, name):
                check.integer(f"each of {name}", channel, 0, self.channels - 1)

    @property
    def distances_m(self) -> np.ndarray:
        """Each channel's distance along the cable, from 0."""
        return np.arange(self.channels) * float(self.spacing_m)

    def record(self, start_s: float = 0.0, end_s: float | None = None) -> np.ndarray:
        """Strain rate in 1/s, float32 [time, channel], the same however the record is cut.

        Both times are rounded to the nearest sample, and the end is excluded.
        """
        end_s = self.duration_s if end_s is None else end_s
        check.number("start_s", start_s, 0)
        check.number("end_s", end_s, start_s)
        first, end = round(start_s * self.rate_hz), round(end_s * self.rate_hz)
        if end > round(self.duration_s * self.rate_hz):
            raise ConfigError(f"end_s ({end_s}) is past the scenario's end at {self.duration_s} s")
        out = np.zeros((end - first, self.channels), np.float32)
        world = _world(self)
        for wavefield in world.wavefields:
            wavefield.add(out, first)
        world.interrogator.measure(out, first)
        return out

    def truth(self, earthquake: Earthquake) -> EarthquakeTruth:
        """The known answers for one of ``earthquakes``."""
        if earthquake not in self.earthquakes:
            raise ConfigError(f"not one of this scenario's earthquakes: {earthquake!r}")
        return _world(self).shaking(earthquake).truth(self.instrument.wrap_limit_per_s)

    def phase_velocity_m_s(self, frequencies_hz: ArrayLike) -> np.ndarray:
        """True fundamental Rayleigh phase velocity, [frequency, channel]."""
        frequency_hz = np.ravel(frequencies_hz)
        for value in frequency_hz:
            check.positive("each of frequencies_hz", value)
        return _world(self).site.phase_velocity_m_s(frequency_hz).T

    def resonance_hz(self) -> np.ndarray:
        """Each channel's lowest shear resonance at small strain; NaN on bare rock."""
        return _world(self).site.resonance_hz.copy()

    def amplification(self, low_hz: float, high_hz: float) -> np.ndarray:
        """Each channel's small-strain gain over bare rock: a geometric mean, even in frequency."""
        check.positive("low_hz", low_hz)
        check.number("high_hz", high_hz, low_hz)
        frequency_hz = np.linspace(low_hz, high_hz, 256)
        gain = np.abs(_world(self).site.transfer(frequency_hz, np.arange(self.channels)))
        return np.exp(np.log(gain, dtype=float).mean(axis=1))


class _World:
    """The generators behind a scenario, built when first needed."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = s = scenario
        self._grid = Sampling(s.seed, s.channels, s.spacing_m, s.rate_hz, s.gauge_length_m)
        self._cache = TileCache()
        self._shakings: dict[Earthquake, Phase] = {}
        causal = any(one.hysteretic for quake in s.earthquakes for one in quake.velocity_changes)
        self.site = CableGround(s.ground, self._grid, causal=causal)
        self.interrogator = Interrogator(s.instrument, self._grid)

    @cached_property
    def wavefields(self) -> list[Ambient | Traffic | Phase]:
        fields: list[Ambient | Traffic | Phase] = [self._ambient] if self._ambient else []
        if self._scenario.vehicles:
            fields.append(Traffic(self._grid, self.site, self._cache, self._scenario.vehicles))
        return fields + [self.shaking(quake) for quake in self._scenario.earthquakes]

    def shaking(self, quake: Earthquake) -> Phase:
        if quake not in self._shakings:
            power = self.interrogator.band_power
            if self._ambient:
                power += float(np.median(self._ambient.band_power))
            if quake.snr is not None and power == 0:
                raise ConfigError("snr means nothing without noise: give peak_strain instead")
            noise_per_s = math.sqrt(power)
            self._shakings[quake] = Phase(quake, self._grid, self.site, self._cache, noise_per_s)
        return self._shakings[quake]

    @cached_property
    def _ambient(self) -> Ambient | None:
        s = self._scenario
        if not s.ambient_per_s and not s.noise_sources:
            return None
        settings = (s.ambient_per_s, s.ambient_coherence_wavelengths, s.noise_sources)
        return Ambient(self._grid, self.site, self._cache, *settings)


# Kept outside the scenario, which stays a plain value: a thousand of them hold no tiles.
@lru_cache(maxsize=2)
def _world(scenario: Scenario) -> _World:
    return _World(scenario)
