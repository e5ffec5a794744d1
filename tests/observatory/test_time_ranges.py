import csv

import pytest

from streamdas.alerts.alert import Alert
from streamdas.block import Gap
from streamdas.store import Store
from streamdas.store.alerting import notifications
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.epochs import newest_epoch_id, note_use
from streamdas.store.runtime import operation
from streamdas.store.runtime.health import add_gap
from streamdas_services.summary import summarise_if_due
from tests.outputs.exporting import command

HOUR_NS = 3600 * 10**9


def test_exports_and_the_report_hold_only_the_range(demo_store, tmp_path, capsys):
    with Store(demo_store) as store:
        ids, times = (list(store.table("events")[name]) for name in ("event_id", "time"))
    span = ("--data", demo_store, "--since", times[2], "--until", times[4])

    for table in ("events", "softening", "source_terms"):
        assert command("export", table, *span) == 0
        rows = csv.DictReader(capsys.readouterr().out.splitlines())
        assert {row["event_id"] for row in rows} == set(ids[2:4])
    assert command("export", "events", "--format", "quakeml", *span) == 0
    assert capsys.readouterr().out.count("<event ") == 2
    assert command("report", "--output", tmp_path / "r.html", *span) == 0
    assert [one for one in ids if f"<td>{one}</td>" in (tmp_path / "r.html").read_text()] == ids[
        2:4
    ]
    assert command("export", "site", *span) != 0
    assert "how things stand now" in capsys.readouterr().err
    assert command("export", "events", *span, "--until", times[1]) != 0
    assert "--since must be before --until" in capsys.readouterr().err


def test_a_day_is_summarised_once_and_an_outage_does_not_read_as_uptime(cable):
    cable.send(0, 1)
    database, midnight_ns = cable.service.database, cable.start_ns + 10 * 10**9
    note_use(database, newest_epoch_id(database), False, cable.start_ns)
    operation.beat(database, "adapter", midnight_ns + 18 * HOUR_NS)  # and then it stopped
    for origin, first_h, end_h in (("source", 1, 3), ("events", 2, 4)):
        span_ns = {
            "start_ns": midnight_ns + first_h * HOUR_NS,
            "end_ns": midnight_ns + end_h * HOUR_NS,
        }
        add_gap(database, Gap(reason="", **span_ns), origin)
    alert = Alert(
        kind="data_stalled", time_ns=midnight_ns + 18 * HOUR_NS, severity="critical", message=""
    )
    AlertLog(database, notify=False).raise_alert(alert)

    for hours in (0, 12, 24, 25, 26):
        summarise_if_due(database, "daily", midnight_ns + hours * HOUR_NS)

    (sent,) = notifications.queued(database)
    figures = sent["summary"]
    assert sent.keys() >= notifications.test_notification("cable").keys()
    assert figures["uptime_percent"] == pytest.approx(100 * 15 / 24)
    assert (figures["gaps"], figures["events"], figures["unresolved"]) == (
        2,
        0,
        {"data_stalled": 1},
    )
    assert figures["places_ready"] == 0 and "62.5 %" in sent["message"]
