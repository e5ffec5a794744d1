"""H/V with known answers: published curves, and noise over simulated ground."""

import json

import numpy as np
import obspy

from streamdas.config import HvSettings
from streamdas.site import Model
from streamdas.site.hv import das_hv, diffuse_hv, three_component_hv
from validation.needs import shared_data
from validation.site.grounds import curve, layered, picks_of

GEOPSY_F0_HZ, GEOPSY_PEAK = 0.707604, 4.33723


def texas_curves():
    """Ours from the real record, and Geopsy's columns: frequency, mean, lower and upper."""
    stream = obspy.read(shared_data("hv/UT.STN11.A2_C50.miniseed"), "MSEED")
    traces = [stream.select(component=letter)[0].data for letter in "ENZ"]
    ours = three_component_hv(*traces, 100.0, HvSettings(band_hz=(0.3, 40.0)))
    return ours, np.loadtxt(shared_data("hv/UT_STN11_c050.hv")).T


def reference_curves():
    """Name: model, frequencies and HV-Inv's H/V."""
    cases = {}
    for name, case in json.loads(shared_data("hv/diffuse_field_curves.json").read_text()).items():
        thickness_m, vp_m_s, vs_m_s, density = np.array(case["model"], float).T
        model = Model(thickness_m=thickness_m, vs_m_s=vs_m_s, vp_m_s=vp_m_s, density_kg_m3=density)
        cases[name] = model, np.array(case["freq_hz"]), np.array(case["hv"])
    return cases


def rms_error(values, truth):
    return np.sqrt(np.mean((values / truth - 1) ** 2))


def rayleigh_noise(random, velocity, hv, *, seconds=1800, rate_hz=50.0, gauge_m=8.0):
    """Strain rate, from the velocities at a gauge's ends, and a vertical unrelated to it.

    `velocity(hz)` is the phase velocity, and `hv(hz)` the ratio with the horizontals summed.
    """
    hz = np.fft.rfftfreq(round(seconds * rate_hz), 1 / rate_hz)[1:]
    noise = random.standard_normal((2, len(hz), 2)) @ [1, 1j] * 1e-5 / (1 + hz)
    along, half_turn = noise[0] * hv(hz) / np.sqrt(2), np.pi * hz / velocity(hz) * gauge_m
    strain_rate = along * (np.exp(-1j * half_turn) - np.exp(1j * half_turn)) / gauge_m
    return np.fft.irfft(np.pad([strain_rate, noise[1]], ((0, 0), (1, 0))))


def deep_ground(random, depth_m=115.0):
    """Two soils on rock, about as under Stanford."""
    top_m = random.uniform(12, 30)
    vs_m_s = random.uniform([230, 420, 1000], [340, 560, 1500])
    ratio = [*random.uniform(1.8, 2.6, 2), 1.8]
    return layered([top_m, depth_m - top_m], vs_m_s, ratio, np.array([1800, 2000, 2300]))


def observed(model, random, longest_m=100.0):
    """Picks as from a subarray so long, and a channel's H/V from half an hour of noise."""
    knots_hz = np.geomspace(0.2, 25, 160)
    hz, c_m_s = curve(model, knots_hz)
    ratio = diffuse_hv(model, knots_hz)
    traces = rayleigh_noise(
        random,
        lambda f: np.interp(f, hz[::-1], c_m_s[::-1]),
        lambda f: np.interp(f, knots_hz, ratio),
    )
    picks = picks_of(model, random, np.geomspace(1, 20, 40), wavelengths_m=(8, longest_m))
    coupling = np.exp(random.normal(0, 0.15))
    return picks, das_hv(coupling * traces[0], traces[1], 50.0, picks, gauge_length_m=8.0)
