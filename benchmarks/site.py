"""Vs30 from noise with no configuration, and what a long cable costs.

    python -m benchmarks.site [--grounds 12] [--first-seed 100] [--subarrays 273]

Each ground is replayed for 30 minutes. For the cost, the stack of one such replay is repeated
along the cable. It is worked out alone, and then by a live monitor that has a cable of that
length to watch. Either count may be 0. Under about 150 subarrays the ground is done before the
alert comes, which tests nothing and counts as a miss.
"""

import argparse
import shutil
import time

import h5py
import numpy as np

from benchmarks.long_cable import Player
from benchmarks.measuring import CABLES, Sheet, scratch, usage_of
from streamdas.store import Store
from streamdas_simulators import Earthquake, Scenario, write_files
from validation.disturbing import wait_for_data
from validation.live import alerts_of, live_monitor, seconds_into
from validation.monitor import rows, streamdas
from validation.site.grounds import KINDS, noise_over, random_ground, true_vs30_along

WITHOUT_SITE = "[site]\nenabled = false"
LIVE_S, QUAKE_S = 90, 25


def ground_of(seed):
    """Vs30 steps through 150-500 m/s. The simulator has too few layers for a gradient."""
    vs30_m_s = 150 + 350 * (seed * 0.618034 % 1)
    return random_ground(np.random.default_rng(seed), KINDS[1 + seed % 4], vs30_m_s)


def accuracy(sheet, seeds):
    errors, deviations = [], []
    for seed in seeds:
        with scratch() as folder:
            write_files(noise_over(ground_of(seed), seed), folder / "files")
            streamdas("replay", folder / "files", "--data", folder / "data")
            with Store(folder / "data") as store:
                site = store.table("site")
        truth = true_vs30_along(ground_of(seed), site["distance_m"])
        off = 100 * (site["vs30_m_s"] / truth - 1)
        errors.extend(off)
        deviations.extend(np.abs(site["vs30_m_s"] - truth) / site["vs30_std_m_s"])
        reasons = "; ".join(filter(None, set(site["reason"])))
        print(
            f"{KINDS[1 + seed % 4]:10} {truth.round()} m/s: {off.round(1)} % {reasons}", flush=True
        )
    deviations = np.array(deviations)[np.isfinite(deviations)]
    print(f"RMS error of Vs30: {np.sqrt(np.nanmean(np.square(errors))):.1f} %")
    sheet.at_least("Subarrays with Vs30 within 10 %, %", 100 * np.mean(np.abs(errors) <= 10), 90)
    sheet.at_least("Truth within one standard deviation, %", 100 * np.mean(deviations <= 1), 68)
    sheet.at_least("Truth within two, %", 100 * np.mean(deviations <= 2), 95)


def lengthen(data, subarrays):
    """Repeat a store's subarrays along the cable."""
    for path in (data / "noise").glob("*.h5"):
        with h5py.File(path, "r+") as file:
            turn = np.arange(subarrays) % len(file["subarrays/distances_m"])
            for group in (
                file[name] for name in ("subarrays", "fk", "one_bit_power") if name in file
            ):
                for name in set(group) - {"frequencies_hz", "cycles_per_m"}:
                    values = group[name][()][turn]
                    del group[name]
                    group[name] = values
            file["subarrays/distances_m"][:] = 48 + 100 * np.arange(subarrays)


def watch(folder, scenario, settings):
    """Real time. Gives the alert's delay, the gaps, and the subarrays done by the alert."""
    data, player, delay_s, done = folder / "data", Player(scenario), np.inf, 0

    def look():
        nonlocal delay_s, done
        now_s = time.monotonic() - began_s
        if delay_s == np.inf and now_s > QUAKE_S and alerts_of(data, "strong_shaking"):
            delay_s, done = now_s - QUAKE_S, len(rows("site", data))

    with live_monitor(folder, scenario, settings) as (emulator, _):
        began_s = time.monotonic()
        player.play(emulator, range(LIVE_S), look)
        wait_for_data(data, scenario, LIVE_S - 1, "events", "noise", "health")
    gaps = [gap for gap in rows("gaps", data) if seconds_into(scenario, gap["end"]) > 0.1]
    return delay_s, len(gaps), done


def cost(sheet, folder, subarrays):
    noise = noise_over(ground_of(0), 0)
    write_files(noise, folder / "files")
    (folder / "off.toml").write_text(WITHOUT_SITE)
    replay = ("replay", folder / "files", "--data", folder / "data")
    streamdas(*replay, "--config", folder / "off.toml")
    lengthen(folder / "data", subarrays)
    for name in ("with", "without"):
        shutil.copytree(folder / "data", folder / name / "data")

    usage = usage_of(*replay)
    found = sum(np.isfinite(row["vs30_m_s"] or np.nan) for row in rows("site", folder / "data"))
    sheet.at_least("Subarrays with a Vs30", found, subarrays)
    print(f"CPU for each subarray: {usage.cpu_s_by_service['site'] / subarrays:.2f} s")
    sheet.at_most(f"{subarrays} subarrays imaged and inverted, minutes", usage.wall_s / 60, 10)

    cable = CABLES["Imperial Valley"] | {"channels": 25 * subarrays}
    quake = Earthquake(time_s=QUAKE_S, peak_strain=1e-4, distance_m=10_000)
    start_ns = noise.start_ns + 1800 * 10**9
    scenario = Scenario(**cable, start_ns=start_ns, duration_s=LIVE_S, earthquakes=[quake])
    idle_s, _, _ = watch(folder / "without", scenario, WITHOUT_SITE)
    busy_s, gaps, done = watch(folder / "with", scenario, "")
    print(f"From the first P wave to the alert, without the site service: {idle_s:.1f} s")
    sheet.at_least("Subarrays done live before the alert", done, 1)
    sheet.at_least("Subarrays still to do", subarrays - done, 1)
    sheet.at_most("The alert's added delay, s", busy_s - idle_s, 1)
    sheet.at_most("Gaps", gaps, 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in (("--grounds", 12), ("--first-seed", 100), ("--subarrays", 273)):
        parser.add_argument(option, type=int, default=default)
    sizes = parser.parse_args()
    with Sheet() as sheet, scratch() as folder:
        if sizes.grounds:
            accuracy(sheet, range(sizes.first_seed, sizes.first_seed + sizes.grounds))
        if sizes.subarrays:
            cost(sheet, folder, sizes.subarrays)
