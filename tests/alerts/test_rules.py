"""What raises, escalates and resolves an alert, and what receivers hear of it."""

import sqlite3
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

from streamdas.alerts.alert import Alert
from streamdas.alerts.kinds import KINDS
from streamdas.soil.result import Softening
from streamdas.store.alerting import listing, outbox
from streamdas.store.alerting.alerts import acknowledge
from streamdas.store.alerting.rows import alert_id_of
from streamdas.store.database import FILE_NAME
from streamdas.store.migration import schema_of

DAY_S = 86_400
AT_M = np.arange(12.5, 5000, 25)


def test_the_manual_lists_every_kind():
    page = (Path(__file__).parents[2] / "docs/reference/alerts.md").read_text()
    assert [name for name in KINDS if f"| `{name}` |" not in page] == []


def test_a_hundred_aftershocks_on_soft_ground_are_one_alert_with_its_history(desk):
    draw = np.random.default_rng(0)
    desk.shake(0, {"dvv_percent": -20.0, "severity": "critical"}, {"kind": "strong_shaking"})
    for time_s in range(200, 3800, 36):
        start_m, end_m = (25.0 * draw.integers(low, low + 8) for low in (8, 32))
        where = {"start_m": start_m, "end_m": end_m}
        kind = str(draw.choice(["nonlinear_soil", "possible_softening", "soil_unknown"]))
        desk.log.take_quiet(desk.ns(time_s))
        desk.shake(time_s, where | {"kind": kind}, where | {"kind": "strong_shaking"})
        desk.measure(time_s + 1, draw.normal(-5, 1), std=1)

    (soft,) = [one for one in desk.alerts() if one["kind"] != "strong_shaking"]
    assert (soft["dvv_percent"], soft["resolved_ns"]) == (-20, None)
    assert (soft["start_m"], soft["end_m"]) == (200, 975)
    history = listing.history_of(desk.database, soft["alert_id"])
    assert len(history) > 20 and [one.change for one in history if one.is_news] == ["raised"]
    desk.log.take_quiet(desk.ns(3 * 3600))
    desk.measure(DAY_S, 0)
    assert len(desk.sent()) <= 7 and desk.alerts("active") == []


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ({"dvv_percent": -11.0, "end_m": 1000.0}, []),
        ({"dvv_percent": -14.0}, ["worsened"]),
        ({"severity": "critical", "start_m": 0.0, "end_m": 2000.0}, ["worsened"]),
        ({"end_m": 2000.0}, ["spread"]),
        ({"section": "levee"}, ["spread"]),
        ({"start_m": 2000.0, "end_m": 2500.0}, ["raised"]),
    ],
)
@pytest.mark.parametrize("is_same_event", [True, False])
def test_a_notice_only_when_it_worsens_or_spreads(desk, later, expected, is_same_event):
    desk.shake(0, {})
    for _ in range(2):
        desk.shake(0, {}, later) if is_same_event else desk.shake(60, later)

    assert desk.told() == ["raised", *expected]
    assert len({one["id"] for one in desk.sent()}) == len(desk.sent())
    assert max(one["end_m"] for one in desk.alerts("active")) == later.get("end_m", 900)


def test_what_was_acknowledged_is_so_no_longer_when_it_turns_critical(desk):
    desk.shake(0, {})
    acknowledge(desk.database, desk.alerts()[0]["alert_id"])
    desk.shake(60, {"end_m": 2000.0})
    assert desk.alerts()[0]["acknowledged_ns"]
    desk.shake(120, {"severity": "critical"})
    assert desk.alerts()[0]["acknowledged_ns"] is None


@pytest.mark.parametrize(
    ("state", "resolves"),
    [
        ({"percent": -0.5}, True),
        ({"percent": -5}, False),
        ({"percent": np.nan}, False),
        ({"percent": 0, "std": 3}, False),
        ({"percent": np.where(AT_M < 500, 0, np.nan)}, False),
        ({"percent": np.where(AT_M < 750, 0, -20)}, False),
        ({"percent": 0, "baseline_ns": 7}, False),
        ({"percent": 0, "time_s": -60}, False),
    ],
    ids=["back", "soft", "unknown", "vague", "mostly unknown", "part soft", "reset", "earlier"],
)
def test_only_a_later_state_against_the_same_baseline_resolves_a_soil_alert(desk, state, resolves):
    desk.shake(0, {"dvv_percent": -20.0})
    desk.shake(DAY_S / 2)  # an aftershock that shows nothing
    desk.measure(**{"time_s": DAY_S} | state)

    (alert,) = desk.alerts()
    assert alert["outcome"] == ("recovered" if resolves else None)
    assert ("baseline replaced" in alert["message"]) == ("baseline_ns" in state)


