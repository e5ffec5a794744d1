"""From picks to an ensemble of models."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from streamdas.config import SiteSettings
from streamdas.shown import Shown
from streamdas.site.inversion.forward import phase_velocity, to_layers
from streamdas.site.inversion.roots import Floats, count_roots, nearest_roots
from streamdas.site.inversion.search import Search
from streamdas.site.inversion.target import CAP, ExtraMisfit, Target
from streamdas.site.model import Model
from streamdas.site.picks import UNLABELLED, NoResult, Picks

FEWEST_PICKS = 5
_NARROWEST_BAND = 1.3
_LEAST_EXPLAINED, _LEAST_EXPLAINED_UNLABELLED = 0.6, 0.4
_FEWEST_MEMBERS = 6
_VELOCITY_RANGE_M_S = (15.0, 6000.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Inversion(Shown):
    """The layered models that explain a set of picks, as `invert` returns them.

    Attributes
    ----------
    best
        The model that fits best.

    Examples
    --------
    >>> from streamdas.config import SiteSettings
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> found = invert(picks, SiteSettings(members=8))
    >>> len(found.ensemble) > 1, found.misfit_percent < 2
    (True, True)
    """

    best: Model
    ensemble: tuple[Model, ...]
    """Models that fit, the best among them. Their spread is the uncertainty."""
    picks: Picks
    """As given, but with the mode of each unlabelled pick that the best model explains."""
    fitted_m_s: Floats
    """The best model's velocity at each pick. NaN for those that it does not explain."""
    misfit_percent: float
    """The best model's: see `misfit_percent`."""


def invert(
    picks: Picks,
    settings: SiteSettings | None = None,
    *,
    starts: Sequence[Model] = (),
    extra: ExtraMisfit | None = None,
) -> Inversion | NoResult:
    """Layered ground that explains Rayleigh or Scholte picks, with or without mode labels.

    `starts`, such as a neighbour's model, are tried beside fresh ones. `extra` gives the
    residuals of other data for a model, in standard deviations; it is called some 200 times for
    each member. The same arguments give the same result.

    Parameters
    ----------
    picks
        At least five phase velocities.
    settings
        Bounds in metres and m/s, the depth of any water, and the size of the ensemble.
    starts
        Models from which the search also starts.
    extra
        A function from a model to the residuals of other data.

    Returns
    -------
    Inversion or NoResult
        The best model and the ensemble, or the reason why no model explains the picks.

    Notes
    -----
    Layers are fitted by Levenberg-Marquardt steps on disba's period equation. Unlabelled picks have
    the misfit of Li et al. (Granada preprint, equations 4 and 5).

    Examples
    --------
    >>> # Uniform ground does not disperse. Its Rayleigh waves travel at about 0.93 Vs.
    >>> from streamdas.config import SiteSettings
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> 200 < invert(picks, SiteSettings(members=8)).best.vs30_m_s < 230
    True
    """
    settings, given = settings or SiteSettings(), _checked(picks)
    if len(given.hz) < FEWEST_PICKS:
        return NoResult(f"{len(given.hz)} picks are too few to invert: it takes {FEWEST_PICKS}")
    if given.hz.max() < _NARROWEST_BAND * given.hz.min():
        return NoResult(f"the picks span only {given.hz.min():.3g} to {given.hz.max():.3g} Hz")
    if (
        not _VELOCITY_RANGE_M_S[0]
        < (typical := np.median(given.velocity_m_s))
        < _VELOCITY_RANGE_M_S[1]
    ):
        return NoResult(f"picks of about {typical:.3g} m/s are not of waves in soil or rock")
    target = replace(given.thinned(), extra=extra)
    # From the picks, but not their last digits, which differ from one machine to another.
    seed = zlib.crc32(np.round(np.sort(target.velocity_m_s)).astype("<i8").tobytes())
    search = Search(target, settings, seed)
    bests = search.bests([model.solid for model in starts])
    best = bests[0]
    fitted_m_s = _fitted(best.model, given)
    loose, modes = given.mode == UNLABELLED, given.mode.copy()
    modes[loose] = count_roots(best.layers, given.hz[loose], fitted_m_s[loose])
    least = np.where(loose, _LEAST_EXPLAINED_UNLABELLED, _LEAST_EXPLAINED).mean()
    if (share := np.isfinite(fitted_m_s).mean()) < least:
        return NoResult(f"no layered ground explains the picks: the best fits {share:.0%} of them")
    if np.mean(modes == 0) < _LEAST_EXPLAINED and search.is_chance(best):
        return NoResult("no layered ground explains the unlabelled picks better than chance would")
    members = search.ensemble(bests)
    if len(members) < _FEWEST_MEMBERS:
        return NoResult("too few models fit the picks to tell how uncertain they are")
    return Inversion(
        best=best.model,
        ensemble=tuple(member.model for member in members),
        picks=replace(picks, mode=modes),
        fitted_m_s=fitted_m_s,
        misfit_percent=misfit_percent(best.model, picks),
    )


