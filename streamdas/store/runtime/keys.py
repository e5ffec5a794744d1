"""What the services leave for each other."""

from typing import Any, NotRequired, TypedDict

from streamdas.store.keys import Key


class ReplayProgress(TypedDict):
    done_s: float
    total_s: float
    from_ns: NotRequired[int]
    """The start of the file that is being read."""


class ShedOrder(TypedDict):
    services: list[str]
    until_s: float


class LiveRun(TypedDict):
    since_s: float
    """When the monitor began to run without a break."""
    down_since_s: float | None
    """When it had last been running before that."""


class DetectionMark(TypedDict):
    reached_ns: int
    """The furthest that the detector has ever come. A restart takes it back, and is no progress."""
    stuck_since_s: float | None


ADDRESS = Key[dict[str, Any] | None]("address", None)
"""The adapter's, as the fields of an `Address`."""
PUBLISHED = Key[dict[str, Any] | None]("published", None)
"""The adapter's checkpoint."""
CLOCK_CORRECTION = Key[dict[str, int] | None]("clock_correction", None)
BEFORE_LEAP = Key[tuple[int, int] | None]("before_leap", None)
"""If the last file that was read leapt ahead: where the data had ended, and the file's length."""
FILE_S = Key("file_s", 0.0)
"""The length of a watched folder's files, and so how long it is silent between them."""
REPLAY = Key[ReplayProgress | None]("replay", None)
SHED = Key[ShedOrder | None]("shed", None)
SIMULATED = Key("simulated", False)
SPOOL_BUDGET_BYTES = Key("spool_budget_bytes", 0)
LIVE_RUN = Key[LiveRun | None]("live_run", None)
"""None after a replay."""
WAS_LISTENING = Key("was_listening", False)
"""Whether the newest data came from a live stream."""
OUTAGE_TOLD_S = Key[float | None]("outage_told_s", None)
DETECTION_MARK = Key[DetectionMark | None]("detection_mark", None)
HV_PROBLEM = Key("hv_problem", "")


def compiling_s(service: str) -> Key[float]:
    """When a service was last seen compiling."""
    return Key(f"compiling/{service}", 0.0)


HV_SERIES: Key[dict[str, Any] | None] = Key("hv_series", None)
"""The epoch and the settings of the stored H/V windows."""
