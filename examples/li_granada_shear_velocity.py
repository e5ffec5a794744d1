"""Li et al., on Granada: from a virtual shot gather to shear velocity. A simulated cable.

python examples/li_granada_shear_velocity.py [FIGURE.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import streamdas as sd
from streamdas.config import NoiseSettings, SiteSettings
from streamdas.site.dispersion import fk_filter, fold, tau_p_image
from streamdas_simulators import Scenario

scenario = Scenario(channels=32, spacing_m=4.8, duration_s=420)
noise = sd.read(scenario.record(0, 420), rate_hz=100, spacing_m=4.8, gauge_length_m=8)
settings = sd.Settings(
    noise=NoiseSettings(preset="li", subarray_m=150), site=SiteSettings(members=8)
)
figure, axes = plt.subplots(2, 3, figsize=(15, 8), layout="constrained")

stack = sd.correlate(noise, settings=settings)
stack.plot(axes[0, 0], distance_m=0, phase_weighted=True)

offsets_m, lags_s = stack.offsets_m[0], stack.lags_s[stack.lags_s >= 0]
gather = fk_filter(fold(stack.phase_weighted[0]), offsets_m, lags_s, (100, 1000))
known = np.isfinite(gather).all(axis=1)
offsets_m, gather = offsets_m[known], gather[known]
axes[0, 1].pcolormesh(offsets_m, lags_s, (gather / np.ptp(gather, axis=1)[:, None]).T, cmap="RdBu")
axes[0, 1].set(xlabel="Offset (m)", ylabel="Lag (s)", ylim=(2, 0))

hz, m_s = np.linspace(2, 19, 80), np.linspace(100, 800, 150)
axes[0, 2].pcolormesh(hz, m_s, tau_p_image(gather, offsets_m, lags_s, hz, m_s).T)
axes[0, 2].plot(hz, scenario.phase_velocity_m_s(hz).mean(axis=1), "w--")
axes[0, 2].set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)", ylim=(100, 800))

found = sd.dispersion(noise, settings=settings)[0]
found.plot(axes[1, 0], method="tau_p")
site = sd.invert(found, settings=settings)
site.inversion.plot(axes[1, 1])
site.plot(axes[1, 2])

titles = [
    "Figure 2: the gather",
    "Figure 2: folded and f-k filtered",
    "Figure 3: its slant stack, and the truth",
]
titles += ["All pairs, and their picks", "Figure 3d: the fit", "Figure 4: shear velocity"]
for one, title in zip(axes.flat, titles, strict=True):
    one.set_title(title)

print(site)
print(f"Misfit: {site.profile.misfit_percent:.1f} %")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "li_granada.png")
