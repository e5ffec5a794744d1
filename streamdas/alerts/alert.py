"""What an alert says."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["info", "warning", "critical"]


@dataclass(frozen=True, kw_only=True)
class Alert:
    """Fields that do not apply to its kind, or are unknown, are None."""

    kind: str
    time_ns: int
    severity: Severity
    message: str
    """One or two sentences that an engineer can act on."""
    event_id: str | None = None
    section: str | None = None
    start_m: float | None = None
    end_m: float | None = None
    dvv_percent: float | None = None
    dvv_std_percent: float | None = None
    g_over_g0: float | None = None
    peak_strain: float | None = None
