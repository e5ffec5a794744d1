"""The alerts that can be trusted while an earthquake is still being recorded."""

from streamdas.alerts.alert import Alert
from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.config import AlertSettings
from streamdas.soil.library import Library
from streamdas.soil.softening import measure
from streamdas.soil.summary import Summary

_DOUBTS = ("possible_softening", "soil_unknown")


def early_alerts(
    summary: Summary, library: Library, settings: AlertSettings, event_id: str | None = None
) -> list[Alert]:
    """S and the coda may be yet to come, and settle any doubt. So doubts wait for the end."""
    alerts = earthquake_alerts(measure(summary, library), settings, event_id)
    return [alert for alert in alerts if alert.kind not in _DOUBTS]
