"""What receivers hear, and what stays, when the whole record's alerts replace early ones."""

import json
from dataclasses import replace

import pytest

from streamdas.alerts.alert import Alert
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import acknowledge
from streamdas.store.alerting.early_alerts import EarthquakeAlertLog
from streamdas.store.database import Database
from streamdas.store.earthquakes import events

TIME_NS, END_NS = 10**18, 10**18 + 40 * 10**9
EVENT = events.make_id("a", TIME_NS)
SOFT = Alert(
    kind="nonlinear_soil",
    time_ns=TIME_NS,
    severity="warning",
    message="Soft.",
    event_id=EVENT,
    start_m=300,
    end_m=900,
    dvv_percent=-9,
)


class Monitor:
    def __init__(self, folder, looks, final=None):
        self.database = Database.for_cable(folder, "a")
        self.event = events.open_event(self.database, TIME_NS, "epoch", 1)
        self.log = EarthquakeAlertLog(self.database, notify=True)
        for alerts in looks:
            self.log.raise_early(EVENT, alerts, None)
        for _ in range(0 if final is None else 2):  # as after a restart
            self.log.raise_final(EVENT, final, None, END_NS)

    def told(self):
        rows = self.database.rows("SELECT payload FROM notifications ORDER BY id")
        return [json.loads(row[0])["id"].partition("soil-")[2] for row in rows]

    def kept(self):
        batch, rows = outbox.next_batch(self.database), self.database.rows("SELECT * FROM alerts")
        return sorted(map(tuple, rows)), batch and batch.lines


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([{"dvv_percent": -10}], "300m/raised 300m/resolved"),
        ([{"start_m": 325}], "300m/raised 300m/resolved"),
        ([], "300m/raised 300m/resolved"),
        ([{"severity": "critical"}], "300m/raised 300m-2/raised 300m/resolved 300m-2/resolved"),
        ([{"section": "levee"}], "300m/raised 300m-2/raised 300m/resolved 300m-2/resolved"),
        ([{"start_m": 0, "end_m": 5000}], "300m/raised 0m/raised 300m/resolved 0m/resolved"),
        (
            [{}, {"start_m": 2000, "end_m": 2500}],
            "300m/raised 2000m/raised 300m/resolved 2000m/resolved",
        ),
    ],
    ids=["deeper", "moved", "not borne out", "worse", "in a section", "far wider", "one more"],
)
def test_only_news_is_told_and_a_look_leaves_no_trace(tmp_path, changes, expected):
    final = [replace(SOFT, **change) for change in changes]
    looked = Monitor(tmp_path / "looked", [[SOFT], [SOFT]], final)
    waited = Monitor(tmp_path / "waited", [], final)
    for monitor in (looked, waited):
        monitor.log.resolve("nonlinear_soil", 2 * END_NS)

    assert looked.told() == expected.split()
    assert looked.kept() == waited.kept()


def test_an_early_alert_is_listed_and_stays_acknowledged_but_does_not_resolve(tmp_path):
    monitor = Monitor(tmp_path, [[SOFT]])
    monitor.log.expire("nonlinear_soil", 1, END_NS)
    (early,) = monitor.log.active("nonlinear_soil")
    assert "early" in early["message"]
    acknowledge(monitor.database, early["alert_id"])

    monitor.log.raise_final(EVENT, [replace(SOFT, start_m=325)], None, END_NS)

    (final,) = monitor.log.active("nonlinear_soil")
    assert (final["start_m"], final["message"]) == (325, "Soft.")
    assert final["acknowledged_ns"]


def test_the_next_alert_does_not_get_the_row_number_of_a_withdrawn_one(tmp_path):
    monitor = Monitor(tmp_path, [[SOFT]], [])
    monitor.log.raise_alert(replace(SOFT, kind="cable_break"))

    assert monitor.database.value("SELECT rowid FROM alerts") == 2


def test_the_early_alerts_of_an_event_that_fails_stand(tmp_path):
    monitor = Monitor(tmp_path, [[SOFT]])
    monitor.log.keep_orphans()
    assert monitor.kept()[1] is None

    events.fail_event(monitor.database, monitor.event, "a restart interrupted its recording")
    monitor.log.keep_orphans()
    monitor.log.resolve("nonlinear_soil", END_NS)

    assert monitor.told() == ["300m/raised", "300m/resolved"]
    assert len(monitor.kept()[1]) == 2