def misfit_percent(model: Model, picks: Picks) -> float:
    """The RMS relative distance from each pick to its mode, or if unlabelled to the nearest.

    A distance counts for at most three of the pick's standard deviations (Li et al., equations 4
    and 5). These are taken as 2 % where NaN, and as at least 1 %.

    Parameters
    ----------
    model
        The layered ground.
    picks
        The measured phase velocities.

    Returns
    -------
    float
        The misfit, in per cent.

    Examples
    --------
    >>> from streamdas.site import Model
    >>> ground = Model(
    ...     thickness_m=np.array([15.0, 0.0]),
    ...     vs_m_s=np.array([200.0, 600.0]),
    ...     vp_m_s=np.array([400.0, 1200.0]),
    ...     density_kg_m3=np.array([1800.0, 2000.0]),
    ... )
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(20, 40, 12), np.full(12, 100.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> round(misfit_percent(ground, picks))  # far off, so each counts for three times 2 %
    6
    """
    target = _checked(picks)
    distances = np.abs(np.log(_roots(model, target) / target.velocity_m_s))
    return 100 * float(np.sqrt(np.mean(np.fmin(distances, CAP * target.error) ** 2)))


def _roots(model: Model, target: Target) -> Floats:
    roots_m_s = nearest_roots(to_layers(model), target.hz, target.velocity_m_s, CAP * target.error)
    for mode in np.unique(target.mode[target.mode != UNLABELLED]):
        rows = target.mode == mode
        roots_m_s[rows] = phase_velocity(model, target.hz[rows], mode)
    return roots_m_s


def _fitted(model: Model, target: Target) -> Floats:
    roots_m_s = _roots(model, target)
    # Errors of labelled picks are often understated, and their mode is not in doubt.
    reach = np.maximum(CAP * target.error, 0.06 * (target.mode != UNLABELLED))
    return np.where(np.abs(np.log(roots_m_s / target.velocity_m_s)) <= reach, roots_m_s, np.nan)


def _checked(picks: Picks) -> Target:
    shapes = {np.shape(values) for values in vars(picks).values()}
    if len(shapes) > 1 or len(shapes.pop()) != 1:
        raise ValueError("the arrays of picks must be one-dimensional, and of one length")
    values = np.array([picks.frequency_hz, picks.velocity_m_s], float)
    if not (np.isfinite(values) & (values > 0)).all():
        raise ValueError("every pick needs a positive frequency and velocity")
    if np.any(
        np.less(picks.std_m_s, 0) | np.isinf(picks.std_m_s) | np.less(picks.mode, UNLABELLED)
    ):
        raise ValueError(
            "a pick's std_m_s must be NaN or finite and not negative, and its mode -1 or more"
        )
    return Target.of(picks)
