"""How well continuous dv/v recovers a simulated change of -0.5 %, and what it costs.

    python -m benchmarks.noise_dvv [FIRST_SEED]

Twenty minutes of noise are the reference and thirty more the stack, as by default. "Recoloured" is
unchanged ground under noise of another spectrum.
"""

import sys
import time

import numpy as np

from streamdas.config import NoiseSettings, Settings
from streamdas_simulators import SCENARIOS
from validation.noise.changing import changed, changes, substack

TARGET_POINTS = 0.1
DVV_PERCENT = -0.5
SEEDS = 2
ONE_SUBSTACK = Settings(noise=NoiseSettings(receivers=2, substack_s=3600))


def report(name, found, truth):
    errors, stds = np.transpose([(one.dvv_percent - truth, one.dvv_std_percent) for one in found])
    within = np.abs(errors) <= TARGET_POINTS
    print(
        f"{name:20} {within.sum()} of {len(found)} within {TARGET_POINTS}, "
        f"RMS {np.sqrt(np.nanmean(errors**2)):.3f}, worst {np.nanmax(np.abs(errors)):.3f}, "
        f"median std {np.nanmedian(stds):.3f}, {np.sum(np.abs(errors) < 2 * stds)} within 2 std",
        flush=True,
    )
    return within.all()


def main(first_seed):
    passed = []
    for number, kind in enumerate(("quiet", "traffic")):
        slower, recoloured = [], []
        for seed in first_seed + number * SEEDS + np.arange(SEEDS):
            scenario = SCENARIOS[kind](int(seed), channels=150, duration_s=5400)
            reference = substack(scenario, 0, 1200, settings=ONE_SUBSTACK)
            current = substack(changed(scenario, DVV_PERCENT), 1200, 1800, settings=ONE_SUBSTACK)
            slower += changes(current, reference)
            current = substack(scenario, 3600, 1800, recolour=True, settings=ONE_SUBSTACK)
            start_s = time.process_time()
            found = changes(current, reference)
            spent_ms = 1e3 * (time.process_time() - start_s) / len(found)
            recoloured += found
        passed.append(report(f"{kind}, slower", slower, DVV_PERCENT))
        passed.append(report(f"{kind}, recoloured", recoloured, 0))
    print(f"{spent_ms:.1f} ms of CPU for a subarray")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 300))
