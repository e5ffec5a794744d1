"""The alerts that can be trusted while an earthquake is still being recorded."""

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.config import AlertSettings
from streamdas.soil.library import Library
from streamdas.soil.p_waves import could_be_p
from streamdas.soil.softening import measure
from streamdas.soil.summary import Summary
from streamdas.unknown import Unknown


def early_alerts(
    summary: Summary, library: Library, settings: AlertSettings, event_id: str | None = None
) -> list[Alert]:
    """S may be yet to come, so a drop that P could explain waits for the whole record."""
    softening, matcher = measure(summary, library), library.baseline(summary.onset_ns).matcher

    def must_wait(alert: Alert) -> bool:
        start_m, end_m = alert.start_m, alert.end_m
        if alert.kind != "nonlinear_soil" or matcher is None or start_m is None or end_m is None:
            return False
        inside = (summary.distance_m >= start_m) & (summary.distance_m <= end_m)
        places = np.flatnonzero(inside & (softening.unknown == Unknown.NO))
        return could_be_p(summary, matcher.reference, places)

    return [one for one in earthquake_alerts(softening, settings, event_id) if not must_wait(one)]
