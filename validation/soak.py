"""A live monitor of a watched folder, fed as fast as it can take it, and what it uses meanwhile."""

import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from streamdas.store.runtime.retention import size_bytes
from streamdas_simulators import Earthquake, Scenario, write_files
from validation.disturbing import wait_for_data
from validation.monitor import rows, running, wait_until


@dataclass(frozen=True)
class Sample:
    memory_bytes_by_service: dict
    """Without mapped libraries, whose share changes with whatever else runs on the machine."""
    pss_bytes: int
    """With them."""
    open_files: int
    disk_bytes: int
    processes: frozenset

    @property
    def memory_bytes(self):
        return sum(self.memory_bytes_by_service.values())


def soak(folder, *, rounds, round_s, events_a_round, settings, channels=24):
    """Give a sample after each round, when all its earthquakes have been analysed."""
    (incoming := folder / "incoming").mkdir()
    (config := folder / "soak.toml").write_text(f"[source]\nsettle_s = 0\n{settings}")
    first, data = Scenario(channels=channels, spacing_m=8, duration_s=round_s), folder / "data"
    quakes = [
        Earthquake(time_s=round_s * (n + 0.3) / events_a_round, snr=30, azimuth_deg=25 * n)
        for n in range(events_a_round)
    ]
    with running("run", incoming, "--data", data, "--config", config, "--port", 0) as monitor:
        for number in range(rounds):
            start_ns = first.start_ns + number * round_s * 10**9
            scenario = replace(first, seed=number, start_ns=start_ns, earthquakes=quakes)
            write_files(scenario, incoming / str(number), file_s=600)
            disk_bytes = _most_disk_until_analysed(data, scenario, events_a_round * (number + 1))
            shutil.rmtree(incoming / str(number))  # a long soak's files would fill a disk
            supervisor = psutil.Process(monitor.process.pid)
            family = [supervisor, *supervisor.children(recursive=True)]
            yield Sample(
                memory_bytes_by_service=_memory_by_service(supervisor),
                pss_bytes=sum(_bytes(one, "Pss") for one in family),
                open_files=sum(one.num_fds() for one in family),
                disk_bytes=disk_bytes,
                processes=frozenset(one.pid for one in family),
            )
        assert monitor.stop() == 0
    assert len(rows("events", data)) == rounds * events_a_round
    assert rows("gaps", data) == []


def _memory_by_service(supervisor):
    sizes = {"supervisor": _bytes(supervisor, "Pss_Anon")}
    for child in supervisor.children():
        name, family = " ".join(child.cmdline()).split()[1], child.children(recursive=True)
        sizes[name] = sum(_bytes(one, "Pss_Anon") for one in [child, *family])
    return sizes


def _bytes(process, kind):
    sizes = Path(f"/proc/{process.pid}/smaps_rollup").read_text()
    return 1024 * int(re.search(rf"{kind}: +(\d+)", sizes)[1])


def _most_disk_until_analysed(data, scenario, events):
    sizes = []

    def is_analysed():
        sizes.append(size_bytes(data))
        return sum(event["status"] == "analysed" for event in rows("events", data)) >= events

    wait_until(is_analysed, timeout_s=3600, every_s=1)
    wait_for_data(data, scenario, scenario.duration_s, "events", "noise", "health")
    return max(*sizes, size_bytes(data))
