"""Who gives way when detection cannot keep up: the site service first, then those of the noise.

They only wait. Afterwards they catch up from the spool, so nothing is lost unless it has run out.
"""

import time
from collections import deque

from streamdas.store.database import Database
from streamdas.store.runtime import keys
from streamdas.store.runtime.operation import ServiceState

_ORDER = (("site",), ("noise", "hv"))
_LOOKS = 10  # at the lag, so that a burst of data is no overload
_WORKING_S = 10.0  # a detector that is stuck or dead would gain nothing
_VALID_S = 10.0  # should the watch service die, nobody waits for ever


class Shedder:
    """The watch service's side."""

    def __init__(self, database: Database, limit_s: float) -> None:
        self._database, self._limit_s = database, limit_s
        self._level = 0
        self._lags_s = deque([0.0], _LOOKS)

    def update(self, detection: ServiceState | None) -> list[str]:
        """Each `limit_s` of lag sheds one more level, until the lag is nearly gone."""
        is_working = detection is not None and detection.idle_s < _WORKING_S
        lag_s = (detection.lag_s or 0) if detection and is_working else 0
        self._lags_s.append(lag_s - keys.FILE_S.read(self._database))
        lag_s, before = min(self._lags_s), self._level
        self._level = max(before, int(lag_s / self._limit_s)) if lag_s > self._limit_s / 4 else 0
        names = [name for group in _ORDER[: self._level] for name in group]
        if names or before:
            keys.SHED.write(self._database, {"services": names, "until_s": time.time() + _VALID_S})
        return names


def shed_services(database: Database) -> list[str]:
    order = keys.SHED.read(database)
    return order["services"] if order and time.time() < order["until_s"] else []
