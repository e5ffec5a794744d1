"""Inverting H/V with dispersion: the one feels a deep contrast, the other the velocities above."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streamdas.config import SiteSettings
from streamdas.errors import ConfigError
from streamdas.shown import Shown
from streamdas.site.hv.curve import HvCurve
from streamdas.site.hv.diffuse import diffuse_hv
from streamdas.site.hv.sesame import RELIABILITY, find_f0
from streamdas.site.inversion import Inversion, invert, phase_velocity, summarise
from streamdas.site.model import Model
from streamdas.site.picks import NoResult, Picks
from streamdas.site.profile import Profile

_BAND = (0.4, 4.0)  # in units of f0: the peak, and the trough that follows it
_PER_OCTAVE = 7  # closer values share their data, through the smoothing
_RESOLUTION = 0.05
_THEORY_STD = 0.1  # of ln H/V: no real field is quite diffuse, nor any ground flat and elastic
_LEVEL_STD = 0.2  # of the whole curve: coupling, the noise's azimuths and the seismometer's site
_WORST_MISFIT = 0.3
_FEWEST_POINTS = 8
_CONTRASTS = (1.6, 2.4, 3.6)


@dataclass(frozen=True, kw_only=True, eq=False)
class JointInversion(Shown):
    """The ground that explains both dispersion and H/V, as `invert_jointly` returns it.

    Attributes
    ----------
    inversion
        The best model and the ensemble.
    frequency_hz
        The frequencies at which H/V was fitted, in hertz.
    fitted_ratio
        The best model's diffuse-field H/V at those frequencies.

    Examples
    --------
    >>> def depth_to_rock_m(joint):
    ...     return joint.profile.bedrock_depth_m if isinstance(joint, JointInversion) else np.nan
    >>> from streamdas.site import NoResult
    >>> depth_to_rock_m(NoResult("H/V: the curve has no peak"))
    nan
    """

    inversion: Inversion
    profile: Profile
    """As from `summarise`, but as deep as H/V sees."""
    frequency_hz: NDArray[np.float64]
    ratio: NDArray[np.float64]
    """As measured, with the horizontals summed, and beyond the picks the best model's velocity."""
    fitted_ratio: NDArray[np.float64]
    hv_misfit_percent: float
    """The RMS of their log ratio, less the level that is common to all."""


def invert_jointly(
    picks: Picks, curve: HvCurve, settings: SiteSettings | None = None
) -> JointInversion | NoResult:
    """Layered ground that explains both Rayleigh picks and the H/V around its peak.

    Parameters
    ----------
    picks
        The phase velocities, which fix the velocities near the surface.
    curve
        The H/V, whose peak fixes the travel time to a deeper contrast.
    settings
        As for `invert`. The ground must not be under water.

    Returns
    -------
    JointInversion or NoResult
        The models and their profile, or the reason why there are none.

    Notes
    -----
    H/V is modelled by `diffuse_hv` from 0.4 to 4 times its peak, after Spica et al. (2020). A full
    inversion takes several seconds.

    Examples
    --------
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> from streamdas.site.hv import HvCurve
    >>> flat = HvCurve(frequency_hz=hz, log_ratios=np.zeros((30, 12)), window_s=60, summed=True)
    >>> invert_jointly(picks, flat).reason
    'H/V: the curve has no peak'
    """
    settings = settings or SiteSettings()
    if settings.water_depth_m:
        raise ConfigError("diffuse-field H/V is for dry land, and site.water_depth_m is set")
    if isinstance(peak := find_f0(curve), NoResult):
        return NoResult(f"H/V: {peak.reason}")
    if failed := [name for name in RELIABILITY if not peak.checks[name]]:
        return NoResult(f"H/V is not reliable by the SESAME checks: {', '.join(failed)}")
    target = _Target(curve, peak.f0_hz)
    if len(target.hz) < _FEWEST_POINTS:
        return NoResult("H/V is known over too narrow a band around its peak")
    if isinstance(shallow := invert(picks, settings.model_copy(update={"members": 8})), NoResult):
        return shallow
    soil = _soil(shallow)
    rock_m = _quarter_wave_m(soil, peak.f0_hz)
    reach_m = max(2 * rock_m, summarise(shallow, settings).investigation_depth_m)
    deep = settings.model_copy(update={"max_depth_m": settings.max_depth_m or reach_m})
    starts = [_on_rock(soil, rock_m, contrast) for contrast in _CONTRASTS]
    if isinstance(found := invert(picks, deep, starts=starts, extra=target.residuals), NoResult):
        return found
    ratio, fitted = target.ratios(found.best)
    if not (misfit := float(np.std(np.log(fitted / ratio)))) <= _WORST_MISFIT:
        return NoResult(f"no layered ground explains both: the best misses H/V by {misfit:.0%}")
    reach_m = max(reach_m, 2 * _quarter_wave_m(found.best, peak.f0_hz))
    return JointInversion(
        inversion=found,
        profile=summarise(found, settings, reach_m=reach_m),
        frequency_hz=target.hz,
        ratio=ratio,
        fitted_ratio=fitted,
        hv_misfit_percent=100 * misfit,
    )


