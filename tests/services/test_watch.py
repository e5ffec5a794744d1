"""The alerts about the monitor itself, on a clock that the test moves."""

import time

import pytest

from streamdas import Settings
from streamdas.block import Gap
from streamdas.store.alerting import notifications
from streamdas.store.alerting.listing import list_alerts
from streamdas.store.earthquakes import events
from streamdas.store.runtime import keys, operation
from streamdas.store.runtime.health import add_gap
from streamdas_services.runtime.service import Job, Service
from streamdas_services.runtime.soundness import problems
from streamdas_services.watch import Watch

DATA_NS = 10**18
ALL = ("adapter", "events", "noise", "health", "analysis")


class Monitor:
    def __init__(self, folder, monkeypatch):
        self.folder, self.now_s, self.data_s = folder, 1.8e9, 0
        for clock in ("time", "monotonic"):
            monkeypatch.setattr(time, clock, lambda: self.now_s)
        monkeypatch.setattr(time, "time_ns", lambda: round(self.now_s * 1e9))
        self.start()

    def start(self, replay=False, **settings):
        self.job = Job(folder=self.folder, settings=Settings(**settings), replay=replay)
        self.service = Service("watch", self.job)
        self.database = self.service.database
        operation.note_start(self.database, "watch", is_live=not replay)

    def run(self, seconds, working=ALL):
        """Data comes if the adapter works. The watch service is restarted every few seconds."""
        for second in range(seconds):
            self.now_s += 1
            self.data_s += "adapter" in working
            for name in {*ALL, *working, "watch"}:
                has_data = name in working and name != "analysis"
                operation.beat(self.database, name, self.data_ns if has_data else None)
            if second % 7 == 0:
                self.watch = Watch(self.service)
            self.watch.check()

    @property
    def data_ns(self):
        return DATA_NS + self.data_s * 10**9

    def told(self):
        return [(one["kind"], one["state"]) for one in notifications.queued(self.database)]

    def active(self):
        return [row["kind"] for row in list_alerts(self.database, "active")]


def but(*names):
    return [name for name in ALL if name not in names]


@pytest.fixture
def monitor(tmp_path, monkeypatch):
    (monitor := Monitor(tmp_path, monkeypatch)).run(5)
    assert (monitor.told(), problems(monitor.database, Settings())) == ([], [])
    return monitor


def test_a_silent_feed_is_one_alert_on_time_which_only_data_ends(monitor):
    adapter = Service("adapter", monitor.job)
    adapter.beat(monitor.data_ns)
    monitor.run(30, [])
    assert monitor.told() == []
    monitor.run(1, [])
    assert monitor.active() == ["data_stalled"]

    adapter.beat(monitor.data_ns + 10**8, is_new=False)  # it gives out what it held back
    monitor.run(40, [])
    monitor.start(watch={"stalled_s": 3600, "blind_s": 3600})
    monitor.run(5, [])
    assert monitor.active().count("data_stalled") == 1
    monitor.run(2)
    assert [state for kind, state in monitor.told() if kind == "data_stalled"] == [
        "raised",
        "resolved",
    ]


@pytest.mark.parametrize("fault", ["stopped", "failing on one block"])
def test_a_detector_that_gets_no_further_is_critical_within_30_s(monitor, fault):
    reached_ns = monitor.data_ns
    for turn in range(5):
        # After each crash it starts from its checkpoint, and comes as far as before.
        at_ns = None if fault == "stopped" else reached_ns - turn % 2 * 3 * 10**9
        operation.beat(monitor.database, "events", at_ns)
        monitor.run(5, but("events"))

    (alert,) = list_alerts(monitor.database)
    assert (alert["kind"], alert["severity"]) == ("not_detecting", "critical")
    assert problems(monitor.database, Settings())
    monitor.run(2)
    assert monitor.told() == [("not_detecting", "raised"), ("not_detecting", "resolved")]


def test_a_detector_that_compiles_is_given_time(monitor):
    for _ in range(10):
        keys.compiling_s("events").write(monitor.database, monitor.now_s)
        monitor.run(10, but("events"))
    assert monitor.told() == []


def test_each_service_has_its_own_lag_and_one_that_is_removed_has_none(monitor):
    hv = {"seismometer": "station.mseed", "counts_per_m_s": 1e9}
    monitor.start(hv=hv, watch={"behind_s": 20})
    monitor.run(1, [*ALL, "hv"])
    monitor.run(30)
    monitor.run(30, but("noise"))
    assert [row["message"].split()[1] for row in list_alerts(monitor.database)] == ["hv", "noise"]

    monitor.start(watch={"behind_s": 20})
    monitor.run(1, but("noise"))
    assert [row["outcome"] for row in list_alerts(monitor.database)] == [
        "no longer configured",
        None,
    ]
    monitor.start(replay=True, watch={"behind_s": 20})
    monitor.run(1)
    assert monitor.active() == []


def test_an_outage_is_told_as_one_and_not_as_lag(monitor):
    before_ns = monitor.data_ns
    monitor.now_s, monitor.data_s = monitor.now_s + 3600, monitor.data_s + 3600
    assert "the adapter service is silent" in problems(monitor.database, Settings())
    monitor.start()
    monitor.run(1, [])
    assert "for 60 min" in list_alerts(monitor.database, "active")[0]["message"]

    add_gap(monitor.database, Gap(start_ns=before_ns, end_ns=monitor.data_ns, reason=""), "source")
    monitor.run(20, but("noise"))

    assert monitor.told() == [("monitor_outage", "raised"), ("monitor_outage", "resolved")]


def test_analysis_is_behind_by_how_long_an_event_has_waited_not_by_its_age(monitor):
    onset_ns = monitor.data_ns - 10**16
    events.open_event(monitor.database, onset_ns, "epoch", 1)
    events.queue_event(monitor.database, onset_ns, 1)
    monitor.start(watch={"behind_s": 20})
    monitor.run(15)
    assert monitor.active() == []
    monitor.run(15)
    assert monitor.active() == ["falling_behind"]