def test_softening_against_a_new_baseline_is_not_swallowed_by_the_old_alert(desk):
    desk.shake(0, {"dvv_percent": -20.0})
    nothing = dict.fromkeys(("dvv_percent", "dvv_std_percent", "peak_strain"), AT_M * np.nan)
    nothing |= dict.fromkeys(("reference_strain", "shaking_ratio", "references", "unknown"), AT_M)
    later = Softening(
        time_ns=desk.ns(DAY_S), library_id="", distance_m=AT_M, baseline_ns=7, **nothing
    )
    desk.log.take_earthquake(desk.event(DAY_S), [desk.finding(DAY_S)], None, later)

    assert [one["outcome"] for one in desk.alerts()] == ["baseline replaced", None]
    assert desk.told() == ["raised", "raised", "resolved"]


def test_a_possible_softening_gives_way_to_a_sure_one_and_is_not_raised_under_it(desk):
    for time_s, kind in enumerate(["possible_softening", "nonlinear_soil", "possible_softening"]):
        desk.shake(60 * time_s, {"kind": kind})

    found = [(one["kind"], one["outcome"]) for one in desk.alerts()]
    assert found == [("possible_softening", "superseded"), ("nonlinear_soil", None)]
    assert desk.sent()[-1]["message"].startswith("Not over")


def test_a_finding_between_two_alerts_joins_them(desk):
    desk.shake(0, {}, {"start_m": 2000.0, "end_m": 2500.0})
    desk.shake(60, {"start_m": 800.0, "end_m": 2100.0})

    assert [(one["start_m"], one["end_m"]) for one in desk.alerts("active")] == [(300, 2500)]
    assert desk.told() == ["raised", "raised", "spread", "resolved"]


def test_shaking_ends_only_when_the_data_after_it_has_been_watched(desk):
    desk.shake(0, {"kind": "strong_shaking"})
    desk.log.take_quiet(desk.ns(119))
    assert desk.alerts("active")
    desk.log.take_quiet(desk.ns(10**9))  # a wrong time stamp
    assert desk.alerts()[0]["resolved_ns"] == desk.ns(120)

    desk.shake(DAY_S, {"kind": "strong_shaking"})
    assert desk.alerts("active")


def test_a_failed_analysis_stands_until_each_of_its_events_is_analysed(desk):
    for time_s in (0, 0, 60, DAY_S):
        desk.log.take_failure(desk.event(time_s), desk.ns(time_s), "a fault")
    desk.log.take_quiet(desk.ns(2 * DAY_S))
    desk.log.take_success(desk.event(0))
    assert desk.told() == ["raised", "raised"]

    desk.log.take_success(desk.event(60))
    assert [one["outcome"] for one in desk.alerts()] == ["analysed", None]


def test_a_second_nearer_cut_moves_the_alert(desk):
    cut = Alert(kind="cable_break", time_ns=desk.ns(0), severity="critical", message="Cut.")
    far, near = replace(cut, start_m=800, end_m=999), replace(cut, start_m=750, end_m=999)
    for alert in [far, replace(near, time_ns=desk.ns(60))] * 2:  # again, as after a restart
        desk.log.resolve("cable_break", desk.ns(-10))
        desk.log.raise_alert(alert)

    assert [(one["start_m"], one["resolved_ns"]) for one in desk.alerts()] == [(750, None)]
    assert desk.told() == ["raised", "moved"]


def test_the_wall_clock_stepping_back_keeps_no_alert_from_ending_or_returning(desk):
    full = Alert(kind="disk_low", time_ns=desk.ns(100), severity="critical", message="Full.")
    desk.log.raise_alert(full)
    desk.log.resolve("disk_low", desk.ns(50))
    desk.log.raise_alert(replace(full, time_ns=desk.ns(60)))

    assert desk.told() == ["raised", "resolved", "raised"]


