"""Whether the detector finds every simulated earthquake and nothing else, and what it costs.

    python -m benchmarks.detection [FIRST_SEED]

Five hours from the simulator and five from the crude generator, each with 30 earthquakes under
stronger traffic, bad channels and common-mode bursts; then other cables, a real street,
coherent noise, long and slowly growing earthquakes, and the CPU time.
"""

import sys
import time
from itertools import product

import numpy as np

from streamdas.events.detection.detector import Detector
from streamdas_simulators import SCENARIOS
from validation import hard_cases, mainshock
from validation.crude import Crude, busy_road
from validation.cuts import as_block
from validation.detections import detect, events, onsets_s, score_crude, score_scenario

SEEDS = 5
TARGET_MS = 12.0
SHORT = {"channels": 48, "spacing_m": 10.0}
CABLES = {
    "70 km": {"channels": 700, "spacing_m": 100.0, "duration_s": 720.0},
    "5 km at 50 Hz": {"channels": 620, "spacing_m": 8.16, "rate_hz": 50.0, "duration_s": 720.0},
}


def report(name, seed, score):
    false = [at for at in score.invented if at not in score.split]
    print(
        f"{name:24} seed {seed}: {score.found} found ({score.at_p} within 1 s of P), "
        f"missed at {score.missed}, S listed apart at {score.split}, false at {false}",
        flush=True,
    )
    return not (score.missed or score.invented)


def real_street():
    street = hard_cases.street()
    false = onsets_s(street)
    print(f"a real street, 20 minutes: false at {false}")
    passed = [not false]
    for first_channel in (0, 120, 240):
        counts = hard_cases.brady_in_street(street, first_channel, range(45, 1120, 36))
        print(
            f"Brady from channel {first_channel} in it, at three times its RMS: one event at "
            f"{counts.count(1)} of {len(counts)} times, none at {counts.count(0)}",
            flush=True,
        )
        passed.append(counts.count(1) >= 0.9 * len(counts))
    return all(passed)


def coherent_noise(first_seed, runs=24):
    blocks = (
        hard_cases.coherent_noise(first_seed + at, 600, **SHORT).block() for at in range(runs)
    )
    false = np.array([at_s for block in blocks for at_s in onsets_s(block)])
    late = int((false > hard_cases.LEARNING_S).sum())
    print(
        f"steady coherent noise, {runs} runs of 10 minutes: {len(false) - late} false events in "
        f"their first {hard_cases.LEARNING_S} s, and {late} later",
        flush=True,
    )
    return not late


def is_one_with_its_peak(block):
    found = events(detect([block]))
    peak_ns = block.time_ns(block.first_index + int(block.data.std(axis=1).argmax()))
    return len(found) == 1 and found[0].onset_ns < peak_ns < found[0].end_ns - 10e9


def long_earthquakes(first_seed):
    ruptures = [
        is_one_with_its_peak(as_block(mainshock.sequence(seed, rupture_s=rupture_s, **SHORT)))
        for seed, rupture_s in enumerate([60, 90, 120, 180] * 3, first_seed)
    ]
    print(f"mainshocks of 30 sub-events: {sum(ruptures)} of {len(ruptures)} are one, with the peak")
    cases = product([20, 60, 180], [15, 300, 1e4], hard_cases.GROWTHS, [None, 0.45, 0.9])
    swells = [
        is_one_with_its_peak(
            hard_cases.growing(seed, rise_s, peak, growth=growth, ring_hz=ring_hz, **SHORT).block()
        )
        for seed, (rise_s, peak, growth, ring_hz) in enumerate(cases, first_seed)
    ]
    print(f"shaking with no onset: {sum(swells)} of {len(swells)} are one, with the peak")
    return all(ruptures + swells)


def cost():
    """In blocks of 1 s, as they come live. The earthquake keeps the whole cable busy."""
    crude = Crude(0, 60, channels=6912, spacing_m=4.0)
    block = crude.quake(20, 100, s_minus_p_s=5, speed_m_s=3500).block()
    Detector(block.epoch).process(block)  # loads the kernels
    detector, spent_ms = Detector(block.epoch), []
    for first in range(block.first_index, block.end_index, 100):
        part, start_s = block.cut(first, first + 100), time.process_time()
        detector.process(part)
        spent_ms.append(1e3 * (time.process_time() - start_s))
    at_rest_ms, mean_ms = np.mean(spent_ms[5:19]), np.mean(spent_ms[5:])
    print(
        f"6,912 channels at 100 Hz, CPU per second of data: {at_rest_ms:.1f} ms at rest, "
        f"{mean_ms:.1f} ms over a minute with an earthquake (target {TARGET_MS:g})"
    )
    return mean_ms < TARGET_MS


def main(first_seed):
    seeds, earthquakes = range(first_seed, first_seed + SEEDS), SCENARIOS["earthquakes"]
    passed = [report("simulator, 500 m", at, score_scenario(earthquakes(at))) for at in seeds]
    passed += [report("crude, 500 m", at, score_crude(busy_road(at))) for at in seeds]
    for name, cable in CABLES.items():
        score = score_scenario(earthquakes(first_seed, **cable))
        passed.append(report(f"simulator, {name}", first_seed, score))
    passed += [real_street(), coherent_noise(first_seed), long_earthquakes(first_seed), cost()]
    print(f"{sum(passed)} of {len(passed)} targets met")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 10001))
