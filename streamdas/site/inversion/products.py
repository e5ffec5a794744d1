"""What an ensemble says of a site, and how surely."""

from collections import Counter

import numpy as np

from streamdas.config import SiteSettings
from streamdas.site.inversion.classes import (
    asce_class,
    bedrock_depth_m,
    eurocode_class,
    nehrp_class,
)
from streamdas.site.inversion.ensemble import Inversion
from streamdas.site.inversion.resonance import resonance_hz
from streamdas.site.inversion.target import Target
from streamdas.site.model import Model
from streamdas.site.picks import Picks
from streamdas.site.profile import Profile

_MOST_SPREAD = 0.3  # of log Vs, where it still counts as resolved
_MOST_VS30_SPREAD = 0.2
_VS30_WAVELENGTHS_M = (30.0, 60.0)  # the longest must reach the first, the shortest the second
_MOST_DEPTHS = 200
_QUANTILES = (0.16, 0.5, 0.84)


def vs30_from_vr36(picks: Picks) -> float:
    """1.076 times the fundamental mode's velocity at a wavelength of 36 m (Brown et al., 2000).

    NaN unless picks lie on both sides of that, within a factor of 1.5.

    Parameters
    ----------
    picks
        Phase velocities, of which those of mode 0 are used.

    Returns
    -------
    float
        Vs30, in m/s.

    Examples
    --------
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> round(vs30_from_vr36(picks), 1)
    215.2
    """
    target = Target.of(picks)
    away = np.log(target.wavelength_m / 36)
    near = (target.mode == 0) & (np.abs(away) < np.log(1.5))
    if not ((away[near] <= 0).any() and (away[near] >= 0).any()):
        return np.nan
    weights = np.exp(-((away[near] / 0.3) ** 2)) / target.error[near]
    line = np.array([np.ones(near.sum()), away[near]]) * weights
    return 1.076 * float(
        np.exp(np.linalg.lstsq(line.T, np.log(target.velocity_m_s[near]) * weights)[0][0])
    )


def summarise(
    inversion: Inversion, settings: SiteSettings | None = None, *, reach_m: float | None = None
) -> Profile:
    """Vs with depth, Vs30, site classes, bedrock and resonance, each only where it is resolved.

    Nothing is given below `reach_m`: half the longest wavelength that was fitted, unless other
    data see deeper.

    Parameters
    ----------
    inversion
        The result of `invert`.
    settings
        The velocity that counts as bedrock in m/s, and the error common to all picks.
    reach_m
        The greatest depth that the data can see, in metres.

    Returns
    -------
    Profile
        The median and the spread of the ensemble. Vs30 is 30 m / Σ (h / Vs).

    Examples
    --------
    >>> from streamdas.config import SiteSettings
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> summarise(invert(picks, SiteSettings(members=8))).site_class
    'D'
    """
    settings, members = settings or SiteSettings(), inversion.ensemble
    fitted = np.isfinite(inversion.fitted_m_s)
    explained = Picks(
        **{name: np.asarray(values)[fitted] for name, values in vars(inversion.picks).items()}
    )
    wavelength_m = np.sort(explained.velocity_m_s / explained.frequency_hz)
    # An outlier that a mode happens to pass must not set the reach.
    longest_m = min(wavelength_m[-1], 1.2 * wavelength_m[-2])
    deepest_m = _depth_of_investigation(members, reach_m or longest_m / 2)
    common = settings.systematic_percent / 100

    step_m = next(
        step
        for power in range(6)
        for unit in (1, 2, 5)
        if (step := unit * 10.0**power) * _MOST_DEPTHS >= deepest_m
    )
    depth_m = np.arange(step_m / 2, deepest_m, step_m)
    log_vs = np.log([model.vs_at(depth_m) for model in members])
    vs_m_s = np.exp(np.median(log_vs, axis=0))

    log_vs30 = np.log([model.vs30_m_s for model in members])
    spread = float(np.hypot(log_vs30.std(ddof=1), common))
    unknown = _why_no_vs30(wavelength_m[0], longest_m, spread)
    vs30_m_s = np.nan if unknown else float(np.exp(np.median(log_vs30)))
    # Type E is taken from the models, and the others from Vs30 as it is given.
    types = Counter("" if unknown else eurocode_class(vs30_m_s, model) for model in members)

    bedrock_m, bedrock_std_m = _agreed(
        [bedrock_depth_m(model, settings.bedrock_vs_m_s) for model in members], common
    )
    if not (bedrock_m <= deepest_m and bedrock_std_m <= _MOST_SPREAD * bedrock_m):
        bedrock_m = bedrock_std_m = np.nan
    f0_hz, f0_std_hz = _agreed([resonance_hz(model, deepest_m) for model in members], 0)
    return Profile(
        depth_m=depth_m,
        vs_m_s=vs_m_s,
        vs_std_m_s=vs_m_s * np.hypot(log_vs.std(axis=0, ddof=1), common),
        investigation_depth_m=deepest_m,
        vs30_m_s=vs30_m_s,
        vs30_std_m_s=vs30_m_s * spread,
        vs30_vr36_m_s=vs30_from_vr36(explained),
        site_class="" if unknown else nehrp_class(vs30_m_s),
        asce_class="" if unknown else asce_class(vs30_m_s),
        eurocode_class=types.most_common(1)[0][0],
        bedrock_depth_m=bedrock_m,
        bedrock_depth_std_m=bedrock_std_m,
        f0_hz=f0_hz if f0_std_hz < 0.2 * f0_hz else np.nan,
        misfit_percent=inversion.misfit_percent,
        unknown=unknown,
    )


def _depth_of_investigation(members: tuple[Model, ...], reach_m: float) -> float:
    """The deepest at which members agree. Over a window, as they place an interface differently."""
    depth_m = reach_m * np.linspace(0.02, 1, 50)
    times_s = np.array([model.travel_time_s(np.outer([0.75, 1.25], depth_m)) for model in members])
    low, _, high = np.quantile(np.log(times_s[:, 1] - times_s[:, 0]), _QUANTILES, axis=0)
    return float(depth_m[(high - low) / 2 < _MOST_SPREAD].max(initial=0))


def _why_no_vs30(shortest_m: float, longest_m: float, spread: float) -> str:
    if longest_m < _VS30_WAVELENGTHS_M[0]:
        return f"the longest wavelength, {longest_m:.0f} m, does not feel the ground down to 30 m"
    if shortest_m > _VS30_WAVELENGTHS_M[1]:
        return f"the shortest wavelength, {shortest_m:.0f} m, does not resolve the top 30 m"
    if spread > _MOST_VS30_SPREAD:
        return f"the models that fit differ by {spread:.0%} in Vs30"
    return ""


def _agreed(values: list[float], common: float) -> tuple[float, float]:
    """A median and standard deviation. NaN if over a sixth of the members have no value."""
    low, middle, high = np.quantile(values, _QUANTILES, method="nearest").tolist()
    if not np.isfinite(high):
        return np.nan, np.nan
    return middle, float(np.hypot((high - low) / 2, common * middle))
