"""Ready-made scenarios."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from . import _checks as check
from ._instrument import FAULTS, CommonModeBurst, Instrument
from ._scenario import Scenario
from ._signal import Stream, random
from ._sources import Earthquake, Vehicle, VelocityChange
from ._traffic import APPROACH_M

_SPEEDS_M_S = (10.0, 22.0)


def steady_traffic(
    seed: int,
    *,
    length_m: float,
    duration_s: float,
    interval_s: float = 30.0,
    shaking_per_s: float = 2.5e-6,
) -> tuple[Vehicle, ...]:
    """Vehicles in both directions, one every ``interval_s`` on average, already under way at 0 s.

    Each shakes 0.8 to 1.25 times ``shaking_per_s``. At the default its peak on the nearest channels
    exceeds that of an earthquake of SNR 50 in the default noise.

    Parameters
    ----------
    seed
        The seed of the vehicles' times, speeds and sizes.
    length_m, duration_s
        The length of the cable in metres, and of the record in seconds.
    interval_s
        The mean time between vehicles, in seconds.
    shaking_per_s
        The typical RMS strain rate on the nearest channel, in 1/s.

    Returns
    -------
    tuple of Vehicle
        For the `vehicles` of a `Scenario`.

    Examples
    --------
    >>> vehicles = steady_traffic(0, length_m=500, duration_s=600)
    >>> sum(0 <= vehicle.time_s < 600 for vehicle in vehicles) in (19, 20, 21)
    True
    """
    check.integer("seed", seed, 0)
    check.number("length_m", length_m, 0)
    check.positive("duration_s", duration_s)
    check.positive("interval_s", interval_s)
    generator = random(seed, Stream.TRAFFIC)
    margin_s = (length_m / 2 + APPROACH_M) / _SPEEDS_M_S[0]
    return tuple(
        Vehicle(
            time_s=float(slot_s + generator.uniform(0, interval_s)),
            position_m=length_m / 2,
            speed_m_s=float(generator.choice([-1, 1]) * generator.uniform(*_SPEEDS_M_S)),
            shaking_per_s=shaking_per_s * _log_uniform(generator, 0.8, 1.25),
            mass_kg=_log_uniform(generator, 1_200, 12_000),
            offset_m=generator.uniform(4, 9),
        )
        for slot_s in np.arange(-margin_s, duration_s + margin_s, interval_s)
    )


def quiet(
    seed: int = 0,
    *,
    channels: int = 125,
    spacing_m: float = 4.0,
    rate_hz: float = 100.0,
    duration_s: float = 600.0,
) -> Scenario:
    """Ambient noise through a healthy instrument."""
    return Scenario(
        seed=seed, channels=channels, spacing_m=spacing_m, rate_hz=rate_hz, duration_s=duration_s
    )


def traffic(
    seed: int = 0,
    *,
    channels: int = 125,
    spacing_m: float = 4.0,
    rate_hz: float = 100.0,
    duration_s: float = 600.0,
) -> Scenario:
    """Everything that should not trigger: traffic, bad channels and common-mode bursts."""
    base = quiet(
        seed, channels=channels, spacing_m=spacing_m, rate_hz=rate_hz, duration_s=duration_s
    )
    generator = random(seed, Stream.PRESET, 0)
    bursts = [
        CommonModeBurst(
            time_s=time_s,
            duration_s=generator.uniform(0.5, 4),
            rms_per_s=_log_uniform(generator, 3e-7, 3e-6),
        )
        for time_s in generator.uniform(0, duration_s, math.ceil(duration_s / 200)).tolist()
    ]
    each = math.ceil(channels / 200) if channels >= 20 else 0
    dead, noisy, spiking, nan = generator.choice(channels, (len(FAULTS), each), False).tolist()
    return replace(
        base,
        vehicles=steady_traffic(seed, length_m=base.distances_m[-1], duration_s=duration_s),
        instrument=Instrument(
            common_mode_bursts=sorted(bursts, key=lambda burst: burst.time_s),
            dead_channels=dead,
            noisy_channels=noisy,
            spiking_channels=spiking,
            nan_channels=nan,
        ),
    )


def earthquakes(
    seed: int = 0,
    *,
    channels: int = 125,
    spacing_m: float = 4.0,
    rate_hz: float = 100.0,
    duration_s: float = 3600.0,
) -> Scenario:
    """The traffic scenario plus an earthquake of SNR 5 to 50 in every 120 s, 60 s or more apart."""
    base = traffic(
        seed, channels=channels, spacing_m=spacing_m, rate_hz=rate_hz, duration_s=duration_s
    )
    generator = random(seed, Stream.PRESET, 1)
    count = max(1, int(duration_s // 120))
    slot_s = duration_s / count
    quakes = [
        Earthquake(
            time_s=slot_s * (index + generator.uniform(0.2, 0.7)),
            snr=_log_uniform(generator, 5, 50),
            distance_m=_log_uniform(generator, 6_000, 120_000),
            azimuth_deg=generator.uniform(0, 360),
            depth_m=generator.uniform(5_000, 15_000),
            corner_hz=_log_uniform(generator, 2, 25),
            kappa_s=generator.uniform(0.015, 0.06),
        )
        for index in range(count)
    ]
    return replace(base, earthquakes=quakes)


def demo(
    seed: int = 0,
    *,
    channels: int = 400,
    spacing_m: float = 4.0,
    rate_hz: float = 100.0,
    duration_s: float = 480.0,
) -> Scenario:
    """Seven weak earthquakes, a large one on linear ground, then one that softens a stretch.

    The stretch is hysteretic, and 10 % slower at the height of the shaking. It covers 35 % of
    the cable or 400 m, whichever is longer. Events are spread over the duration, so their codas
    overlap if it is much under the default.
    """
    base = quiet(
        seed, channels=channels, spacing_m=spacing_m, rate_hz=rate_hz, duration_s=duration_s
    )
    generator = random(seed, Stream.PRESET, 2)
    length_m = float(base.distances_m[-1])
    weak = [
        Earthquake(
            time_s=duration_s * (0.03 + 0.095 * index + generator.uniform(0, 0.01)),
            snr=_log_uniform(generator, 25, 70),
            distance_m=generator.uniform(10_000, 30_000),
            azimuth_deg=generator.uniform(0, 360),
            corner_hz=_log_uniform(generator, 8, 20),
            kappa_s=generator.uniform(0.02, 0.035),
        )
        for index in range(7)
    ]
    half_m = max(0.35 * length_m, 400.0) / 2
    stretch = VelocityChange(
        start_m=max(0.0, 0.55 * length_m - half_m),
        end_m=max(0.55 * length_m + half_m, 2 * half_m),
        dvv_percent=-10.0,
        hysteretic=True,
    )
    large = Earthquake(
        time_s=0.70 * duration_s, peak_strain=2e-6, distance_m=45_000, corner_hz=1.0, kappa_s=0.05
    )
    softening = Earthquake(
        time_s=0.86 * duration_s,
        peak_strain=1e-5,
        distance_m=15_000,
        azimuth_deg=150,
        corner_hz=2.0,
        coda_s=7.0,
        coda_energy_ratio=200.0,
        velocity_changes=[stretch],
    )
    vehicles = steady_traffic(
        seed, length_m=length_m, duration_s=duration_s, interval_s=90, shaking_per_s=4e-7
    )
    return replace(base, earthquakes=[*weak, large, softening], vehicles=vehicles)


def _log_uniform(generator: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** generator.random()


class _Preset(Protocol):
    def __call__(
        self,
        seed: int = ...,
        *,
        channels: int = ...,
        spacing_m: float = ...,
        rate_hz: float = ...,
        duration_s: float = ...,
    ) -> Scenario: ...


SCENARIOS: dict[str, _Preset] = {
    "quiet": quiet,
    "traffic": traffic,
    "earthquakes": earthquakes,
    "demo": demo,
}
