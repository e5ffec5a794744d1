"""How well the site term follows the true amplification, on simulated data, and what it costs.

    python -m benchmarks.amplification [FIRST_SEED]

Every figure is a correlation along the cable with the unsmoothed truth, but for "paper": the
plain 400 m mean (`keep_edges = false`) against the truth smoothed in the same way.

Layered ground must reach 0.95 in the band of its resonance, and over 0.5-5 Hz wherever the truth
varies by 10 % there. Thin soil hardly amplifies that band, which leaves nothing to correlate with.
"""

import sys
import time
from dataclasses import replace

import numpy as np

from streamdas.amplification import AmplificationAccumulator, Unmeasured, measure_amplification
from streamdas.amplification.grid import Grid
from streamdas.config import AmplificationSettings
from streamdas.dsp.statistics import running_mean
from streamdas.events.peaks import find_peaks
from streamdas_simulators import NoiseSource
from validation.amplification.plane_waves import PATTERNS, PlaneWaves, accumulate, correlation
from validation.amplification.simulated import layered_scenario, records

TARGET = 0.95
EVENTS = 40  # as in the paper
RESONANCES_HZ = (3, 4.5, 6.5, 9, 13, 20)
MACHINE = NoiseSource(position_m=700, shaking_per_s=1e-6, frequency_hz=4)
SETTINGS = AmplificationSettings()


def layered(seed, resonance_hz, machine):
    scenario = layered_scenario(seed, resonance_hz, events=EVENTS)
    scenario = replace(scenario, noise_sources=[MACHINE] * machine)
    events = []
    for record in records(scenario):
        event = measure_amplification(record, find_peaks(record), SETTINGS)
        events += [] if isinstance(event, Unmeasured) else [event]
    epoch = record.block.epoch
    ours, paper = (profile(epoch, events, keep_edges) for keep_edges in (True, False))

    def truth(low_hz, high_hz):
        gain = scenario.amplification(low_hz, high_hz)
        return np.interp(ours.distance_m, scenario.distances_m, gain)

    edges_hz = Grid.of(epoch, SETTINGS).edges_hz
    band = np.searchsorted(edges_hz, resonance_hz) - 1
    at_resonance = correlation(ours.site_term_by_frequency[band], truth(*edges_hz[band : band + 2]))
    wide = truth(*SETTINGS.band_hz)
    over_band, spread = correlation(ours.site_term, wide), np.log(wide).std()
    smoothed = np.exp(running_mean(np.log(wide), ours.distance_m, SETTINGS.smooth_m))
    error = np.log(ours.site_term / wide)
    error -= np.nanmean(error)
    covered = np.mean(np.abs(error) < 2 * ours.site_term_std / ours.site_term)
    print(
        f"{seed:5} {len(scenario.ground.layers):6} {resonance_hz:5} {'yes' if machine else 'no':>7}"
        f" {at_resonance:9.3f} {over_band:8.3f} {correlation(paper.site_term, smoothed):6.3f}"
        f" {correlation(ours.spectral_ratio, wide):6.2f} {spread:7.1%} {np.nanstd(error):6.1%}"
        f" {covered:8.0%}",
        flush=True,
    )
    return at_resonance >= TARGET and (over_band >= TARGET or spread < 0.1)


def profile(epoch, events, keep_edges):
    accumulator = AmplificationAccumulator(epoch, AmplificationSettings(keep_edges=keep_edges))
    for event in events:
        accumulator.add(event)
    return accumulator.profile()


def plane_waves(seed, pattern):
    """The worst over cables, moveouts and wavelets, with one event each."""
    figures = []
    for length_m, slowness_s_m in ((1000, 0), (2000, -1 / 2000), (4000, 1 / 3500)):
        x_m = np.arange(0, length_m, 8.0)
        for pulse in (False, True):
            gain = PATTERNS[pattern](x_m)
            waves = PlaneWaves(distances_m=x_m, gain=gain, slowness_s_m=slowness_s_m, pulse=pulse)
            result = accumulate([waves.record(seed + len(figures))]).profile()
            truth = waves.amplification(result.distance_m)
            figures.append(
                [correlation(v, truth) for v in (result.site_term, result.spectral_ratio)]
            )
    site_term, ratio = np.min(figures, axis=0)
    print(f"plane waves, {pattern}: site term {site_term:.3f}, equation 6 {ratio:.3f}", flush=True)
    return site_term >= TARGET


def cost():
    record = PlaneWaves(distances_m=np.arange(8500) * 5.1).record(0)
    peaks, start_s = find_peaks(record), time.process_time()
    measure_amplification(record, peaks, SETTINGS)
    length_s = len(record.block.data) / record.rate_hz
    print(f"8,500 channels, {length_s:.0f} s: {time.process_time() - start_s:.1f} s of CPU")


def main(first_seed):
    print(" seed layers f0 Hz machine resonance 0.5-5 Hz  paper   eq 6  spread  error in 2 std")
    cases = [(hz, machine) for machine in (False, True) for hz in RESONANCES_HZ]
    passed = [layered(first_seed + index, *case) for index, case in enumerate(cases)]
    passed += [plane_waves(first_seed, pattern) for pattern in PATTERNS]
    cost()
    print(f"{sum(passed)} of {len(passed)} cases reach {TARGET}")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