@pytest.mark.parametrize(
    ("final", "expected"),
    [
        ([{"dvv_percent": -10.0}], "raised resolved"),
        ([{"start_m": 325.0}], "raised resolved"),
        ([], "raised withdrawn"),
        ([{"severity": "critical"}], "raised worsened resolved"),
        ([{"start_m": 0.0, "end_m": 5000.0}], "raised spread resolved"),
        ([{"start_m": 2000.0, "end_m": 2500.0}], "raised raised withdrawn resolved"),
    ],
    ids=["deeper", "moved", "not borne out", "worse", "far wider", "elsewhere"],
)
def test_an_early_look_is_told_at_once_and_changes_no_result(desks, final, expected):
    looked, waited = desks(), desks()
    for _ in range(2):
        looked.log.take_early_look([looked.finding(0)], None, 0)
    assert "early" in looked.sent()[0]["message"] and outbox.next_batch(looked.database) is None
    for desk in (looked, looked, waited):
        desk.shake(0, *final)
    for desk in (looked, waited):
        desk.measure(DAY_S, 0)

    assert looked.told() == expected.split()
    assert looked.sent()[-1]["alert_id"] in [one["alert_id"] for one in looked.sent()[:-1]]
    assert looked.alerts() == waited.alerts()
    assert outbox.next_batch(looked.database) == outbox.next_batch(waited.database)


def test_the_early_alerts_of_an_event_that_fails_stand(desk):
    desk.log.take_early_look([desk.finding(0)], None, 0)
    desk.log.take_failure(desk.event(0), desk.ns(0), "a restart interrupted its recording")

    assert [one["kind"] for one in desk.alerts("active")] == ["analysis_failed", "nonlinear_soil"]
    written = [line.partition(",")[0] for line in outbox.next_batch(desk.database).lines]
    assert written == ["alerts", "alert_changes"] * 2


@pytest.mark.parametrize("rejected_s", [0, 60, 2 * DAY_S])
def test_withdrawing_an_event_gives_the_alerts_of_a_cable_that_never_had_it(desks, rejected_s):
    had, never = desks(), desks()
    for time_s, finding in ((0, {}), (60, {"end_m": 2000.0}), (2 * DAY_S, {})):
        for desk in (had, never)[: 1 + (time_s != rejected_s)]:
            desk.shake(time_s, finding)
        for desk in (had, never):
            desk.measure(DAY_S, 0) if time_s == 60 else None
    first = had.alerts()

    had.log.withdraw_event(had.event(rejected_s))
    assert had.alerts() == never.alerts() != first
    had.log.restore_event(had.event(rejected_s))
    assert had.alerts() == first


def test_a_person_resolves_one_alert_and_can_undo_it(desk):
    desk.shake(0, {}, {"start_m": 2000.0, "end_m": 2500.0})
    first = desk.alerts()
    desk.log.resolve_by_person(first[0]["alert_id"])
    desk.shake(0, {}, {"start_m": 2000.0, "end_m": 2500.0})  # analysed again
    assert [one["outcome"] for one in desk.alerts()] == ["by a person", None]

    desk.log.reopen(first[0]["alert_id"])
    assert desk.alerts() == first
    assert desk.told() == ["raised", "raised", "resolved", "reopened"]


def test_the_alerts_that_the_first_format_left_standing_become_one_without_a_flood(desk):
    desk.database.close()
    (path := desk.folder / FILE_NAME).unlink()
    with closing(sqlite3.connect(path, isolation_level=None)) as old:
        old.executescript(schema_of(1))
        old.execute("""INSERT INTO meta VALUES ('cable', '"a"')""")
        for time_s in range(0, 3840, 60):
            row = asdict(desk.finding(time_s)) | {
                "alert_id": alert_id_of("a", desk.finding(time_s))
            }
            names, marks = ", ".join(row), ", ".join("?" * len(row))
            old.execute(f"INSERT INTO alerts ({names}) VALUES ({marks})", [*row.values()])
        old.executescript(
            f"PRAGMA application_id = {int.from_bytes(b'SDAS')}; PRAGMA user_version = 1"
        )
    desk.restart()
    assert len(desk.alerts("active")) == 64

    desk.shake(4000, {})
    assert (len(desk.alerts()), len(desk.alerts("active")), desk.told()) == (64, 1, [])
    desk.measure(DAY_S, 0)
    assert desk.told() == ["resolved"]
