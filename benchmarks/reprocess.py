"""`reprocess` with one worker and with two, against a replay of the same archive.

python -m benchmarks.reprocess
"""

from benchmarks.measuring import Sheet, instrument_noise, scratch, usage_of
from streamdas_simulators import Earthquake, write_files
from tests.support.comparing import assert_same_results
from tests.support.monitor import rows

DURATION_S = 4 * 3600
TIMES_S = (2000, DURATION_S / 2 - 5, 11_000)  # the second lies across the split


def main(sheet, folder):
    quakes = [Earthquake(time_s=time_s, snr=30) for time_s in TIMES_S]
    scenario = instrument_noise("Imperial Valley", DURATION_S, channels=400, earthquakes=quakes)
    write_files(scenario, archive := folder / "archive")
    usages = {"replay": usage_of("replay", archive, "--data", folder / "replay")}
    for workers in (1, 2):
        data = folder / str(workers)
        usages[workers] = usage_of("reprocess", archive, "--data", data, "--workers", workers)
        assert_same_results(data, folder / "replay")
    assert len(rows("events", data)) == len(quakes)
    for name, usage in usages.items():
        print(f"{name}: {usage.wall_s:.1f} s, {usage.cpu_s:.1f} s of CPU")
    print("Every table and stack is the same as the replay's")
    sheet.at_least("Two workers over one", usages[1].wall_s / usages[2].wall_s, 1.6)


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder:
        main(sheet, folder)
