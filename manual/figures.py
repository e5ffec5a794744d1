"""Draws the manual's figures from simulated data: `python -m manual.figures [NAME...]`.

The stores are made once, in build/figures. Delete that folder to have them made again.
"""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from scipy.signal import fftconvolve

from manual import tutorial as tutorial_page
from manual.public import ROOT
from streamdas import Block, Layout, Settings
from streamdas.events import Detection, Detector, stretch
from streamdas.noise.change import stretch_correlations
from streamdas.site import Model
from streamdas.site.dispersion import measure_dispersion
from streamdas.site.hv import diffuse_hv, find_f0, three_component_hv
from streamdas.site.inversion import invert
from streamdas.store import Store
from streamdas_simulators import (
    SCENARIOS,
    Earthquake,
    Ground,
    Layer,
    Scenario,
    Vehicle,
    write_files,
)

WORK, IMAGES = ROOT / "build/figures", ROOT / "docs/images"
TRUTH = {"color": "black", "linestyle": "--", "label": "Truth"}
DISTANCE = "Distance along the fibre (m)"
LAYERS = [Layer(thickness_m=6, vs_m_s=170), Layer(thickness_m=12, vs_m_s=280)]
NOISE = Scenario(channels=26, duration_s=900, ground=Ground(layers=LAYERS, variation=0))
STRONG = "cable-20260101T000652.800Z"


def earthquake_store():
    if not (WORK / "tutorial").exists():
        tutorial_page.run(WORK / "tutorial")
    return Store(WORK / "tutorial/store")


def noise_store():
    if not (WORK / "noise").exists():
        files = write_files(NOISE, WORK / "noise", file_s=300)
        replay = ["replay", *files, "--data", WORK / "noise/store"]
        subprocess.run([sys.executable, "-m", "streamdas_services", *replay], check=True)
    return Store(WORK / "noise/store")


def section(axes, data, times_s, distances_m, percentile=99):
    limit = np.nanpercentile(np.abs(data), percentile)
    extent = times_s[0], times_s[-1], distances_m[0], distances_m[-1]
    style = {"cmap": "RdBu_r", "aspect": "auto", "origin": "lower"}
    axes.imshow(data.T, extent=extent, vmin=-limit, vmax=limit, **style)


def architecture(axes):
    boxes = {
        "interrogator": (0.5, 2),
        "adapter": (2, 2),
        "spool": (2, 0.8),
        "events": (3.5, 3.5),
        "noise": (3.5, 2.5),
        "hv": (3.5, 1.5),
        "health": (3.5, 0.5),
        "analysis": (5, 3.5),
        "site": (5, 2.5),
        "store": (6.5, 2),
        "dashboard,\nexports": (8, 3.3),
        "delivery": (8, 2),
        "watch": (6.5, 0.5),
        "InfluxDB,\nreceivers": (8, 0.7),
    }
    outside = ("interrogator", "spool", "store", "InfluxDB")
    drawn = {}
    for name, place in boxes.items():
        colour = "#eeeeee" if name.startswith(outside) else "#cfe3f5"
        box = {"boxstyle": "round,pad=0.5", "facecolor": colour, "edgecolor": "grey"}
        drawn[name.split(",")[0]] = axes.text(*place, name, ha="center", va="center", bbox=box)
    for path in (
        "interrogator adapter events analysis store dashboard",
        "adapter noise site store delivery InfluxDB",
        "adapter hv store",
        "adapter health store",
        "adapter spool",
        "watch store",
    ):
        for start, end in pairwise(path.split()):
            ends = {"patchA": drawn[start].get_bbox_patch(), "patchB": drawn[end].get_bbox_patch()}
            arrow = {"arrowstyle": "->", "color": "dimgrey"} | ends
            axes.annotate(
                "", drawn[end].get_position(), drawn[start].get_position(), arrowprops=arrow
            )
    axes.set(xlim=(-0.3, 8.8), ylim=(0, 4))
    axes.axis("off")


def record(axes):
    with earthquake_store() as store:
        found = store.record(STRONG)
    times_s = (np.arange(len(found.block.data)) - found.onset_row) / found.rate_hz
    section(axes, found.block.data, times_s, found.block.layout.distances_m)
    axes.set(xlim=(-3, 25), xlabel="Seconds after the onset", ylabel=DISTANCE)


