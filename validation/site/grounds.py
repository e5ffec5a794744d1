"""Random grounds of many kinds and their picks by disba's own classes."""

from dataclasses import replace

import disba
import numpy as np
from scipy.io import loadmat

from streamdas.site import Model, Picks
from streamdas.site.inversion import brocher
from streamdas_simulators import Ground, Layer, Scenario
from validation.needs import shared_data

KINDS = ("gradient", "layers", "on rock", "soft layer", "saturated")
_THICKENING = ((0, 0.85), (300, 1.15))


def layered(thickness_m, vs_m_s, ratio=2.0, density=1900.0):
    vs_m_s = np.array(vs_m_s, float)
    return Model(
        thickness_m=np.append(thickness_m, 0.0),
        vs_m_s=vs_m_s,
        vp_m_s=vs_m_s * ratio,
        density_kg_m3=np.full(len(vs_m_s), 1.0) * density,
    )


def under_water(model, depth_m):
    water = {"thickness_m": depth_m, "vs_m_s": 0, "vp_m_s": 1500, "density_kg_m3": 1025}
    return Model(**{name: np.append(water[name], values) for name, values in vars(model).items()})


def true_vs30(model):
    depths_m = np.arange(0.005, 30, 0.01)
    layers = np.searchsorted(np.cumsum(model.thickness_m[:-1]), depths_m)
    return 1 / np.mean(1 / model.vs_m_s[layers])


def random_ground(random, kind, vs30_m_s=None):
    if kind == "gradient":
        depths_m = np.geomspace(1, 120, 16)
        vs = np.append(depths_m + 2, 160) ** random.uniform(0.15, 0.4)
    elif kind == "on rock":
        depths_m = random.uniform(8, 45) * np.array([random.uniform(0.2, 0.6), 1])
        vs = np.cumprod([1, random.uniform(1, 1.5), random.uniform(1.8, 3.5)])
    else:
        depths_m = np.cumsum(random.uniform([2, 4, 6, 10], [8, 12, 20, 35]))
        vs = np.cumprod([1, *random.uniform(1.1, 1.6, 4)])
        if kind == "soft layer":
            vs[1] = vs[0] * random.uniform(0.8, 0.95)
    thickness_m = np.diff(depths_m, prepend=0)
    vs *= (vs30_m_s or random.uniform(150, 500)) / true_vs30(layered(thickness_m, vs))
    ratio = np.full(len(vs), random.uniform(1.7, 2.5))
    if kind == "saturated":
        ratio[1:] = np.maximum(ratio, 1550 / vs)[1:]
    return layered(thickness_m, vs, ratio, np.linspace(1750, random.uniform(1800, 2300), len(vs)))


def curve(model, hz, mode=0):
    """The frequencies at which a mode exists, and its velocities."""
    columns = (model.thickness_m, model.vp_m_s, model.vs_m_s, model.density_kg_m3)
    found = disba.PhaseDispersion(*np.array(columns) / 1000, dc=0.0005)(np.sort(1 / hz), mode)
    return 1 / found.period, 1000 * found.velocity


def picks_of(model, random, hz, modes=1, error=0.02, wavelengths_m=(0, np.inf)):
    curves = [curve(model, hz, mode) for mode in range(modes)]
    hz, velocity = np.concatenate(curves, axis=1)
    mode = np.repeat(np.arange(modes), [len(one[0]) for one in curves])
    seen = (velocity / hz >= wavelengths_m[0]) & (velocity / hz <= wavelengths_m[1])
    velocity = velocity[seen] * (1 + error * random.standard_normal(seen.sum()))
    return Picks(
        frequency_hz=hz[seen], velocity_m_s=velocity, std_m_s=error * velocity, mode=mode[seen]
    )


def five_modes_with_outliers(model, random):
    """No labels and no errors. A fifth of the picks are anywhere, under the fundamental too."""
    hz = np.geomspace(2, 400, 200)
    fifth_hz = (curve(model, hz[hz <= limit_hz], 4)[0] for limit_hz in (50, 100, 400))
    top_hz = max(1.6 * next(filter(len, fifth_hz)).min(), 25)  # so that the fifth mode is seen
    good = picks_of(model, random, np.linspace(3, top_hz, 40), modes=5, error=0.01)
    count = len(good.mode) // 4
    span_m_s = 0.7 * good.velocity_m_s.min(), 1.1 * good.velocity_m_s.max()
    return Picks(
        frequency_hz=np.append(good.frequency_hz, random.uniform(3, top_hz, count)),
        velocity_m_s=np.append(good.velocity_m_s, random.uniform(*span_m_s, count)),
        std_m_s=np.full(len(good.mode) + count, np.nan),
        mode=np.full(len(good.mode) + count, -1),
    )


def noise_over(model, seed, duration_s=1800, channels=75):
    """A scenario on a ground of up to five layers, which thicken by 30 % over 300 m."""
    ratios = model.vp_m_s / model.vs_m_s
    layers = [
        Layer(thickness_m=h, vs_m_s=vs, vp_vs_ratio=ratio, density_kg_m3=density)
        for h, vs, ratio, density in zip(
            model.thickness_m[:-1], model.vs_m_s, ratios, model.density_kg_m3, strict=False
        )
    ]
    ground = Ground(
        layers=layers,
        rock_vs_m_s=model.vs_m_s[-1],
        rock_vp_vs_ratio=ratios[-1],
        rock_density_kg_m3=model.density_kg_m3[-1],
        variation=0,
        thickness_scale=_THICKENING,
    )
    return Scenario(seed=seed, channels=channels, duration_s=duration_s, ground=ground)


def true_vs30_along(model, distances_m):
    scales = np.interp(distances_m, *np.transpose(_THICKENING))
    return np.array([true_vs30(replace(model, thickness_m=model.thickness_m * s)) for s in scales])


def sanriku(station):
    """The picks in the band that the authors fitted, their model, and their curves."""
    data = loadmat(
        shared_data(f"dispersion/sanriku/Figure_7_Station_{station}.mat"), squeeze_me=True
    )
    fitted = data["freqDCpoints"] <= data["freqDCinv"].max()
    velocity = 1000 * data["phaseDCpoints"][fitted]
    picks = Picks(
        frequency_hz=data["freqDCpoints"][fitted],
        velocity_m_s=velocity,
        std_m_s=0.01 * velocity,
        mode=np.full(len(velocity), -1),
    )
    vs = data["VS"][data["VS"] > 0]  # every metre; the file has no Vp, density or water depth
    tops_m = np.flatnonzero(np.diff(vs, prepend=0))
    vp, density = brocher(vs[tops_m])
    model = under_water(layered(np.diff(tops_m), vs[tops_m], vp / vs[tops_m], density), 100)
    return picks, model, (data["freqDCinv"], data["phaseDCinv"])
