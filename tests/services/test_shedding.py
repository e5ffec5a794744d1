import time

from streamdas.store.database import Database
from streamdas.store.runtime.operation import ServiceState
from streamdas_services.runtime.shedding import Shedder, shed_services


def detection(lag_s, idle_s=0):
    return ServiceState("events", "running", 0, idle_s, lag_s)


def for_a_while(shedder, state):
    return [shedder.update(state) for _ in range(10)][-1]


def test_site_work_waits_first_then_noise_work_until_detection_has_caught_up(tmp_path):
    with Database.for_cable(tmp_path, "a") as database:
        shedder, shed = Shedder(database, limit_s=30), []
        for lag_s in (20, 40, 70, 20, 5):
            for_a_while(shedder, detection(lag_s))
            shed.append(shed_services(database))

    everyone = ["site", "noise", "hv"]
    assert shed == [[], ["site"], everyone, everyone, []]


def test_nobody_waits_for_a_dead_detector_or_on_a_dead_watch_service(tmp_path, monkeypatch):
    with Database.for_cable(tmp_path, "a") as database:
        shedder = Shedder(database, limit_s=30)
        assert for_a_while(shedder, detection(500, idle_s=60)) == []
        assert shedder.update(detection(500)) == []  # as yet only a burst
        assert for_a_while(shedder, detection(500))

        later_s = time.time() + 60
        monkeypatch.setattr(time, "time", lambda: later_s)
        assert shed_services(database) == []
