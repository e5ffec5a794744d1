"""Viens et al. (2022): autocorrelations lag as the shaking grows. A simulated cable.

python examples/viens_2022_nonlinear_soil.py [FIGURE.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import streamdas as sd
from streamdas.events import autocorrelate
from streamdas_simulators import SCENARIOS

# Eight earthquakes on linear ground, and a ninth that slows one stretch by 10 %.
scenario = SCENARIOS["demo"](channels=100, spacing_m=8.0)
data = scenario.record(0, scenario.duration_s)
earthquakes = sd.detect(
    data, rate_hz=100, spacing_m=8, gauge_length_m=8, scale=1, start=scenario.start_ns
)
dvv, soil = sd.acf_dvv(earthquakes), sd.softening(earthquakes)

figure, ((record, lags), (bands, strain), (along, spare)) = plt.subplots(
    3, 2, figsize=(12, 11), layout="constrained"
)
earthquakes[-1].plot(record)

channel, band = 55, 3
for one in earthquakes:
    acfs = autocorrelate(one)
    is_last = one is earthquakes[-1]
    lags.plot(acfs.lags_s[band], acfs.values[band, channel], "r" if is_last else "grey")
lags.set(title="Figure 2: the strongest earthquake in red", xlabel="Lag (s)", ylabel="ACF")

dvv.plot(bands, event=-1)
bands.set_title("After figure 4: the strongest earthquake, by band")

rows = dvv.to_pandas().query("400 <= distance_m <= 480")
means = rows.groupby(["time", "band_low_hz"], as_index=False)[["peak_strain", "dvv_percent"]].mean()
dots = strain.scatter(
    "peak_strain", "band_low_hz", c="dvv_percent", data=means, cmap="RdBu", vmin=-12, vmax=12
)
strain.set(title="Figure 3", xscale="log", xlabel="Peak strain", ylabel="Band's low end (Hz)")
figure.colorbar(dots, label="dv/v (%)")

soil.plot(along, label="Softening")
along.plot(
    scenario.distances_m, scenario.truth(scenario.earthquakes[-1]).dvv_percent, "k--", label="Truth"
)
along.legend()
spare.remove()

inside = np.abs(soil[-1].distance_m - 440) < 100
print(f"dv/v in the softened stretch: {np.nanmedian(soil[-1].dvv_percent[inside]):.1f} %")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "viens_2022.png")