def verdict(axes):
    with earthquake_store() as store:
        found = store.evidence(STRONG, 450)
    axes.remove()
    spectra, fit, course = plt.gcf().subplots(1, 3, width_ratios=[2, 1, 1])
    spectra.semilogx(found.frequency_hz, found.reference, color="black", label="Reference")
    spectra.semilogx(found.frequency_hz, found.strong, color="C3", label="Strongest shaking")
    spectra.set(xlim=(2, 32), xlabel="Frequency (Hz)", ylabel="ln amplitude, less its trend")
    spectra.set_xticks([2, 5, 10, 20], ["2", "5", "10", "20"])
    spectra.minorticks_off()
    spectra.legend()
    fit.plot(found.trial_percent, found.fit)
    fit.set(xlim=(-25, 10), ylim=(-60, 5), xlabel="Trial dv/v (%)", ylabel="Log likelihood")
    course.errorbar(found.after_onset_s, found.course_percent, found.course_std_percent, fmt=".")
    course.axhline(0, color="grey")
    course.set(xlabel="Time after onset (s)", ylabel="dv/v (%)")


def detection(axes):
    quake, car = Earthquake(time_s=25, snr=12), Vehicle(time_s=12, position_m=100)
    cable = Scenario(duration_s=45, earthquakes=[quake], vehicles=[car])
    layout = Layout(cable.distances_m)
    block = Block(data=cable.record(), start_ns=0, rate_hz=Fraction(100), layout=layout)
    detector = Detector(block.epoch)
    section(axes, block.data, [0, 45], cable.distances_m, 92)
    for found in detector.process(block) + detector.finish():
        if isinstance(found, Detection) and found.end_ns:
            axes.axvline(found.onset_ns / 1e9, color="black", label="Detected onset")
    axes.set(xlabel="Time (s)", ylabel=DISTANCE)
    axes.legend(loc="upper left")


def dvv(axes):
    band, channel = 2, 55
    with earthquake_store() as store:
        weak = [store.acfs(one) for one in store.table("events")["event_id"][:7]]
        strong = store.acfs(STRONG)
    references = np.array([one.values[band, channel] for one in weak])
    references = references[np.isfinite(references).all(axis=1)]
    found = stretch(strong.values[band, channel][None], references[:, :13]).dvv_percent[0]
    lags_s, low_hz = strong.lags_s[band], strong.band_lows_hz[band]
    axes.plot(lags_s, references.T, color="silver")[0].set_label("Weak earthquakes")
    axes.plot(lags_s, strong.values[band, channel], "C3", label=f"Strong one: {found:.1f} %")
    axes.axvspan(0, lags_s[12], color="C0", alpha=0.08, label="Lags that are compared")
    axes.set(xlabel="Lag (s)", ylabel=f"Autocorrelation, {low_hz:g} to {2 * low_hz:g} Hz")
    axes.legend()


def amplification(axes):
    cable = SCENARIOS["demo"](0, channels=100, spacing_m=8.0)
    with earthquake_store() as store:
        found = store.table("amplification")
    truth = cable.amplification(0.5, 5)
    mean = np.nanmean(found["site_term"])
    errors = found["site_term_std"] / mean
    axes.errorbar(found["distance_m"], found["site_term"] / mean, errors, fmt="o", label="Measured")
    axes.plot(cable.distances_m, truth / truth.mean(), **TRUTH)
    axes.set(xlabel=DISTANCE, ylabel="Site term over its mean, 0.5 to 5 Hz")
    axes.legend()


def noise(axes):
    with noise_store() as store:
        stack = store.stack("subarrays", 50)
    section(axes, stack.linear[0, 2:].T, stack.lags_s, stack.offsets_m[0, 2:], 99.7)
    axes.set(xlim=(-1.5, 1.5), xlabel="Lag (s)", ylabel="Offset (m)")


def _dispersion():
    with noise_store() as store:
        return measure_dispersion(next(store.subarrays()), Settings().dispersion)


