"""What the benchmarks share: cables of real sizes, the cost of a command, and a score sheet."""

import os
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

from streamdas_simulators import Scenario
from validation.monitor import COMMAND

CABLES = {
    "Imperial Valley": {"channels": 6912, "rate_hz": 500, "spacing_m": 4, "gauge_length_m": 10},
    "Granada": {"channels": 4167, "rate_hz": 2000, "spacing_m": 4.8, "gauge_length_m": 9.6},
    "Sanriku": {"channels": 8500, "rate_hz": 500, "spacing_m": 5.1, "gauge_length_m": 40},
}


def instrument_noise(cable, duration_s, **changes):
    """The stream costs the same whatever it holds, and this is quick to simulate."""
    return Scenario(duration_s=duration_s, ambient_per_s=0, **CABLES[cable] | changes)


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="streamdas-") as folder:
        yield Path(folder)


@dataclass
class Usage:
    wall_s: float = 0.0
    cpu_s: float = 0.0
    peak_bytes: int = 0
    """Of all processes together, with shared pages counted once."""
    cpu_s_by_service: dict = field(default_factory=dict)


def usage_of(*arguments):
    """Run `streamdas` to its end."""
    usage, began_s = Usage(), time.monotonic()
    with tempfile.TemporaryFile("w+") as log:
        command = psutil.Popen([*COMMAND, *map(str, arguments)], stdout=log, stderr=log)
        while not (ended := os.wait4(command.pid, os.WNOHANG))[0]:
            with suppress(psutil.Error):
                _sample(command, usage)
            time.sleep(0.25)
        if ended[1]:
            log.seek(0)
            raise subprocess.SubprocessError(log.read())
    usage.wall_s, usage.cpu_s = time.monotonic() - began_s, ended[2].ru_utime + ended[2].ru_stime
    return usage


def _sample(command, usage):
    family = [command, *command.children(recursive=True)]
    usage.peak_bytes = max(usage.peak_bytes, sum(one.memory_full_info().pss for one in family))
    for child in command.children():
        if (words := " ".join(child.cmdline()).split())[:1] == ["streamdas"]:
            usage.cpu_s_by_service[words[1]] = sum(child.cpu_times()[:2])


def command_cpu_s(command, repeats=1):
    """The median of some runs."""
    times_s = []
    for _ in range(repeats):
        before = os.times()
        subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
        times_s.append(sum(os.times()[2:4]) - sum(before[2:4]))
    return statistics.median(times_s)


def copy_bytes_per_s():
    """This machine's memory bandwidth, for one core and arrays far larger than its caches."""
    source, target = np.ones((2, 2**28), np.uint8)
    return source.nbytes / cpu_s_of(lambda: np.copyto(target, source), repeats=5)


def cpu_s_of(work, repeats=3, prepare=lambda: None):
    """The least of a few runs, which leaves out compiling. Each follows an untimed `prepare`."""
    times_s = []
    for _ in range(repeats):
        prepare()
        began_s = time.process_time()
        work()
        times_s.append(time.process_time() - began_s)
    return min(times_s)


class Sheet:
    """Prints figures beside their targets. Leaving it exits with 1 if any was missed."""

    def __init__(self):
        self._missed = False

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if kind is None:
            raise SystemExit(int(self._missed))

    def at_least(self, what, figure, target):
        self._print(what, figure, f"at least {target:g}", figure >= target)

    def at_most(self, what, figure, target):
        self._print(what, figure, f"at most {target:g}", figure <= target)

    def _print(self, what, figure, target, is_met):
        self._missed |= not is_met
        print(f"{what}: {figure:.3g} ({target}){'' if is_met else '  MISSED'}", flush=True)
