"""Whether the detector finds every simulated earthquake and nothing else, and what it costs.

    python -m benchmarks.detection [FIRST_SEED]

Five hours from the simulator and five from the crude generator, each with 30 earthquakes under
stronger traffic, bad channels and common-mode bursts; then other cables, and the CPU time.
"""

import sys
import time

import numpy as np

from streamdas.events.detection.detector import Detector
from streamdas_simulators import SCENARIOS
from validation.crude import Crude, busy_road
from validation.detections import score_crude, score_scenario

SEEDS = 5
TARGET_MS = 12.0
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
    passed.append(cost())
    print(f"{sum(passed)} of {len(passed)} targets met")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 10001))
