"""Bringing the alerts table into line with the evidence, and announcing what has changed."""

import json
import re
from dataclasses import asdict
from itertools import count

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.alerts.kinds import family_of
from streamdas.alerts.news import news_in, worst_told
from streamdas.alerts.rules import SEQUENCE_NS, Standing, are_near, derive, rank, stretch_of
from streamdas.metrics.points import alert_change_line, alert_line
from streamdas.store.alerting import evidence, notifications, outbox
from streamdas.store.alerting.listing import COLUMNS, COORDINATES, WITHDRAWN, AlertRow, history_of
from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import naming
from streamdas.store.earthquakes.events import make_id
from streamdas.store.epochs import coordinates_at
from streamdas.store.keys import Key

WATCHED_NS = Key("alerts/watched_ns", 0)
"""Every earthquake up to then has been analysed."""

_WHY = {
    WITHDRAWN: "Withdrawn, as the evidence for it no longer stands. It said: ",
    "merged": "Not over: it is now part of a wider alert. It said: ",
    "superseded": "Not over: an alert of softened soil has taken its place. It said: ",
    "baseline replaced": "Not known to be over: baseline replaced. It said: ",
}


def alert_id_of(cable: str, alert: Alert, subject: str = "") -> str:
    place = "" if alert.start_m is None else f"-{alert.start_m:.0f}m"
    about = re.sub(r"[^A-Za-z0-9]+", "-", f"-{subject}").rstrip("-")
    return f"{make_id(cable, alert.time_ns)}-{alert.kind}{place}{about}"


