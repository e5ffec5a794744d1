"""Random evidence, restarts and gaps: no alert ends without evidence, is told twice, or is lost.

The oracle knows nothing of standing alerts. It keeps each finding that no evidence has answered.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from streamdas.alerts.alert import Alert

AT_M = np.arange(12.5, 5000, 25)
SOIL = ("nonlinear_soil", "possible_softening", "soil_unknown")
CONDITIONS = [("disk_low", ""), ("falling_behind", "noise"), ("falling_behind", "events")]
RANKS = {"info": 0, "warning": 1, "critical": 2}


class KilledError(Exception):
    pass


class World:
    def __init__(self, desk, seed):
        self.desk, self.draw, self.now_s = desk, np.random.default_rng(seed), 0.0
        self.owed: list[Alert] = []
        self.bad: set[tuple[str, str]] = set()
        self.failed: set[float] = set()
        self.done = []
        """What a restart may do again."""

    def step(self):
        """Gives the kinds that its evidence may resolve."""
        self.now_s += float(
            self.draw.choice([1, 40, 200, 5000, 90_000], p=[0.2, 0.4, 0.2, 0.1, 0.1])
        )
        steps = [self.shake] * 3 + [
            self.measure,
            self.watch,
            self.condition,
            self.fail,
            self.restart,
        ]
        return steps[self.draw.integers(len(steps))]() or ()

    def do(self, work):
        if self.draw.random() < 0.2:
            with suppress(KilledError), self.desk.database.transaction():
                work()
                raise KilledError
        work()

    def shake(self):
        desk, draw, time_s, found = self.desk, self.draw, self.now_s, []
        for kind in (str(draw.choice(SOIL)), "strong_shaking"):
            if draw.random() < 0.6:
                start_m = 25.0 * draw.integers(160)
                where = {"start_m": start_m, "end_m": start_m + 25.0 * draw.integers(4, 40)}
                found.append(
                    desk.finding(time_s, kind, severity=str(draw.choice([*RANKS])), **where)
                )
        if found and draw.random() < 0.3:
            early = replace(found[0], end_m=found[0].start_m + 100, severity="info")
            self.do(lambda: desk.log.take_early_look([early], None, 0))
        self.done.append(lambda: desk.log.take_earthquake(desk.event(time_s), found, None))
        self.do(self.done[-1])
        # A later earthquake is analysed only after all the data before it.
        return (
            self.calm(time_s, found)
            if any(one.kind not in SOIL for one in found)
            else self.owe(found)
        )

    def owe(self, found):
        self.owed += found

    def calm(self, time_s, found=()):
        old_ns = self.desk.ns(time_s - 120)
        self.owed = [one for one in self.owed if one.kind in SOIL or one.time_ns > old_ns]
        self.owe(found)
        return ("strong_shaking",)

    def watch(self):
        time_ns = self.desk.ns(self.now_s)
        self.done.append(lambda: self.desk.log.take_quiet(time_ns))
        self.do(self.done[-1])
        return self.calm(self.now_s)

    def measure(self):
        percent, baseline_ns = self.draw.choice([0, 0, -6, np.nan]), self.draw.choice([0, 0, 0, 7])
        if baseline_ns and self.draw.random() < 0.8:
            return None
        self.done.append(partial(self.desk.measure, self.now_s, percent, baseline_ns=baseline_ns))
        self.do(self.done[-1])
        if percent != 0 or baseline_ns:
            return None
        self.owed = [one for one in self.owed if one.kind not in SOIL]
        return SOIL

    def condition(self):
        kind, subject = key = CONDITIONS[self.draw.integers(len(CONDITIONS))]
        time_ns = self.desk.ns(self.now_s + self.draw.choice([0, 0, -7200]))  # its clock can step
        if self.draw.random() < 0.5:
            alert = Alert(kind=kind, time_ns=time_ns, severity="warning", message="Bad.")
            self.do(lambda: self.desk.log.raise_alert(alert, subject=subject))
            self.bad.add(key)
            return None
        self.do(lambda: self.desk.log.resolve(kind, time_ns, subject))
        self.bad.discard(key)
        return (kind,)

    def fail(self):
        desk = self.desk
        if self.failed and self.draw.random() < 0.5:
            self.failed.remove(time_s := min(self.failed))
            self.do(lambda: desk.log.take_success(desk.event(time_s)))
            return ("analysis_failed",)
        self.failed.add(self.now_s)
        self.do(lambda: desk.log.take_failure(desk.event(self.now_s), desk.ns(self.now_s), "why"))
        return None

    def restart(self):
        before = self.desk.alerts(), self.desk.sent()
        self.desk.restart()
        for work in self.done[-self.draw.integers(1, 6) :]:
            work()
        assert (self.desk.alerts(), self.desk.sent()) == before


def check_nothing_is_lost(world):
    desk = world.desk
    active = desk.alerts("active")
    for one in world.owed:
        kinds = {one.kind, "nonlinear_soil"} if one.kind in SOIL else {one.kind}
        over = [row for row in active if row["kind"] in kinds and row["start_m"] < one.end_m]
        over = [row for row in over if row["end_m"] > one.start_m]
        assert over, one
        if one.kind in ("nonlinear_soil", "strong_shaking"):
            (row,) = over
            assert row["start_m"] <= one.start_m and row["end_m"] >= one.end_m
            told = [each for each in desk.sent() if each["state"] == "raised"]
            told = [each for each in told if each["kind"] == one.kind]
            assert RANKS[row["severity"]] >= RANKS[one.severity]
            assert any(RANKS[each["severity"]] >= RANKS[one.severity] for each in told)
    for kind, subject in CONDITIONS:
        assert len(desk.log.active(kind, subject)) == ((kind, subject) in world.bad)
    failed = {
        name for row in desk.log.active("analysis_failed") for name in row["event_ids"].split()
    }
    assert failed >= set(map(desk.event, world.failed))
    # Receivers believe just those alerts to stand that do.
    believed = {one["alert_id"]: one for one in desk.sent()}.values()
    standing = Counter(one["kind"] for one in believed if one["state"] == "raised")
    assert standing == Counter(row["kind"] for row in active)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_no_alert_resolves_without_evidence_is_sent_twice_or_is_lost(desk, seed):
    world, heard = World(desk, seed), 0
    for _ in range(120):
        may_resolve = world.step()

        sent = desk.sent()
        for one in sent[heard:]:
            if one["state"] == "resolved" and one["outcome"] not in ("merged", "superseded"):
                assert one["kind"] in may_resolve or one["outcome"] == "withdrawn", one
        heard = len(sent)
        assert len({one["id"] for one in sent}) == len(sent)
        check_nothing_is_lost(world)

    changes = Counter(one["change"] for one in sent)
    assert min(changes["raised"], changes["resolved"]) >= 5
