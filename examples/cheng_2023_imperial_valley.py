"""Cheng et al. (2023): noise selection, dispersion, denoising and amplification. Simulated.

python examples/cheng_2023_imperial_valley.py [FIGURE.png]
"""

import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import streamdas as sd
from streamdas.config import NoiseSettings
from streamdas_simulators import Earthquake, NoiseSource, Scenario, steady_traffic

about = {"rate_hz": 100, "spacing_m": 4, "gauge_length_m": 8, "scale": 1}
settings = sd.Settings(noise=NoiseSettings(preset="cheng", window_s=10))
figure, axes = plt.subplots(3, 2, figsize=(12, 11), layout="constrained")

street = Scenario(
    channels=26,
    duration_s=300,
    vehicles=steady_traffic(0, length_m=100, duration_s=300, interval_s=60),
)
noise = sd.read(street.record(0, 300), start=street.start_ns, **about)
sd.correlate(noise, "subarrays", settings=settings).plot(axes[0, 0])
found = sd.dispersion(noise, settings=settings)[0]
found.plot(axes[0, 1])
sd.fk_snr(noise, settings=settings).plot(axes[1, 0])

quakes = [Earthquake(time_s=40 + 60 * n, snr=30, azimuth_deg=40 + 70 * n) for n in range(2)]
cable = Scenario(channels=100, spacing_m=20, duration_s=140, earthquakes=quakes)
cable = replace(cable, noise_sources=[NoiseSource(position_m=1000, shaking_per_s=4e-7)])
earthquakes = sd.detect(cable.record(0, 140), **about | {"spacing_m": 20})
profile = sd.site_amplification(earthquakes)
profile.plot(axes[1, 1], label="Measured")
truth = cable.amplification(0.5, 5.0)
axes[1, 1].plot(cable.distances_m, truth / truth.min(), "k--", label="Truth")
axes[1, 1].legend()
earthquakes[0].plot(axes[2, 0])
sd.denoise(earthquakes[0]).plot(axes[2, 1])

titles = ["Figure 3: the binned stack", "Figure 4: dispersion", "Figure 7: fkSNR"]
titles += ["Site amplification", "Figure 13: as recorded", "Figure 13: denoised"]
for one, title in zip(axes.flat, titles, strict=True):
    one.set_title(title)

picks = found.picks.where(found.picks.mode == 0)
true_m_s = street.phase_velocity_m_s(picks.frequency_hz).mean(axis=1)
print(f"Error of the picks: {100 * np.median(picks.velocity_m_s / true_m_s - 1):.1f} %")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "cheng_2023.png")
