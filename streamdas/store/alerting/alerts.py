"""The one way to an alert: give `AlertLog` the evidence, and it does what follows."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.alerts.evidence import AllClear, Finding, GroundState
from streamdas.alerts.kinds import KINDS, Ending
from streamdas.errors import StoreError
from streamdas.soil.result import Softening
from streamdas.store.alerting import evidence
from streamdas.store.alerting.evidence import FAILED, Touched
from streamdas.store.alerting.listing import WITHDRAWN, AlertRow, describe
from streamdas.store.alerting.notifications import test_notification
from streamdas.store.alerting.rows import WATCHED_NS, AlertRows
from streamdas.store.database import Database

__all__ = ["BY_A_PERSON", "AlertLog", "acknowledge", "describe", "test_notification"]

BY_A_PERSON = "by a person"
"""The outcome of an alert that `resolve_by_person` has ended."""
_MILLISECOND_NS = 10**6  # the finest that an id tells apart


class AlertLog:
    """Each call is one transaction, or part of the caller's. Making it twice changes nothing."""

    def __init__(self, database: Database, *, notify: bool) -> None:
        self._database, self._rows = database, AlertRows(database, notify=notify)

    def active(self, kind: str, subject: str | None = None) -> list[AlertRow]:
        sql = (
            "SELECT * FROM alerts WHERE kind = ? AND resolved_ns IS NULL "
            "AND subject = ifnull(?, subject) ORDER BY time_ns"
        )
        return [dict(row) for row in self._database.rows(sql, kind, subject)]

    def as_of(self, kind: str, time_ns: int) -> AlertRow | None:
        """The last alert of a kind that was raised before a time, as it is now."""
        sql = (
            "SELECT * FROM alerts WHERE kind = ? AND time_ns < ? AND outcome IS NOT ? "
            "ORDER BY time_ns DESC LIMIT 1"
        )
        row = self._database.row(sql, kind, time_ns, WITHDRAWN)
        return None if row is None else dict(row)

    # Conditions of the cable and the monitor

    def raise_alert(self, alert: Alert, epoch_id: str | None = None, subject: str = "") -> bool:
        """A condition is bad. Gives whether that was not known.

        With the epoch, its stretch gets coordinates. Each subject has alerts of its own.
        """
        if KINDS[alert.kind].ending is Ending.ALL_CLEAR and any(
            (row["severity"], row["start_m"]) == (alert.severity, alert.start_m)
            for row in self.active(alert.kind, subject)
        ):
            return False
        with self._changing() as touched:
            time_ns = self._in_order(alert.kind, subject, alert.time_ns)
            finding = Finding(alert=replace(alert, time_ns=time_ns), epoch_id=epoch_id)
            touched += evidence.add(self._database, finding, subject)
        return bool(touched)

    def resolve(self, kind: str, time_ns: int, subject: str = "", outcome: str = "cleared") -> None:
        """A condition is good. Never call it for one that is merely not known to be bad."""
        if self.active(kind, subject):
            with self._changing() as touched:
                time_ns = self._in_order(kind, subject, time_ns)
                clear = AllClear(kind=kind, time_ns=time_ns, outcome=outcome)
                touched += evidence.add(self._database, clear, subject)

    # Earthquakes

    def take_earthquake(
        self,
        event_id: str,
        alerts: list[Alert],
        epoch_id: str | None,
        softening: Softening | None = None,
    ) -> None:
        """All that an earthquake shows, in place of whatever it was taken to show before.

        Its softening gives the state of the ground, which can resolve earlier earthquakes' alerts.
        """
        database, baseline_ns = self._database, int(softening.baseline_ns) if softening else 0
        with self._changing() as touched:
            touched += evidence.forget_results(database, event_id)
            for alert in alerts:
                touched += evidence.add(database, _finding(alert, epoch_id, baseline_ns, False))
            if softening is not None and np.isfinite(softening.state_percent).any():
                state = GroundState(
                    time_ns=int(softening.time_ns),
                    distance_m=softening.distance_m,
                    state_percent=softening.state_percent,
                    std_percent=softening.state_std_percent,
                    baseline_ns=baseline_ns,
                )
                touched += evidence.add(database, state, event_id=event_id)
            self._rows.update(touched)
            self._rows.withdraw_old(event_id)
            touched.clear()

    def take_early_look(self, alerts: list[Alert], epoch_id: str | None, baseline_ns: int) -> None:
        """What a record shows while it is still open. A later look adds to it."""
        with self._changing() as touched:
            for alert in alerts:
                finding = _finding(alert, epoch_id, baseline_ns, True)
                touched += evidence.add(self._database, finding)

    def take_ground_state(self, state: GroundState) -> None:
        """A measurement between earthquakes. It is kept only while a soil alert stands."""
        soil = (name for name, kind in KINDS.items() if kind.ending is Ending.RECOVERY)
        if np.isfinite(state.state_percent).any() and any(map(self.active, soil)):
            with self._changing() as touched:
                touched += evidence.add(self._database, state)

    def take_failure(self, event_id: str, onset_ns: int, reason: str) -> None:
        """An earthquake was not analysed in full. What its early looks showed stands."""
        database = self._database
        message = f"An earthquake could not be analysed, so its effect is not fully known: {reason}"
        alert = Alert(
            kind=FAILED, severity="warning", message=message, time_ns=onset_ns, event_id=event_id
        )
        with self._changing() as touched:
            touched += evidence.revise(database, event_id, is_early=False)
            known = evidence.findings_of(database, event_id)
            if not any(one.alert.kind == FAILED and not one.cleared_ns for one in known):
                touched += evidence.add(database, Finding(alert=alert))

    def take_success(self, event_id: str) -> None:
        """An earthquake has been analysed in full."""
        with self._changing() as touched:
            touched += evidence.revise(self._database, event_id, cleared_ns=time.time_ns())

    def take_quiet(self, watched_ns: int) -> None:
        """Every earthquake up to this data time has been detected and analysed."""
        kinds = (name for name, kind in KINDS.items() if kind.ending is Ending.QUIET)
        due = [row for kind in kinds for row in self.active(kind)]
        if due := [row for row in due if row["held_until_ns"] <= watched_ns]:
            with self._changing() as touched:
                # No further than is needed, so that one wrong time stamp cannot end later alerts.
                times_ns = [WATCHED_NS.read(self._database), *(row["held_until_ns"] for row in due)]
                WATCHED_NS.write(self._database, max(times_ns))
                touched += [Touched(row["kind"], "", row["held_until_ns"]) for row in due]

    # Review

    def withdraw_event(self, event_id: str) -> None:
        """Leave the alerts as if the earthquake had never been. Its evidence is kept."""
        with self._changing() as touched:
            touched += evidence.set_withdrawn(self._database, event_id, True)
            self._rows.withdraw_old(event_id)

    def restore_event(self, event_id: str) -> None:
        """Undo `withdraw_event`."""
        with self._changing() as touched:
            touched += evidence.set_withdrawn(self._database, event_id, False)

    def resolve_by_person(self, alert_id: str, time_ns: int | None = None) -> None:
        """End an alert on somebody's word. A later finding raises a new one."""
        with self._changing() as touched:
            row = _row(self._database, alert_id)
            if row["resolved_ns"] is None:
                clear = AllClear(
                    kind=row["kind"],
                    time_ns=row["last_ns"],
                    start_m=row["start_m"],
                    end_m=row["end_m"],
                    outcome=BY_A_PERSON,
                    resolved_ns=time_ns or time.time_ns(),
                )
                touched += evidence.add(self._database, clear, row["subject"])

    def reopen(self, alert_id: str) -> None:
        """Undo `resolve_by_person`."""
        with self._changing() as touched:
            row = _row(self._database, alert_id)
            if row["outcome"] != BY_A_PERSON:
                raise StoreError(f"{alert_id} was not resolved by a person")
            for one in evidence.read(self._database, row["kind"], row["subject"], row["time_ns"]):
                if isinstance(one, AllClear) and one.resolved_ns == row["resolved_ns"]:
                    touched += evidence.withdraw_all_clear(self._database, one, row["subject"])

    @contextmanager
    def _changing(self) -> Iterator[list[Touched]]:
        touched: list[Touched] = []
        with self._database.transaction():
            yield touched
            self._rows.update(touched)

    def _in_order(self, kind: str, subject: str, time_ns: int) -> int:
        """The wall clock can step back, but what is seen later is still the newer evidence."""
        if not KINDS[kind].by_wall_clock:
            return time_ns
        latest_ns = evidence.latest_ns(self._database, kind, subject)
        return max(time_ns, latest_ns + _MILLISECOND_NS) if latest_ns else time_ns


def acknowledge(database: Database, alert_id: str, *, undo: bool = False) -> None:
    """Mark an alert as seen. It is unmarked if a live monitor finds it more severe."""
    sql = (
        "UPDATE alerts SET acknowledged_ns = CASE WHEN NOT ? THEN ifnull(acknowledged_ns, ?) END "
        "WHERE alert_id = ?"
    )
    database.execute(sql, undo, time.time_ns(), _row(database, alert_id)["alert_id"])


def _row(database: Database, alert_id: str) -> AlertRow:
    sql = "SELECT * FROM alerts WHERE ?1 IN (alert_id, told_as) ORDER BY alert_id != ?1"
    if (row := database.row(sql, alert_id)) is None:
        raise StoreError(f"there is no alert {alert_id!r}")
    return dict(row)


def _finding(alert: Alert, epoch_id: str | None, baseline_ns: int, is_early: bool) -> Finding:
    is_of_soil = KINDS[alert.kind].ending is Ending.RECOVERY
    return Finding(
        alert=alert, epoch_id=epoch_id, baseline_ns=baseline_ns * is_of_soil, is_early=is_early
    )
