"""Ways to disturb a monitor. The tests use them briefly, and the benchmarks at length."""

import os
import signal
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import psutil

from streamdas.errors import StoreError
from streamdas.store.database import Database
from validation.monitor import running, wait_until

TARGETS = ("adapter", "events", "noise", "health", "analysis", "site", "watch", "delivery", "all")


def reached_ns(data, service="adapter"):
    try:
        with Database(data) as database:
            return database.value("SELECT data_ns FROM services WHERE name = ?", service) or 0
    except StoreError:
        return 0


def replay_with_kills(arguments, data, scenario, kills, seed, on_progress=lambda share: None):
    """SIGKILL each service, or the whole group, at moments spread at random over the record."""
    generator, done = np.random.default_rng(seed), Counter()
    targets = np.concatenate([generator.permutation(TARGETS) for _ in range(kills)])[:kills]
    plan = list(zip(np.sort(generator.uniform(0, 0.8, kills)), targets.tolist(), strict=True))
    while True:
        with running("replay", *arguments, "--data", data, start_new_session=True) as replay:
            while plan and replay.process.poll() is None:
                share = (reached_ns(data) - scenario.start_ns) / 1e9 / scenario.duration_s
                on_progress(share)
                time.sleep(generator.uniform(0, 0.05))
                if max(share, 0) >= plan[0][0] and _kill(replay, plan[0][1]):
                    done[target := plan.pop(0)[1]] += 1
                    if target == "all":
                        break
            else:
                on_progress(1.0)
                assert replay.process.wait(600) == 0, replay.output
                return done


def _kill(monitor, target):
    with suppress(psutil.NoSuchProcess):
        if service := monitor.services().get("adapter" if target == "all" else target):
            if target == "all":
                os.killpg(monitor.process.pid, signal.SIGKILL)
            else:
                service.kill()
            return True
    return False


def send_seconds(emulator, scenario, start_s, end_s):
    emulator.send(scenario.record(start_s, end_s), scenario.start_ns + round(start_s * 1e9))


def wait_for_data(data, scenario, seconds, *services):
    """The last block stays in the adapter until the sample after it has come."""
    due_ns = scenario.start_ns + round((seconds - 1) * 1e9)
    wait_until(lambda: all(reached_ns(data, name) >= due_ns for name in services or ["adapter"]))
