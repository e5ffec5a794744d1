"""H/V against Geopsy, HV-Inv and simulated ground, and what it costs.

python -m benchmarks.hv [FIRST_SEED]
"""

import sys
import tempfile
import time
from dataclasses import replace

import numpy as np

from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.config import HvSettings, Settings, SiteSettings
from streamdas.site import NoResult
from streamdas.site.hv import diffuse_hv, find_f0, invert_jointly, three_component_hv
from streamdas.site.hv.windows import StrainWindows
from streamdas.store.database import Database
from streamdas.store.epochs import add_epoch
from streamdas.store.ground import hv_windows
from streamdas.store.ground.hv import publish_hv
from validation.seismometer import resonance
from validation.site import hv_cases
from validation.site.hv_cases import GEOPSY_F0_HZ, GEOPSY_PEAK, rms_error

GROUNDS = 10
BEDROCK_M = 115.0
RECORDS = 100
CHANNELS = 8500


def geopsy():
    ours, (hz, mean, *_) = hv_cases.texas_curves()
    peak, error = find_f0(ours), rms_error(ours.ratio, np.interp(ours.frequency_hz, hz, mean))
    f0_error, peak_error = peak.f0_hz / GEOPSY_F0_HZ - 1, peak.peak_ratio / GEOPSY_PEAK - 1
    print(
        f"Geopsy: f0 {peak.f0_hz:.4f} Hz ({f0_error:+.2%}), peak {peak.peak_ratio:.3f} "
        f"({peak_error:+.2%}), curve {error:.2%} RMS"
    )
    return abs(f0_error) <= 0.02 and abs(peak_error) <= 0.05


def diffuse_field():
    errors = []
    for name, (model, hz, reference) in hv_cases.reference_curves().items():
        start_s = time.process_time()
        errors.append(rms_error(diffuse_hv(model, hz), reference))
        print(f"HV-Inv, {name}: {errors[-1]:.2%} RMS in {time.process_time() - start_s:.2f} s")
    return max(errors) <= 0.05


def peaks_by_chance(seed):
    """No clear peak may be given over rock, and none in the wrong place over soil."""
    random, wrong = np.random.default_rng(seed), 0
    for minutes in (5, 30):
        rock, soil = [], []
        for _ in range(RECORDS):
            noise, f0_hz = random.standard_normal((3, minutes * 3000)), random.uniform(0.8, 5)
            gain = resonance(np.fft.rfftfreq(noise.shape[1], 1 / 50) + 1e-9, f0_hz, 5, 0.2)
            rock.append(find_f0(three_component_hv(*noise, 50.0)))
            noise[:2] = np.fft.irfft(np.fft.rfft(noise[:2]) * gain)
            peak = find_f0(three_component_hv(*noise, 50.0))
            soil += [abs(peak.f0_hz / f0_hz - 1)] * (peak.reliable and peak.clear)
        false = sum(peak.reliable and peak.clear for peak in rock)
        wrong += false + sum(error > 0.15 for error in soil)
        print(
            f"{minutes} minutes, {RECORDS} records: f0 given for {false} on rock and {len(soil)} "
            f"on soil, median error {np.median(soil):.1%}, largest {max(soil):.1%}"
        )
    return wrong == 0


def bedrock(seed):
    random = np.random.default_rng(seed)
    model = hv_cases.deep_ground(random, BEDROCK_M)
    picks, curve = hv_cases.observed(model, random)
    start_s = time.process_time()
    joint = invert_jointly(picks, curve, SiteSettings(members=24))
    if isinstance(joint, NoResult):
        print(f"seed {seed}: {joint.reason}")
        return False
    profile = joint.profile
    print(
        f"seed {seed}: bedrock at {profile.bedrock_depth_m:.0f} ± {profile.bedrock_depth_std_m:.0f}"
        f" m, Vs30 {profile.vs30_m_s / model.vs30_m_s - 1:+.1%}, "
        f"{time.process_time() - start_s:.0f} s",
        flush=True,
    )
    return abs(profile.bedrock_depth_m / BEDROCK_M - 1) <= 0.15


def cost():
    settings = Settings(hv=HvSettings(dispersion=((1, 400),)))
    layout, random = Layout.regular(CHANNELS, 5.1, gauge_length_m=10), np.random.default_rng(0)
    data = random.standard_normal((6000, CHANNELS), np.float32)
    data += 2 * random.standard_normal((6000, 1), np.float32)
    block = Block(data=data, start_ns=0, rate_hz=100, layout=layout, calibrated=True)
    windows, start_s = StrainWindows(block.epoch, settings), time.process_time()
    (window,) = [*windows.process(block), *windows.finish()]
    print(f"{CHANNELS} channels at 100 Hz: {time.process_time() - start_s:.1f} s for one minute")
    with tempfile.TemporaryDirectory() as folder, Database.for_cable(folder, "cable") as database:
        add_epoch(database, block.epoch, np.zeros((CHANNELS, 2)))
        hv_windows.begin_series(database, hv_windows.WindowSeries(block.epoch, settings.hv))
        for number in range(settings.hv.windows):
            hv_windows.add_window(database, replace(window, start_ns=number))
            hv_windows.add_vertical(
                database, number, random.normal(0, 0.2, window.log_strain.shape[1])
            )
        start_s = time.process_time()
        publish_hv(database)
        size_mb = sum(path.stat().st_size for path in (database.folder / "hv").iterdir()) / 1e6
        print(f"  their peaks: {time.process_time() - start_s:.1f} s, from {size_mb:.0f} MB")


def main(first_seed):
    passed = [geopsy(), diffuse_field(), peaks_by_chance(first_seed)]
    passed += [bedrock(first_seed + index) for index in range(GROUNDS)]
    cost()
    print(f"{sum(passed)} of {len(passed)} targets met")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
