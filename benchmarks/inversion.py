"""The inversion alone: simulated picks with and without labels, and the Sanriku picks.

python -m benchmarks.inversion [--grounds 20] [--first-seed 200]
"""

import argparse
import time
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Sheet
from streamdas.config import SiteSettings
from streamdas.site import NoResult, Profile
from streamdas.site.inversion import invert, misfit_percent, summarise
from validation.site import grounds


def fundamental(model, random):
    """As a subarray of 100 m sees it."""
    return grounds.picks_of(model, random, np.geomspace(1.5, 24, 45), wavelengths_m=(8, 100))


def simulated(sheet, title, make_picks, seeds, least_percent):
    errors, covered, section, times_s = [], [], [], []
    for seed in seeds:
        random = np.random.default_rng(seed)
        model = grounds.random_ground(random, grounds.KINDS[seed % len(grounds.KINDS)])
        picks, began_s = make_picks(model, random), time.process_time()
        found = invert(picks)
        profile = Profile() if isinstance(found, NoResult) else summarise(found)
        times_s.append(time.process_time() - began_s)
        off_m_s = abs(profile.vs30_m_s - grounds.true_vs30(model))
        errors.append(100 * off_m_s / grounds.true_vs30(model))
        covered.append(off_m_s <= 2 * profile.vs30_std_m_s)
        section.extend(abs(profile.vs_m_s - model.vs_at(profile.depth_m)) <= 2 * profile.vs_std_m_s)
    rms = np.sqrt(np.nanmean(np.square(errors)))
    print(f"{title}: Vs30 off by {rms:.1f} % RMS, at worst {np.nanmax(errors):.1f} %")
    print(f"  CPU: {np.median(times_s):.1f} s each")
    print(f"  Vs within two standard deviations at {np.mean(section):.0%} of depths")
    sheet.at_least("  Vs30 within 10 %, %", 100 * np.mean(np.less_equal(errors, 10)), least_percent)
    sheet.at_least("  Vs30 within two standard deviations, %", 100 * np.mean(covered), 90)


def sanriku(sheet, station):
    """Each misfit beside what the same model scores by chance, on the picks shuffled."""
    picks, published, (curve_hz, curves_m_s) = grounds.sanriku(station)
    velocity = np.random.default_rng(0).permutation(picks.velocity_m_s)
    both = picks, replace(picks, velocity_m_s=velocity, std_m_s=0.01 * velocity)
    curves = np.array([np.interp(picks.frequency_hz, curve_hz, np.log(c)) for c in curves_m_s])
    nearest = (np.fmin.reduce(np.abs(curves - np.log(one.velocity_m_s))) for one in both)
    misfits = {
        "published curves": [100 * np.sqrt(np.mean(np.fmin(one, 0.03) ** 2)) for one in nearest],
        "published Vs": [misfit_percent(published, one) for one in both],
    }
    settings = SiteSettings(water_depth_m=100, vp_vs_ratio="brocher", max_depth_m=2500, members=12)
    if isinstance(found := invert(picks, settings), NoResult):
        raise SystemExit(f"Sanriku {station}: {found.reason}")
    misfits["ours"] = [misfit_percent(found.best, one) for one in both]
    explained = np.isfinite(found.fitted_m_s).mean()
    print(f"Sanriku {station}: {len(velocity)} picks, {explained:.0%} explained")
    print(f"  Vs30: {summarise(found, settings).unknown or 'given'}")
    for name, (misfit, chance) in misfits.items():
        print(f"  {name}: {misfit:.2f} % (by chance {chance:.2f} %)")
    sheet.at_most("  Our misfit, %", misfits["ours"][0], round(misfits["published Vs"][0], 2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grounds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=200)
    sizes = parser.parse_args()
    seeds = range(sizes.first_seed, sizes.first_seed + sizes.grounds)
    with Sheet() as sheet:
        if seeds:
            simulated(sheet, "The fundamental mode", fundamental, seeds, 90)
            unlabelled = grounds.five_modes_with_outliers
            simulated(sheet, "Five unlabelled modes, 20 % outliers", unlabelled, seeds, 100)
        for station in (2000, 4500):
            sanriku(sheet, station)
