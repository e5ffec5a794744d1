"""A long mainshock and 100 aftershocks, live, while the monitor is killed again and again.

    python -m benchmarks.worst_day [SEED [KILLS]]

The mainshock softens a stretch by 20 %, and it stays 5 % soft. In the hour of aftershocks the
interrogator's clock jumps 1,024 weeks for a minute, a reference library is cut short, and at the
end the fibre is cut. The stream runs as fast as the monitor takes it.
"""

import json
import os
import signal
import sys
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np
import psutil

from benchmarks.measuring import Sheet, scratch
from streamdas.errors import StreamdasError
from streamdas.store.alerting import notifications
from streamdas.store.database import Database
from streamdas.store.runtime.operation import service_states
from streamdas_simulators import SCENARIOS, AsnEmulator, VelocityChange
from validation import mainshock
from validation.disturbing import TARGETS, reached_ns
from validation.live import seconds_into
from validation.monitor import rows, running, wait_until
from validation.receiver import receiving

CABLE = {"channels": 64, "spacing_m": 12.5}
SOFT_M = (200.0, 600.0)
MAINSHOCK_S, RUPTURE_S, SUB_EVENTS = 420.0, 90.0, 30
JUMP_S, DAMAGE_S = (1500, 1560), 900
CUT_S, CUT_CHANNEL = 4150, 50
ROLLOVER_NS = 1024 * 7 * 86_400 * 10**9
STEP_S = 5


def worst_day(seed):
    during, after = (
        [VelocityChange(start_m=SOFT_M[0], end_m=SOFT_M[1], dvv_percent=percent)]
        for percent in (-20.0, -5.0)
    )
    scenario = mainshock.sequence(
        seed,
        time_s=MAINSHOCK_S,
        rupture_s=RUPTURE_S,
        n_sub_events=SUB_EVENTS,
        n_aftershocks=100,
        peak_strain=5e-5,
        during=during,
        after=after,
        **CABLE,
    )
    references = SCENARIOS["demo"](seed, **CABLE).earthquakes[:7]
    return replace(scenario, earthquakes=[*references, *scenario.earthquakes])