class _Target:
    def __init__(self, curve: HvCurve, f0_hz: float) -> None:
        place = _PER_OCTAVE * np.log2(curve.frequency_hz / f0_hz)
        low, high = np.round(_PER_OCTAVE * np.log2(_BAND))
        rows = np.unique(np.abs(place - np.arange(low, high + 1)[:, None]).argmin(axis=1))
        rows = rows[np.isfinite(curve.ratio[rows])]
        self.hz = curve.frequency_hz[rows]
        self._ratio = curve.ratio[rows] * (1 if curve.summed else np.sqrt(2))
        self._std = np.hypot(np.log(curve.std_factor[rows]) / np.sqrt(curve.windows), _THEORY_STD)
        self._assumed_m_s = (
            self.hz * np.nan if curve.assumed_m_s is None else curve.assumed_m_s[rows]
        )
        self._level_weight = curve.calibrated / _LEVEL_STD

    def ratios(self, model: Model) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Measured and predicted. Beyond the picks, the model's own velocity converts strain."""
        ratio, beyond = self._ratio.copy(), np.isfinite(self._assumed_m_s)
        if beyond.any():
            ratio[beyond] *= phase_velocity(model, self.hz[beyond]) / self._assumed_m_s[beyond]
        return ratio, diffuse_hv(model, self.hz, resolution=_RESOLUTION)

    def residuals(self, model: Model) -> NDArray[np.float64]:
        measured, predicted = self.ratios(model)
        away, weights = np.log(predicted / measured), self._std**-2
        level = away @ weights / (weights.sum() + self._level_weight**2)
        return np.append((away - level) / self._std, level * self._level_weight)


def _soil(shallow: Inversion) -> Model:
    """The layers that dispersion alone has seen."""
    seen_m = np.nanmax(shallow.fitted_m_s / shallow.picks.frequency_hz) / 2
    count = int(np.searchsorted(shallow.best.tops_m, seen_m))
    return Model(**{name: values[:count] for name, values in vars(shallow.best).items()})


def _quarter_wave_m(model: Model, f0_hz: float) -> float:
    """About the depth of the contrast that resonates at f0."""
    depths_m = np.geomspace(0.5, 5000, 400)
    return float(np.interp(1 / (4 * f0_hz), model.travel_time_s(depths_m), depths_m))


def _on_rock(soil: Model, depth_m: float, contrast: float) -> Model:
    count = int(np.searchsorted(soil.tops_m, depth_m))
    rows = [*range(count), count - 1]
    model = Model(**{name: values[rows] for name, values in vars(soil).items()})
    faster = np.append(np.ones(count), contrast)
    return replace(
        model,
        thickness_m=np.diff([*soil.tops_m[:count], depth_m, depth_m]),
        vs_m_s=model.vs_m_s * faster,
        vp_m_s=model.vp_m_s * faster,
    )
