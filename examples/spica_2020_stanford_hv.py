"""Spica et al. (2020): strain as velocity, H/V from a fibre, and the joint inversion. Simulated.

python examples/spica_2020_stanford_hv.py [FIGURE.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

import streamdas as sd
from streamdas.config import SiteSettings
from streamdas.site import Model, Picks
from streamdas.site.hv import diffuse_hv
from streamdas.site.inversion import phase_velocity

# Two soils on rock at 115 m, and the picks that a short subarray would give.
vs_m_s = np.array([280.0, 480.0, 1200.0])
ground = Model(
    thickness_m=np.array([20.0, 95.0, 0.0]),
    vs_m_s=vs_m_s,
    vp_m_s=vs_m_s * [2.2, 2.2, 1.8],
    density_kg_m3=np.array([1800.0, 2000.0, 2300.0]),
)
picked_hz = np.geomspace(4, 20, 20)
picked_m_s = phase_velocity(ground, picked_hz)
picks = Picks(
    frequency_hz=picked_hz,
    velocity_m_s=picked_m_s,
    std_m_s=0.02 * picked_m_s,
    mode=np.zeros(20, int),
)

# Half an hour of Rayleigh waves along the fibre: the velocities at a gauge's ends give its strain.
rate_hz, gauge_m, grid_hz = 50, 8.0, np.geomspace(0.2, 25, 150)
hz = np.fft.rfftfreq(1800 * rate_hz, 1 / rate_hz)
along, up = np.random.default_rng(0).standard_normal((2, len(hz), 2)) @ [1, 1j] * 1e-5 / (1 + hz)
along *= np.interp(hz, grid_hz, diffuse_hv(ground, grid_hz, resolution=0.05)) / np.sqrt(2)
half_turn = np.pi * hz * gauge_m / np.interp(hz, grid_hz, phase_velocity(ground, grid_hz))
strain_rate = np.fft.irfft(along * -2j * np.sin(half_turn) / gauge_m)[:, None]
das = sd.read(strain_rate, rate_hz=rate_hz, spacing_m=gauge_m, gauge_length_m=gauge_m, scale=1)

figure, axes = plt.subplots(2, 2, figsize=(12, 8), layout="constrained")
band = signal.butter(4, (4, 12), "bandpass", fs=rate_hz, output="sos")
geophone = signal.sosfiltfilt(band, np.fft.irfft(along))
converted = sd.to_velocity(das, picks, band_hz=(4, 12))
converted.plot(axes[0, 0], distance_m=0, color="black", label="DAS")
axes[0, 0].plot(np.arange(len(geophone)) / rate_hz, geophone, linewidth=0.7, label="Geophone")
axes[0, 0].set(title="Figure 3: strain as velocity", xlim=(60, 64))
axes[0, 0].legend()

curve = sd.hv(das, np.fft.irfft(up), picks=picks)
curve.plot(axes[0, 1]).set_title("H/V from the fibre and one vertical")

site = sd.invert(picks, hv=curve, settings=sd.Settings(site=SiteSettings(members=8)))
site.joint.plot(axes[1, 0]).set_title("Figure 7B: the fit to H/V")
site.plot(axes[1, 1], label="Joint inversion")
ground.plot(axes[1, 1], color="black", label="Truth").set_title("Figure 7C: shear velocity")
axes[1, 1].legend()

print(f"Depth of the rock, truly 115 m: {site.profile.bedrock_depth_m:.0f} m")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "spica_2020.png")
