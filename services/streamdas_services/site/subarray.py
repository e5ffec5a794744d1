"""From one subarray's stack to its profile. Nothing here touches the store."""

import logging
from dataclasses import replace

import numpy as np

from streamdas.config import Settings
from streamdas.noise.subarray import Subarray
from streamdas.site import Model, NoResult, Picks, Profile
from streamdas.store.ground.sites import Image, Site, StackState

log = logging.getLogger(__name__)


Found = tuple[Site, Image | None]


def as_stored(site: Site, _neighbour: Found | None) -> Found:
    return site, None


def work_out(
    subarray: Subarray,
    basis: StackState,
    settings: Settings,
    earlier: Model | None,
    neighbour: Found | None,
) -> Found:
    from streamdas.site.dispersion import measure_dispersion

    starts = [one for one in (earlier, neighbour[0].model if neighbour else None) if one]
    length_m = float(np.fmax.reduce(subarray.stack.offsets_m[0], initial=0))
    site = Site(
        distance_m=subarray.distance_m, length_m=length_m, time_ns=basis.time_ns, profile=Profile()
    )
    image = None
    try:
        found = measure_dispersion(subarray, settings.dispersion)
        if isinstance(found, NoResult):
            return _unknown(site, found.reason), None
        axes = {"frequencies_hz": found.frequencies_hz, "velocities_m_s": found.velocities_m_s}
        image = Image(distance_m=site.distance_m, image=found.image, **axes)
        site = replace(site, picks=found.picks)
        if basis.stack_s < settings.site.min_stack_s:
            reason = f"only {basis.stack_s:.0f} s of noise are stacked (see site.min_stack_s)"
            return _unknown(site, reason), image
        return _inverted(site, found.picks, settings, starts), image
    except (OSError, MemoryError):
        raise  # no fault of this subarray, which waits for the restart
    except Exception as error:  # one odd subarray must not block the rest of the cable
        log.exception("the subarray at %.0f m failed", site.distance_m)
        return _unknown(site, f"{type(error).__name__}: {error}"), image


def _inverted(site: Site, picks: Picks, settings: Settings, starts: list[Model]) -> Site:
    from streamdas.site.inversion import invert, summarise

    found = invert(picks, settings.site, starts=starts)
    if isinstance(found, NoResult):
        return _unknown(site, found.reason)
    profile = summarise(found, settings.site)
    return replace(
        site, profile=profile, picks=found.picks, fitted_m_s=found.fitted_m_s, model=found.best
    )


def _unknown(site: Site, reason: str) -> Site:
    return replace(site, profile=Profile(unknown=reason))
