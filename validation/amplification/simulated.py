"""Seeded layered ground with traffic, and the records of its earthquakes."""

from dataclasses import replace

import numpy as np

from streamdas.events.record import EventRecord
from streamdas_simulators import Earthquake, Ground, Layer, Scenario, steady_traffic
from validation.cuts import as_block

_SLOT_S = 100.0


def layered_scenario(seed, resonance_hz, *, events, length_m=1600.0, spacing_m=10.0):
    """One to four layers, by the seed, under earthquakes of SNR 10 to 300."""
    generator = np.random.default_rng(seed)

    def log_uniform(low, high):
        return float(low * (high / low) ** generator.random())

    speeds = np.sort(generator.uniform(120, 380, seed % 4 + 1))
    layers = [Layer(thickness_m=generator.uniform(2, 6), vs_m_s=speed) for speed in speeds]
    even = Ground(layers=layers, variation=0.0)
    scale = Scenario(channels=1, ground=even).resonance_hz()[0] / resonance_hz
    quakes = [
        Earthquake(
            time_s=_SLOT_S * index + 20,
            snr=log_uniform(10, 300),
            distance_m=log_uniform(8_000, 60_000),
            azimuth_deg=generator.uniform(0, 360),
            corner_hz=log_uniform(0.5, 30),
            kappa_s=generator.uniform(0.01, 0.08),
        )
        for index in range(events)
    ]
    duration_s = _SLOT_S * events
    return Scenario(
        seed=seed,
        channels=round(length_m / spacing_m),
        spacing_m=spacing_m,
        duration_s=duration_s,
        ground=replace(even, thickness_scale=float(scale), variation=0.25),
        earthquakes=quakes,
        vehicles=steady_traffic(seed, length_m=length_m, duration_s=duration_s, interval_s=60),
    )


def records(scenario):
    """Each earthquake as the monitor would cut it."""
    for quake in scenario.earthquakes:
        end_s = scenario.truth(quake).s_s.max() + 12.5
        block = as_block(scenario, quake.time_s - 10, end_s)
        yield EventRecord(block=block, onset_ns=scenario.start_ns + round(quake.time_s * 1e9))