class Trial:
    def __init__(self, folder, scenario, emulator, webhook):
        self.data, self.scenario, self.emulator = folder / "data", scenario, emulator
        (config := folder / "streamdas.toml").write_text(f'[notify]\nwebhooks = ["{webhook}"]\n')
        self._arguments = (emulator.url, "--data", self.data, "--config", config, "--port", 0)
        self._running, self.kills = ExitStack(), Counter()
        self.start()

    def start(self):
        self._running.close()
        command = running("run", *self._arguments, start_new_session=True, shows_output=False)
        self.monitor = self._running.enter_context(command)
        self.emulator.wait_for_subscriber(300)

    def close(self):
        self._running.close()

    def send(self, start_s):
        samples = self.scenario.record(start_s, start_s + STEP_S)
        if start_s >= CUT_S:
            beyond = samples[:, CUT_CHANNEL:]
            beyond[:] = 1e-4 * np.random.default_rng(start_s).standard_normal(beyond.shape)
        jump_ns = ROLLOVER_NS * (JUMP_S[0] <= start_s < JUMP_S[1])
        for second, piece in enumerate(np.split(samples, STEP_S), start_s):
            self.emulator.send(piece, self.scenario.start_ns + second * 10**9 + jump_ns)

    def wait_for(self, time_s, *services):
        due_ns = self.scenario.start_ns + round(time_s * 1e9)
        wait_until(lambda: all(reached_ns(self.data, one) >= due_ns for one in services), 600, 0.02)

    def kill(self, target):
        """The interrogator waits for an adapter to return, so that no earthquake is missed."""
        service = wait_until(lambda: self.monitor.services().get(target.replace("all", "adapter")))
        with suppress(psutil.NoSuchProcess):
            os.killpg(
                self.monitor.process.pid, signal.SIGKILL
            ) if target == "all" else service.kill()
        self.kills[target] += 1
        if target in ("adapter", "all"):
            with suppress(AssertionError):  # it may be back already
                wait_until(lambda: not self._is_subscribed(), 2, 0.005)
            self.start() if target == "all" else self.emulator.wait_for_subscriber(300)

    def damage_a_library(self):
        """With the monitor down, as it keeps the libraries in memory."""
        os.killpg(self.monitor.process.pid, signal.SIGKILL)
        wait_until(lambda: not self._is_subscribed())
        for path in self.data.glob("libraries/reference.spectra-*"):
            os.truncate(path, path.stat().st_size // 2)
        self.start()

    def _is_subscribed(self):
        try:
            self.emulator.wait_for_subscriber(0)
        except StreamdasError:
            return False
        return True


def analysis_lag_s(data):
    with Database(data) as database:
        lags_s = {one.name: one.lag_s for one in service_states(database)}
    return lags_s.get("analysis") or 0


def live_through(trial, seed, kills):
    """A tenth of the kills fall in the mainshock, and one in 25 is of the whole monitor."""
    draw, end_s = np.random.default_rng(seed), int(trial.scenario.duration_s) // STEP_S * STEP_S
    in_mainshock = draw.uniform(MAINSHOCK_S, MAINSHOCK_S + RUPTURE_S + 60, kills // 10)
    times_s = np.append(in_mainshock, draw.uniform(30, end_s - STEP_S, kills - len(in_mainshock)))
    targets = np.where(np.arange(kills) % 25 == 24, "all", np.resize(TARGETS[:-1], kills))
    plan = list(zip(np.sort(times_s), draw.permutation(targets).tolist(), strict=True))
    for start_s in range(0, end_s, STEP_S):
        if start_s == DAMAGE_S:
            trial.wait_for(start_s - 1, "adapter")
            trial.damage_a_library()
        trial.send(start_s)
        while plan and plan[0][0] < start_s + STEP_S:
            if (target := plan.pop(0)[1]) in ("adapter", "all"):
                trial.wait_for(start_s + STEP_S - 1, "adapter")
            trial.kill(target)
        if start_s >= 30:  # or the pace itself would be a true alert of lag
            trial.wait_for(start_s - 20, "events")
            trial.wait_for(max(start_s - 200, 1), "health", "noise")
            wait_until(lambda: analysis_lag_s(trial.data) < 200, 600)
    trial.wait_for(end_s - 1, "events", "health")
    wait_until(lambda: all(one["status"] != "recorded" for one in rows("events", trial.data)), 600)
    assert trial.monitor.stop() == 0, trial.monitor.output


def judge(alerts, scenario):
    """The alerts that are false, and the truths that have none."""

    def overlaps(alert, start_m, end_m):
        return min(alert["end_m"], end_m) - max(alert["start_m"], start_m)

    def is_true(alert):
        kind, time_s = alert["kind"], seconds_into(scenario, alert["time"])
        if kind in ("nonlinear_soil", "possible_softening"):
            return time_s > MAINSHOCK_S - 10 and overlaps(alert, *SOFT_M) > 0
        if kind in ("strong_shaking", "soil_unknown"):
            return MAINSHOCK_S - 10 < time_s < CUT_S
        if kind == "cable_break":
            is_placed = abs(alert["start_m"] - scenario.distances_m[CUT_CHANNEL]) <= 25
            return time_s > CUT_S and is_placed
        return kind in ("clock_jump", "store_damaged")

    true = [one for one in alerts if is_true(one)]
    standing = [one for one in true if not one["resolved"]]
    soft = [one for one in standing if one["kind"] == "nonlinear_soil"]
    truths = {
        "one standing alert over the soft stretch": len(soft) == 1
        and overlaps(soft[0], *SOFT_M) > 0.75 * np.ptp(SOFT_M),
        "the cut": any(one["kind"] == "cable_break" for one in standing),
    }
    for kind in ("strong_shaking", "clock_jump", "store_damaged"):
        truths[kind] = any(one["kind"] == kind for one in true)
    return [one for one in alerts if not is_true(one)], [
        name for name in truths if not truths[name]
    ]


if __name__ == "__main__":
    seed, kills = (int(text) for text in [*sys.argv[1:], *("0", "200")[len(sys.argv) - 1 :]])
    scenario, began_s = worst_day(seed), time.monotonic()
    layout = {"distances_m": scenario.distances_m, "gauge_length_m": scenario.gauge_length_m}
    with (
        scratch() as folder,
        receiving() as receiver,
        AsnEmulator(rate_hz=scenario.rate_hz, **layout) as emulator,
    ):
        trial = Trial(folder, scenario, emulator, receiver.url)
        try:
            live_through(trial, seed, kills)
        finally:
            trial.close()
        alerts, events, gaps = (rows(name, trial.data) for name in ("alerts", "events", "gaps"))
        with Database(trial.data) as database:
            queued = {one["id"] for one in notifications.queued(database)}
    heard = [json.loads(request.body) for request in receiver.requests]
    for one in heard:
        print(f"  {one['kind']} {one['change']}: {one['message']}")
    false, missed = judge(alerts, scenario)
    print(f"SIGKILL {dict(trial.kills)}, in {time.monotonic() - began_s:.0f} s")
    print(f"Events: {dict(Counter(str(one['status']) for one in events))}")
    print(f"Gaps: {len(gaps)}, of {sum(one['duration_s'] for one in gaps):.1f} s in all")
    for one in false:
        print(f"False: {one['alert_id']}: {one['message']}")
    for name in missed:
        print(f"Missed: {name}")
    with Sheet() as sheet:
        sheet.at_least("Kills", trial.kills.total(), kills)
        sheet.at_most("False alerts", len(false), 0)
        sheet.at_most("True alerts missed", len(missed), 0)
        sheet.at_most("Notifications, with any repeats", len(heard), 20)
        sheet.at_most(
            "Notifications that never came", len(queued - {one["id"] for one in heard}), 0
        )