def dispersion(axes):
    found = _dispersion()
    hz, picks = found.frequencies_hz, found.picks
    axes.pcolormesh(hz, found.velocities_m_s, found.image.T, cmap="Blues")
    axes.errorbar(picks.frequency_hz, picks.velocity_m_s, picks.std_m_s, fmt=".C1", label="Picks")
    axes.plot(hz, NOISE.phase_velocity_m_s(hz)[:, 0], **TRUTH)
    axes.set(xlim=(3, 23), ylim=(100, 800), xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    axes.legend()


def site(axes):
    found, depth_m = invert(_dispersion().picks), np.arange(0, 40, 0.1)
    members = np.array([model.vs_at(depth_m) for model in found.ensemble])
    axes.plot(members.T, depth_m, color="C0", alpha=0.2)[0].set_label("Ensemble")
    axes.plot(np.median(members, axis=0), depth_m, color="C1", linewidth=2, label="Median")
    axes.plot(np.select([depth_m < 6, depth_m < 18], [170, 280], 750), depth_m, **TRUTH)
    axes.set(xlim=(0, 1200), ylim=(40, 0), xlabel="Shear velocity (m/s)", ylabel="Depth (m)")
    axes.legend()


def hv(axes):
    vs_m_s, hz = np.array([250.0, 900.0]), np.geomspace(0.1, 50, 300)
    density = np.array([1800.0, 2200.0])
    model = Model(
        thickness_m=np.array([30.0, 0]), vs_m_s=vs_m_s, vp_m_s=2 * vs_m_s, density_kg_m3=density
    )
    truth = diffuse_hv(model, hz, resolution=0.03) / np.sqrt(2)
    east, north, vertical = np.random.default_rng(0).normal(size=(3, 180_000))
    gain = np.interp(np.fft.rfftfreq(len(east), 0.01), hz, truth)
    east, north = np.fft.irfft(np.fft.rfft([east, north]) * gain)
    curve = three_component_hv(east, north, vertical, 100.0)
    bounds = curve.ratio / curve.std_factor, curve.ratio * curve.std_factor
    axes.fill_between(curve.frequency_hz, *bounds, alpha=0.25, label="Scatter between windows")
    axes.semilogx(curve.frequency_hz, curve.ratio, label="Measured")
    axes.plot(hz, truth, **TRUTH)
    axes.axvline(find_f0(curve).f0_hz, color="C1", label="f0")
    axes.set(xlim=(0.3, 20), xlabel="Frequency (Hz)", ylabel="H/V")
    axes.legend()


def noise_dvv(axes):
    def correlations(cable):
        data = cable.record(0, 600)
        middle = len(data) - 1
        traces = fftconvolve(data, data[::-1, :1], axes=0)[middle - 400 : middle + 401].T
        return traces / np.abs(traces).max()

    slower = replace(NOISE.ground, velocity_scale=0.985, rock_vs_m_s=0.985 * 750)
    before, after = correlations(NOISE), correlations(replace(NOISE, seed=1, ground=slower))
    lags_s = np.arange(-400, 401) / 100
    found = stretch_correlations(after, before, NOISE.distances_m, lags_s)
    label = f"1.5 % slower; measured {found.dvv_percent:.2f} ± {found.dvv_std_percent:.2f} %"
    for traces, style in ((before, {"color": "black"}), (after, {"color": "C3"})):
        shown = traces[5::5] / np.abs(traces[5::5]).max(axis=1, keepdims=True)
        lines = axes.plot(lags_s, 9 * shown.T + NOISE.distances_m[5::5], linewidth=1, **style)
        lines[0].set_label("Reference" if traces is before else label)
    axes.set(xlim=(0, 1.2), xlabel="Lag (s)", ylabel="Offset (m)")
    axes.legend(loc="lower right")


FIGURES = [architecture, record, verdict, detection, dvv, amplification]
FIGURES += [noise, dispersion, site, hv, noise_dvv]

if __name__ == "__main__":
    for draw in FIGURES:
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            figure, axes = plt.subplots(figsize=(8.5, 3.6), layout="constrained")
            draw(axes)
            figure.savefig(path := IMAGES / f"{draw.__name__.replace('_', '-')}.png", dpi=100)
            Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)
            plt.close(figure)
    if (drawn := WORK / "tutorial/softening.png").exists():
        (IMAGES / "tutorial-softening.png").write_bytes(drawn.read_bytes())
