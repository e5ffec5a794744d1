"""The field's faults at full length. A trial that goes wrong ends in a failed assertion.

    python -m benchmarks.field [SEED]

It needs influxd, and root for the network namespaces.
"""

import sys

from benchmarks.measuring import scratch
from streamdas_simulators import SCENARIOS, Scenario, write_files
from validation import live
from validation.comparing import assert_same_results
from validation.disturbing import replay_with_kills, send_seconds, wait_for_data
from validation.influxd import Influxd
from validation.monitor import rows, streamdas
from validation.namespaces import cut_the_link

KILLS = 50


def kills_and_an_outage(folder, seed):
    scenario = SCENARIOS["demo"](seed, channels=100, spacing_m=8.0, duration_s=900)
    write_files(scenario, files := folder / "files")
    with Influxd(folder / "influxd") as influxd:
        streamdas("replay", files, "--data", folder / "calm", "--influx", f"{influxd.url}/calm")
        arguments, outage = (
            (files, "--influx", f"{influxd.url}/hit"),
            influxd.down_between(0.3, 0.6),
        )
        kills = replay_with_kills(arguments, folder / "hit", scenario, KILLS, seed, outage)
        points = influxd.everything("calm")
        assert influxd.everything("hit") == points
    assert kills.total() == KILLS, kills
    assert_same_results(folder / "hit", folder / "calm")
    counts = {table: len(rows(table, folder / "hit")) for table in ("events", "alerts", "site")}
    print(f"SIGKILL {dict(kills)}: every table and stack is the same, with {counts}")
    print(f"influxd stopped and started: the same {sum(map(len, points.values()))} points")


def a_pause_and_a_dead_adapter(folder):
    scenario, data = Scenario(channels=500, duration_s=100), folder / "data"
    with live.live_monitor(folder, scenario, "[watch]\nbehind_s = 40") as (emulator, monitor):
        send_seconds(emulator, scenario, 0, 10)
        wait_for_data(data, scenario, 10, "events")
        live.pause_a_consumer(emulator, monitor, data, scenario, 10, pause_s=60)
        live.kill_the_adapter(emulator, monitor, data, scenario, 70)
        assert monitor.stop() == 0
    print("A service paused for 60 s lost nothing. The adapter's gap is the 5 s that it was down")


if __name__ == "__main__":
    with scratch() as folder:
        kills_and_an_outage(folder, int(sys.argv[1]) if sys.argv[1:] else 0)
    with scratch() as folder:
        a_pause_and_a_dead_adapter(folder)
    with scratch() as folder:
        cut_the_link(folder, cut_s=60)
    print("A CURVE link cut for 60 s lost nothing, and clients with no listed key got nothing")