class AlertRows:
    """Call it inside a transaction."""

    def __init__(self, database: Database, *, notify: bool) -> None:
        self._database, self._notify = database, notify

    def update(self, touched: list[evidence.Touched]) -> None:
        since: dict[tuple[str, str], int] = {}
        for one in touched:
            key = family_of(one.kind)[0], one.subject
            since[key] = min(since.get(key, one.time_ns), one.time_ns)
        for (kind, subject), time_ns in since.items():
            self._update(kind, subject, time_ns)

    def withdraw_old(self, event_id: str) -> None:
        """An event's alerts that format 1 closed, and that no evidence has claimed since."""
        for row in self._select("event_id = ? AND last_ns IS NULL", event_id):
            self._withdraw(row, row["time_ns"])

    def send_inherited(self) -> None:
        """Give the alerts that format 1 left standing their first point in `alert_changes`."""
        for row in self._select(
            "resolved_ns IS NULL AND point IS NULL AND NOT EXISTS "
            "(SELECT 1 FROM alert_history WHERE alert_history.told_as = alerts.told_as)"
        ):
            self._send_point(row, row["start_m"])
            self._set(row["alert_id"], {"point": row["point"]})

    def _update(self, kind: str, subject: str, changed_ns: int) -> None:
        database, since_ns = self._database, changed_ns
        while True:  # back to a time at which none of them stood
            rows = self._standing_since(kind, subject, since_ns)
            first_ns = min((row["time_ns"] for row in rows), default=since_ns)
            if first_ns >= since_ns:
                break
            since_ns = first_ns
        known = evidence.read(database, kind, subject, since_ns - SEQUENCE_NS)
        derived: dict[str, Standing] = {}
        for standing in derive(known, WATCHED_NS.read(database), since_ns):
            first = alert_id_of(database.cable, standing.findings[0].alert, subject)
            names = (first + f"-{number}" * (number > 1) for number in count(1))
            derived[next(name for name in names if name not in derived)] = standing
        own = {name: next(iter(self._select("alert_id = ?", name)), None) for name in derived}
        spare = [row for row in rows if row["alert_id"] not in derived]
        for name, standing in derived.items():
            if own[name] is None and (row := _continued_by(standing, spare)):
                spare.remove(row)
                own[name] = row
        # What stands is told before what it has replaced, so that no all-clear comes between.
        for name, standing in sorted(derived.items(), key=lambda one: one[1].outcome is not None):
            self._write(own[name], self._columns(name, subject, standing), standing, changed_ns)
        standing_for = {name for one in derived.values() for name in one.event_ids}
        for row in spare:
            if row["event_id"] in standing_for and not history_of(database, row["alert_id"]):
                self._fold_in(row, changed_ns)
            else:
                self._withdraw(row, changed_ns)

    def _standing_since(self, kind: str, subject: str, time_ns: int) -> list[AlertRow]:
        clause = (
            "kind = ?1 AND subject = ?2 AND last_ns NOT NULL AND outcome IS NOT ?3 "
            "AND (resolved_ns IS NULL OR max(resolved_ns, held_until_ns) >= ?4) ORDER BY rowid"
        )
        values = (subject, WITHDRAWN, time_ns)
        return [row for name in family_of(kind) for row in self._select(clause, name, *values)]

    def _columns(self, alert_id: str, subject: str, standing: Standing) -> AlertRow:
        alert, last = standing.alert, standing.findings[-1]
        columns = asdict(alert) | {
            "alert_id": alert_id,
            "subject": subject,
            "event_ids": " ".join(standing.event_ids),
            "last_ns": last.time_ns,
            "held_until_ns": standing.held_until_ns,
            "resolved_ns": standing.resolved_ns,
            "outcome": standing.outcome,
        }
        if standing.outcome in _WHY:
            columns["message"] = _WHY[standing.outcome] + alert.message
        if last.epoch_id is not None and (stretch_m := stretch_of(alert)):
            ends = coordinates_at(self._database, last.epoch_id, np.array(stretch_m, float))
            columns |= zip(COORDINATES, ends.ravel().tolist(), strict=True)  # SQLite: NaN is NULL
        return columns

    def _write(
        self, old: AlertRow | None, columns: AlertRow, standing: Standing, changed_ns: int
    ) -> None:
        alert, alert_id = standing.alert, columns["alert_id"]
        if old is None:
            used = self._select("told_as = ?1 OR told_as GLOB ?1 || '~*'", alert_id)
            told_as = alert_id + f"~{len(used) + 1}" * bool(used)
            self._database.insert("alerts", told_as=told_as, **columns)
        else:
            self._set(old["alert_id"], columns)
        (row,) = self._select("alert_id = ?", alert_id)
        was_over = old is not None and old["resolved_ns"] is not None
        is_over = row["resolved_ns"] is not None
        news = None
        if old is None or (was_over and not is_over):
            news, told = "raised" if old is None else "reopened", alert
        elif not was_over:
            before = Alert(**json.loads(old["told"]))
            news, told = news_in(alert, before), worst_told(alert, before)
            if self._notify and rank(alert.severity) > rank(before.severity):
                row["acknowledged_ns"] = None  # what was acknowledged was less
        if news:
            row["told"] = json.dumps(asdict(told))
            as_raised = {"resolved_ns": None, "outcome": None, "message": alert.message}
            self._record(row | as_raised, news, changed_ns if old else alert.time_ns)
        if is_over and not was_over:
            self._record(row, "resolved", row["resolved_ns"])
        elif not news and old and any(row[name] != old[name] for name in COLUMNS):
            self._record(row, "updated", changed_ns, is_news=False)
        if not standing.is_early:
            self._send_point(row, standing.findings[0].alert.start_m)
        self._set(alert_id, {name: row[name] for name in ("told", "point", "acknowledged_ns")})

    def _fold_in(self, old: AlertRow, changed_ns: int) -> None:
        """Format 1 had an alert for each aftershock. Their becoming one is no news."""
        row: AlertRow = old | {"resolved_ns": changed_ns, "outcome": "merged", "last_ns": None}
        self._record(row, "resolved", changed_ns, is_news=False)
        self._send_point(row, row["start_m"])
        self._set(row["alert_id"], row)

    def _withdraw(self, old: AlertRow, changed_ns: int) -> None:
        if old["outcome"] == WITHDRAWN:
            return
        row: AlertRow = old | {
            "resolved_ns": old["resolved_ns"] or max(changed_ns, old["time_ns"]),
            "outcome": WITHDRAWN,
            "message": _WHY[WITHDRAWN] + old["message"],
        }
        self._record(row, WITHDRAWN, changed_ns, is_news=old["resolved_ns"] is None)
        if row["point"] is not None:
            self._send_point(row, json.loads(row["point"])["place_m"])
        self._set(row["alert_id"], row)

    def _record(self, row: AlertRow, change: str, changed_ns: int, *, is_news: bool = True) -> None:
        database, shown = self._database, {name: row[name] for name in COLUMNS}
        entry = {"changed_ns": changed_ns, "change": change, "is_news": is_news}
        database.insert("alert_history", told_as=row["told_as"], alert=json.dumps(shown), **entry)
        if is_news and self._notify:
            # Format 1 kept no history, but told of the raising: it counts as one.
            alike, raisings = database.rows(
                "SELECT total((change IN ('resolved', 'withdrawn')) = ?), total(change = 'raised') "
                "FROM alert_history WHERE told_as = ? AND is_news",
                *(row["resolved_ns"] is not None, row["told_as"]),
            )[0]
            number = int(alike) + (not raisings and row["resolved_ns"] is None)
            shown["alert_id"] = row["told_as"]
            payload = notifications.notification(database.cable, shown, change, number)
            notifications.enqueue(database, payload | naming(database, row["event_id"]))

    def _send_point(self, row: AlertRow, place_m: float | None) -> None:
        """The place is the first finding's, so that an alert that spreads stays one series."""
        point = {name: row[name] for name in COLUMNS if name != "acknowledged_ns"}
        point["place_m"] = place_m
        before = json.loads(row["point"] or "null")
        sent_ns = before.pop("sent_ns", None) if before else None
        series = before.pop("series", None) if before else None
        if point == before:
            return
        points = [point]
        if before and before["alert_id"] != point["alert_id"] and before["resolved_ns"] is None:
            points.insert(0, before | {"resolved_ns": before["time_ns"], "outcome": WITHDRAWN})
        # Evidence can be revised, but a later change must never be dated before an earlier one.
        changed_ns = row["resolved_ns"] or row["last_ns"] or row["time_ns"]
        changed_ns = changed_ns if sent_ns is None else max(changed_ns, sent_ns + 1000)
        cable, series = self._database.cable, series or self._new_series(row["alert_id"])
        lines = [alert_line(cable, one) for one in points]
        lines.append(alert_change_line(cable, series, point, changed_ns))
        outbox.enqueue(self._database, lines)
        row["point"] = json.dumps(point | {"sent_ns": changed_ns, "series": series})

    def _new_series(self, alert_id: str) -> str:
        """An alert's first id in InfluxDB. One that has since been renamed may have had it."""
        clause = "json_extract(point, '$.series') || '~' GLOB ? || '~*'"
        used = self._select(clause, alert_id)
        return alert_id + f"~{len(used) + 1}" * bool(used)

    def _select(self, clause: str, *values: object) -> list[AlertRow]:
        sql = f"SELECT * FROM alerts WHERE {clause}"
        return [dict(row) for row in self._database.rows(sql, *values)]

    def _set(self, alert_id: str, columns: AlertRow) -> None:
        sql = f"UPDATE alerts SET {' = ?, '.join(columns)} = ? WHERE alert_id = ?"
        self._database.execute(sql, *columns.values(), alert_id)


def _continued_by(standing: Standing, rows: list[AlertRow]) -> AlertRow | None:
    """The row that says the same under another id, as when a stretch begins elsewhere now."""
    for row in rows:
        stretch_m = None if row["start_m"] is None else (row["start_m"], row["end_m"])
        if (
            row["kind"] == standing.kind
            and are_near(stretch_m, standing.stretch_m)
            and set(row["event_ids"].split()) & set(standing.event_ids)
        ):
            return row
    return None
