"""The state of each place along the cable, from a few minutes of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.cable import PLACE_M
from streamdas.config import HealthSettings
from streamdas.dsp.statistics import nan_quantile
from streamdas.health.noise_floor import noise_density
from streamdas.health.quality import HEARD_SHARE, shared_motion
from streamdas.health.status import Status
from streamdas.health.tracker import HealthTracker, Report

_FAINT_RATIO = 0.2  # of the cable's median level


@dataclass(frozen=True, kw_only=True, eq=False)
class CableSurvey:
    status: NDArray[np.uint8]
    """For each channel: the `Status` that it had most of the time."""
    rms: NDArray[np.float64]
    density: NDArray[np.float64]
    """For each channel: see `noise_density`."""
    coupling: NDArray[np.str_]
    """For each place: coupled, faint, uncoupled, unknown, or what else most of its channels are."""
    place_density: NDArray[np.float64]


def survey_cable(
    block: Block, settings: HealthSettings, left_out: NDArray[np.bool_]
) -> CableSurvey | None:
    """None if the block holds no whole second."""
    tracker = HealthTracker(block.epoch, settings)
    reports = [one for one in tracker.process(block) if isinstance(one, Report)]
    if not (reports := [*reports, *tracker.report()]):
        return None
    votes = np.array([sum(one.status == status for one in reports) for status in Status])
    status = np.where(left_out, Status.EXCLUDED, votes.argmax(axis=0)).astype(np.uint8)
    rms = nan_quantile(np.transpose([one.recent_rms for one in reports]), 0.5)
    coherence = nan_quantile(np.abs(np.transpose([one.recent_coherence for one in reports])), 0.5)
    is_heard = shared_motion(coherence, block.layout) > HEARD_SHARE
    is_faint = rms < _FAINT_RATIO * nan_quantile(np.where(status == Status.OK, rms, np.nan), 0.5)
    names = np.array([one.name.lower() for one in Status], "U9")[status]
    names = np.where(
        names != "ok", names, np.select([~is_heard, is_faint], ["unknown", "faint"], "coupled")
    )
    density, starts = noise_density(block), block.layout.groups(PLACE_M)[1:-1]
    return CableSurvey(
        status=status,
        rms=rms,
        density=density,
        coupling=np.array([_commonest(part) for part in np.split(names, starts)]),
        place_density=np.array([nan_quantile(part, 0.5) for part in np.split(density, starts)]),
    )


def _commonest(names: NDArray[np.str_]) -> str:
    values, counts = np.unique(names, return_counts=True)
    return str(values[counts.argmax()])
