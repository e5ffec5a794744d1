"""What 100 virtual stations with 10 SeedLink clients cost, and how soon their samples arrive.

python -m benchmarks.seedlink [CHANNELS [SECONDS]]
"""

import socket
import sys
import threading
import time
from contextlib import ExitStack

import numpy as np

from benchmarks.measuring import Sheet, scratch
from streamdas.observatory import miniseed
from streamdas_simulators import Scenario
from validation.disturbing import wait_for_data
from validation.live import live_monitor
from validation.observatory import seedlink_port

STATIONS, CLIENTS, WARM_S, MESSAGES_PER_S = 100, 10, 5, 10


def listen(link, arrivals):
    with link.makefile("rb") as stream:
        while len(packet := stream.read(520)) == 520:
            arrivals.append((time.monotonic(), packet[8:]))


def main(channels=6912, seconds=120):
    scenario = Scenario(channels=channels, ambient_per_s=0, duration_s=WARM_S + seconds)
    warming, step_m = scenario.record(0, WARM_S), channels // STATIONS * scenario.spacing_m
    settings = "[observatory]\nseedlink = true\nseedlink_port = 0\nsds = true\nstack_m = 16.0\n"
    settings += "".join(
        f"[[observatory.stations]]\ndistance_m = {n * step_m}\n" for n in range(STATIONS)
    )
    random, rows = np.random.default_rng(0), round(scenario.rate_hz / MESSAGES_PER_S)
    with (
        scratch() as folder,
        live_monitor(folder, scenario, settings) as (emulator, monitor),
        ExitStack() as links,
    ):
        emulator.send(warming, scenario.start_ns)
        wait_for_data(
            folder / "data", scenario, WARM_S - 1, "stations", "events", "health", "noise"
        )
        arrivals = [[] for _ in range(CLIENTS)]
        for own in [*arrivals, None]:  # the last one never reads
            link = links.enter_context(
                socket.create_connection(("127.0.0.1", seedlink_port(folder / "data")))
            )
            link.sendall(b"DATA\r\n")
            if own is not None:
                threading.Thread(target=listen, args=[link, own], daemon=True).start()
        ours = [monitor.services()[name] for name in ("stations", "seedlink")]
        before_s, began_s = sum(sum(one.cpu_times()[:2]) for one in ours), time.monotonic()
        zero_ns = scenario.start_ns + WARM_S * 10**9
        for number in range(seconds * MESSAGES_PER_S):
            data = 1e-8 * random.standard_normal((rows, channels), np.float32)
            time.sleep(max(began_s + (number + 1) / MESSAGES_PER_S - time.monotonic(), 0))
            emulator.send(data, zero_ns + number * 10**9 // MESSAGES_PER_S)
        time.sleep(2)
        cpu_s = sum(sum(one.cpu_times()[:2]) for one in ours) - before_s

    packets = [one for own in arrivals for one in own]
    starts_ns, _ = miniseed.spans_ns(miniseed.as_records(b"".join(raw for _, raw in packets)))
    ages_s = np.array([at_s for at_s, _ in packets]) - began_s - (starts_ns - zero_ns) / 1e9
    ages_s = ages_s[starts_ns >= zero_ns]
    print(f"{channels} channels, {seconds} s; median age: {np.median(ages_s):.2f} s")
    with Sheet() as sheet:
        sheet.at_most("Both services, per cent of a core", 100 * cpu_s / seconds, 5)
        sheet.at_most("The oldest sample on its arrival, s", ages_s.max(), 2)
        sheet.at_least("Packets", len(ages_s), STATIONS * CLIENTS * (seconds - 1))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
