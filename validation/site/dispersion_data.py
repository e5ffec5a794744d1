"""Our dispersion picks from public data, beside the published ones."""

import warnings

import numpy as np
import obspy

from streamdas.config import NoiseSettings
from streamdas.noise import pair_coherence
from streamdas.site.dispersion import maps_image, pick_image, spac_image, tau_p_image
from validation.needs import shared_data


def against_wghs(picks, low_hz, high_hz):
    """Relative errors at the published frequencies of a band; NaN beyond our picks."""
    hz, slowness, _ = np.loadtxt(shared_data("dispersion/wghs/nz_wghs_rayleigh_0.txt")).T
    inside = (hz >= low_hz) & (hz <= high_hz)
    ours = np.interp(hz[inside], picks.frequency_hz, picks.velocity_m_s, np.nan, np.nan)
    return ours * slowness[inside] - 1


def wghs_shot_picks(image=maps_image):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ObsPy warns of SEG-2's free-form headers
        shots = [obspy.read(path) for path in sorted(shared_data("dispersion/wghs/masw").iterdir())]
    gather = np.mean([[trace.data for trace in shot] for shot in shots], axis=0)
    offsets_m = 10 + 2.0 * np.arange(24)
    axes = np.geomspace(8, 48, 60), np.geomspace(80, 800, 400)
    balanced = gather * np.sqrt(offsets_m)[:, None]
    return pick_image(image(balanced, offsets_m, shots[0][0].times(), *axes), *axes, (4, 46))


def wghs_noise_picks():
    folder = shared_data("dispersion/wghs")
    stations = np.loadtxt(folder / "nz_wghs_c50.txt", str)
    paths = [f"noise_c50/{name.replace('_', '.')}.WGHS_C50.miniseed" for name in stations[:, 0]]
    traces = [obspy.read(folder / path).select(component="Z")[0] for path in paths]
    start, end = max(t.stats.starttime for t in traces), min(t.stats.endtime for t in traces)
    data = [trace.slice(start, end).data for trace in traces]
    data = np.stack([one[: min(map(len, data))] for one in data], axis=1)
    pairs = np.transpose(np.triu_indices(len(traces), 1))
    offsets_m = np.linalg.norm(np.diff(stations[:, 1:].astype(float)[pairs], axis=1)[:, 0], axis=1)
    axes = np.geomspace(2.5, 12, 40), np.geomspace(100, 1000, 400)
    rate_hz = traces[0].stats.sampling_rate
    coherence = pair_coherence(data, rate_hz, pairs, axes[0], NoiseSettings())
    image = spac_image(coherence.real, offsets_m, *axes, "j0")
    return pick_image(image, *axes, (2 * offsets_m.min() * 0.9, 3 * offsets_m.max()))


def belgian_picks():
    """For each virtual source: ours, and the author's frequencies and velocities."""
    with np.load(shared_data("dispersion/belgium_das_gathers.npz")) as file:
        data = dict(file)
    near, lags = data["offset_m"] < 400, (data["lag_s"] >= 0) & (data["lag_s"] <= 128)
    for gathers, velocity_m_s in zip(data["gathers"], data["pick_velocity_ms"], strict=True):
        gather = gathers.mean(axis=0)[near][:, lags]
        hz = data["pick_freq_hz"]
        axes = hz[hz > 0.02], np.linspace(3, 25, 441)
        image = tau_p_image(
            gather, data["offset_m"][near], data["lag_s"][lags], *axes, real_part=True
        )
        known = (hz > 0) & ~np.isnan(velocity_m_s)
        yield pick_image(image, *axes, (20, 400)), hz[known], velocity_m_s[known]
