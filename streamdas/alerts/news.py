"""Which changes of an alert are worth a notification.

Each is judged against the worst that has been told, and must pass it by a factor. So an alert
that creeps is told again in the end, and one that wavers is not.
"""

from dataclasses import replace

from streamdas.alerts.alert import Alert
from streamdas.alerts.kinds import KINDS, Ending
from streamdas.alerts.rules import rank, sections_of, stretch_of

_DEEPER_RATIO, _DEEPER_PERCENT = 1.5, 3.0
_WIDER_SHARE, _WIDER_M = 0.5, 100.0


def news_in(alert: Alert, told: Alert) -> str | None:
    """Gives "worsened", "spread" or "moved", or None if `told` says as much.

    >>> told = Alert(kind="saturated", time_ns=0, severity="info", message="", start_m=0, end_m=99)
    >>> news_in(replace(told, end_m=150), told), news_in(replace(told, end_m=2000), told)
    (None, 'spread')
    """
    drop, told_drop = -(alert.dvv_percent or 0), -(told.dvv_percent or 0)
    is_deeper = drop >= max(_DEEPER_RATIO * told_drop, told_drop + _DEEPER_PERCENT)
    if rank(alert.severity) > rank(told.severity) or is_deeper:
        return "worsened"
    now_m, told_m = stretch_of(alert), stretch_of(told)
    if now_m is None or told_m is None:
        return None
    if KINDS[alert.kind].ending is Ending.ALL_CLEAR:
        return "moved" if now_m[0] != told_m[0] else None
    further_m = max(told_m[0] - now_m[0], 0) + max(now_m[1] - told_m[1], 0)
    is_wider = further_m > max(_WIDER_M, _WIDER_SHARE * (told_m[1] - told_m[0]))
    is_in_another_section = set(sections_of(alert.section)) - set(sections_of(told.section))
    return "spread" if is_wider or is_in_another_section else None


def worst_told(alert: Alert, told: Alert) -> Alert:
    """What receivers know once they have heard both."""
    now_m, told_m = stretch_of(alert), stretch_of(told)
    if KINDS[alert.kind].ending is Ending.ALL_CLEAR or now_m is None or told_m is None:
        return alert
    drops = [one.dvv_percent for one in (alert, told) if one.dvv_percent is not None]
    names = dict.fromkeys(sections_of(told.section) + sections_of(alert.section))
    return replace(
        alert,
        severity=max(alert.severity, told.severity, key=rank),
        dvv_percent=min(drops, default=None),
        start_m=min(now_m[0], told_m[0]),
        end_m=max(now_m[1], told_m[1]),
        section=", ".join(names) or None,
    )
