"""The alerts that need no library, for when the soil cannot be measured."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.cable import PLACE_M, Layout
from streamdas.dsp.statistics import nan_quantile
from streamdas.soil.result import Softening
from streamdas.unknown import Unknown
from streamdas_services.analysis.earthquake import EventAnalysis

SHAKING_KINDS = ("strong_shaking", "saturated")


def place_peaks(analysis: EventAnalysis) -> NDArray[np.floating]:
    """The median peak strain of each place's channels."""
    return place_medians(analysis.peaks.strain, analysis.epoch.layout)


def place_medians(values: NDArray[np.floating], layout: Layout) -> NDArray[np.floating]:
    edges = layout.groups(PLACE_M)
    channel = edges[:-1, None] + np.arange(np.diff(edges).max())
    inside = channel < edges[1:, None]
    return nan_quantile(np.where(inside, values[channel * inside], np.nan), 0.5)


def alert_of_shaking(analysis: EventAnalysis) -> None:
    """They add to what the earthquake has shown already, and take nothing away."""
    event, layout = analysis.event, analysis.epoch.layout
    edges = layout.groups(PLACE_M)
    is_clipped = analysis.peaks.unknown == Unknown.CLIPPED
    clipped = np.array([is_clipped[low:high].mean() > 0.5 for low, high in pairwise(edges)])
    nothing = np.full(len(clipped), np.nan)
    shaking = Softening(
        time_ns=event.onset_ns,
        library_id="",
        distance_m=layout.centres_m(edges),
        dvv_percent=nothing,
        dvv_std_percent=nothing,
        peak_strain=place_peaks(analysis).astype(float) if analysis.epoch.calibrated else nothing,
        reference_strain=nothing,
        shaking_ratio=nothing,
        references=np.zeros(len(clipped), np.int64),
        unknown=np.where(clipped, Unknown.CLIPPED, Unknown.NO).astype(np.uint8),
    )
    found = earthquake_alerts(shaking, analysis.settings.alerts, event.event_id)
    for alert in found:
        if alert.kind in SHAKING_KINDS:
            analysis.alerts.raise_alert(alert, event.epoch_id)
