"""Random grounds from the project's simulator, each with weak events and then strong ones."""

from dataclasses import dataclass, replace

import numpy as np

from streamdas.events.record import EventRecord
from streamdas_simulators import (
    Earthquake,
    Ground,
    Layer,
    Scenario,
    VelocityChange,
    steady_traffic,
)
from validation.cuts import as_block

INTERVAL_S = 102.0


@dataclass(frozen=True)
class Plan:
    """One event: whether it is strong, and how the ground changes between two distances."""

    strong: bool = False
    dvv_percent: float = 0.0
    start_m: float = 0.0
    end_m: float = 1e6

    def truth_percent(self, distances_m):
        inside = (distances_m >= self.start_m) & (distances_m <= self.end_m)
        return np.where(inside, self.dvv_percent, 0.0)


def log_uniform(generator, low, high):
    return float(low * (high / low) ** generator.random())


def drop(generator, length_m, percent):
    """A strong event that softens the whole cable (one in three), or 300 m or more of it."""
    if generator.random() < 1 / 3:
        return Plan(True, -percent, 0.0, length_m)
    span_m = generator.uniform(300, max(300, 0.6 * length_m))
    start_m = generator.uniform(0, length_m - span_m)
    return Plan(True, -percent, start_m, start_m + span_m)


def random_ground(generator):
    """One to four layers, stiffer with depth, that resonate at 3 to 20 Hz."""
    count = generator.integers(1, 5)
    vs_m_s = generator.uniform(120, 250) * np.cumprod([1, *generator.uniform(1.1, 1.35, count - 1)])
    shares = generator.uniform(0.5, 1.5, count)
    ground = Ground(
        layers=[Layer(thickness_m=h, vs_m_s=v) for h, v in zip(shares * 5, vs_m_s, strict=True)],
        rock_vs_m_s=max(generator.uniform(600, 1200), 1.8 * vs_m_s[-1]),
        damping_ratio=generator.uniform(0.02, 0.06),
        variation=0.0,
    )
    scale = Scenario(channels=1, ground=ground).resonance_hz()[0] / log_uniform(generator, 3, 20)
    return replace(ground, thickness_scale=scale, variation=generator.choice([0.0, 0.08, 0.15]))


def layered(seed, plans, length_m=1000.0, ground=None, traffic=True):
    """Yield a record for each plan."""
    generator = np.random.default_rng([seed, 1])
    duration_s = INTERVAL_S * (len(plans) + 1)
    scenario = Scenario(
        seed=seed,
        channels=int(length_m // 8) + 1,
        spacing_m=8.0,
        duration_s=duration_s,
        ground=ground or random_ground(generator),
        vehicles=steady_traffic(seed, length_m=length_m, duration_s=duration_s) if traffic else (),
        earthquakes=[
            _earthquake(generator, INTERVAL_S * index + 12, plan)
            for index, plan in enumerate(plans)
        ],
    )
    for quake in scenario.earthquakes:
        yield record_of(scenario, quake)


def record_of(scenario, quake):
    """From 10 s before P to 12.5 s after S, as the monitor cuts it."""
    lag_s = np.hypot(quake.distance_m, quake.depth_m) * (1 / quake.vs_m_s - 1 / quake.vp_m_s)
    block = as_block(scenario, quake.time_s - 10, quake.time_s + round(lag_s + 12.5, 1))
    return EventRecord(block=block, onset_ns=block.start_ns + 10**10)


def _earthquake(generator, time_s, plan):
    if plan.strong:
        source = {
            "peak_strain": log_uniform(generator, 2e-6, 5e-5),
            "distance_m": log_uniform(generator, 8e3, 100e3),
            "corner_hz": log_uniform(generator, 0.5, 30),
            "kappa_s": generator.uniform(0.01, 0.08),
        }
    else:
        source = {
            "snr": log_uniform(generator, 15, 150),
            "distance_m": log_uniform(generator, 8e3, 50e3),
            "corner_hz": log_uniform(generator, 4, 30),
            "kappa_s": generator.uniform(0.01, 0.05),
        }
    steps = [plan.dvv_percent]
    if plan.dvv_percent > 100:  # more than one change may be, but they multiply
        steps = [100 * (np.cbrt(1 + plan.dvv_percent / 100) - 1)] * 3
    changes = [VelocityChange(start_m=plan.start_m, end_m=plan.end_m, dvv_percent=s) for s in steps]
    azimuth_deg = generator.uniform(0, 360)
    return Earthquake(time_s=time_s, azimuth_deg=azimuth_deg, velocity_changes=changes, **source)
