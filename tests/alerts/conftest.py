import numpy as np
import pytest

from streamdas.alerts.alert import Alert
from streamdas.alerts.evidence import GroundState
from streamdas.store.alerting import listing, notifications
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import make_id

START_NS = 10**18
DISTANCES_M = np.arange(12.5, 5000, 25)


class Desk:
    """A store's alerts, with times in seconds."""

    def __init__(self, folder):
        self.folder, self.database = folder, Database.for_cable(folder, "a")
        self.log = AlertLog(self.database, notify=True)

    def restart(self):
        self.database.close()
        self.__init__(self.folder)

    @staticmethod
    def ns(time_s):
        return START_NS + round(time_s * 10**9)

    def event(self, time_s):
        return make_id("a", self.ns(time_s))

    def finding(self, time_s, kind="nonlinear_soil", **changes):
        usual = {"severity": "warning", "message": "Bad.", "start_m": 300.0, "end_m": 900.0}
        usual["dvv_percent"] = -9.0 if kind == "nonlinear_soil" else None
        when = {"time_ns": self.ns(time_s), "event_id": self.event(time_s)}
        return Alert(kind=kind, **when, **usual | changes)

    def shake(self, time_s, *findings):
        """Each finding is what differs from the usual one."""
        alerts = [self.finding(time_s, **one) for one in findings]
        self.log.take_earthquake(self.event(time_s), alerts, None)

    def measure(self, time_s, percent, std=0.5, baseline_ns=0):
        state = GroundState(
            time_ns=self.ns(time_s),
            distance_m=DISTANCES_M,
            state_percent=np.broadcast_to(percent, DISTANCES_M.shape),
            std_percent=np.full(len(DISTANCES_M), std),
            baseline_ns=baseline_ns,
        )
        self.log.take_ground_state(state)

    def alerts(self, which="all"):
        return listing.list_alerts(self.database, which)

    def sent(self):
        return notifications.queued(self.database)

    def told(self):
        return [one["change"] for one in self.sent()]


@pytest.fixture
def desks(tmp_path):
    made = []

    def make():
        made.append(Desk(tmp_path / str(len(made))))
        return made[-1]

    yield make
    for one in made:
        one.database.close()


@pytest.fixture
def desk(desks):
    return desks()
