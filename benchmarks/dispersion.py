"""How well dispersion is picked, on public data and on known ground, and what it costs.

    python -m benchmarks.dispersion [FIRST_SEED]

Each simulated subarray has its own ground, of Vs30 150-500 m/s, a spacing of 2-10 m, a gauge of
10 m and 30 minutes of noise. It is right if it has picks, their RMS error is under 5 %, and they
reach from wavelengths under 30 m to over 60 m, which is what Vs30 needs.
"""

import sys
import time
from dataclasses import replace

import numpy as np

from streamdas.config import DispersionSettings
from streamdas.site import NoResult
from streamdas.site.dispersion import measure_dispersion
from streamdas_simulators import SCENARIOS, Ground, Layer
from validation.noise.fields import cable, field, instrument, random_layers, subarrays
from validation.site import dispersion_data as public
from validation.site.dispersion_cases import bands_beside_a_machine

SETTINGS = DispersionSettings()
KINDS = ("inline", "one end", "sector", "all round", "road", "two modes", "traffic")
GROUNDS = 12
MACHINES = (-15 + 3j, 8 + 8j, 20 + 15j, -5 + 22j, 0 + 30j, 30 + 10j)


def public_data():
    shots = np.abs(public.against_wghs(public.wghs_shot_picks(), 12, 40)).max()
    noise = np.abs(public.against_wghs(public.wghs_noise_picks(), 3, 10)).max()
    belgian = np.max(
        [
            np.abs(
                np.interp(hz, ours.frequency_hz, ours.velocity_m_s, np.nan, np.nan) / m_s - 1
            ).max()
            for ours, hz, m_s in public.belgian_picks()
        ]
    )
    print(f"worst errors: WGHS shots {shots:.1%}, WGHS noise {noise:.1%}, Belgium {belgian:.1%}")
    return shots < 0.04 and noise < 0.08 and belgian < 0.01


def simulated(kind, seed):
    """A subarray, and its true velocity as a function of frequency."""
    generator = np.random.default_rng(seed)
    layers = random_layers(generator, generator.uniform(150, 500))
    layout = cable(float(generator.choice([2, 4, 5, 8, 10])))
    if kind != "traffic":
        kind, modes = ("sector", (1, 0.6)) if kind == "two modes" else (kind, (1,))
        data = field(layers, layout, kind, seed, modes=modes, noise=generator.uniform(0.1, 1.5))
        return subarrays(data, layout)[0], layers.velocity_m_s
    soil = zip(layers.thickness_m, layers.vs_m_s, strict=False)
    ground = Ground(
        layers=[Layer(thickness_m=h, vs_m_s=v) for h, v in soil], rock_vs_m_s=layers.vs_m_s[-1]
    )
    scenario = SCENARIOS[kind](
        seed, channels=layout.channels, spacing_m=layout.spacing_m, duration_s=1800
    )
    scenario = replace(scenario, ground=ground, gauge_length_m=layout.gauge_length_m)
    subarray = subarrays(1e8 * scenario.record(), layout, rate_hz=100)[0]
    return subarray, lambda hz: 1 / np.mean(1 / scenario.phase_velocity_m_s(hz), axis=1)


def known_ground(first_seed):
    rights, deviations, seconds = [], [], []
    print("noise       right  bias   RMS    median error bar  within 2 bars")
    for number, kind in enumerate(KINDS):
        rows = []
        for seed in first_seed + GROUNDS * number + np.arange(GROUNDS):
            subarray, truth = simulated(kind, int(seed))
            began = time.process_time()
            found = measure_dispersion(subarray, SETTINGS)
            seconds.append(time.process_time() - began)
            rights.append(not isinstance(found, NoResult))
            if rights[-1]:
                picks = found.picks.where(found.picks.mode == 0)
                error = picks.velocity_m_s / truth(picks.frequency_hz) - 1
                wavelength_m = picks.velocity_m_s / picks.frequency_hz
                rights[-1] = (
                    np.mean(error**2) < 0.05**2 and wavelength_m.min() < 30 < wavelength_m.max() / 2
                )
                rows.append([error, picks.std_m_s / picks.velocity_m_s])
            if not rights[-1]:
                print(f"  missed: seed {seed} {getattr(found, 'reason', '')}")
        error, bar = np.concatenate(rows, axis=1)
        deviations += list(np.abs(error / bar))
        print(
            f"{kind:11} {sum(rights[-GROUNDS:]):2}/{GROUNDS} {error.mean():+6.1%} "
            f"{np.sqrt(np.mean(error**2)):5.1%}  {np.median(bar):5.1%} "
            f"{np.mean(np.abs(error) < 2 * bar):18.1%}"
        )
    covered = np.mean(np.array(deviations) < 2)
    print(
        f"right {np.mean(rights):.0%}, covered {covered:.1%}, {np.mean(seconds):.2f} s of CPU each"
    )
    return np.mean(rights) >= 0.9 and covered >= 0.95 and np.mean(seconds) < 0.3


def incoherent(first_seed):
    found = []
    for spacing_m in (2, 4, 10):
        layout = cable(spacing_m, length_m=2000)
        noise = instrument(layout, np.random.default_rng(first_seed), 5)
        found += [measure_dispersion(one, SETTINGS) for one in subarrays(noise, layout)]
    picked = sum(not isinstance(one, NoResult) for one in found)
    print(f"incoherent noise: picks on {picked} of {len(found)} subarrays")
    return picked == 0


def machines(first_seed):
    bands = np.array([bands_beside_a_machine(at, first_seed + n) for n, at in enumerate(MACHINES)])
    plain, filtered, selected, both = bands.mean(axis=0)
    print(
        f"usable octaves beside a machine: plain {plain:.2f}, filtered {filtered:.2f}, selected "
        f"{selected:.2f}, both {both:.2f}; "
        f"wider in {np.sum(bands[:, 3] > bands[:, 0])} of {len(bands)}"
    )
    return both > plain + 0.5


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    met = [public_data(), known_ground(first), incoherent(first), machines(first)]
    sys.exit(0 if all(met) else "a target was missed")
