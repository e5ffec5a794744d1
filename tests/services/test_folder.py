import os
from dataclasses import replace

import pytest

from streamdas.store import Store
from streamdas_simulators import Earthquake, Instrument, Scenario, write_files
from validation.disturbing import wait_for_data
from validation.live import seconds_into
from validation.monitor import rows, running, wait_until

pytestmark = pytest.mark.slow

SETTINGS = """
[cable]
name = "Levee, north"
geometry = "cable.csv"
excluded_m = [[0, 10]]
[source]
settle_s = 0.3
[watch]
hung_s = 10
"""


def test_a_watched_folder_with_its_usual_troubles(tmp_path):
    faults = Instrument(nan_channels=[20], wrap_limit_per_s=2e-5)
    quakes = [Earthquake(time_s=25, peak_strain=1e-5)]
    first = Scenario(
        channels=40, spacing_m=8, duration_s=150, earthquakes=quakes, instrument=faults
    )
    later_ns = first.start_ns + 150 * 10**9
    second = replace(first, channels=30, duration_s=60, start_ns=later_ns, earthquakes=())
    files = write_files(first, tmp_path / "a", file_s=30) + write_files(second, tmp_path / "b")
    files[3].write_bytes(files[3].read_bytes()[:20_000])
    (folder := tmp_path / "incoming").mkdir()
    (tmp_path / "cable.csv").write_text("distance_m,latitude,longitude\n0,40,-3\n400,40.0036,-3\n")
    (config := tmp_path / "streamdas.toml").write_text(SETTINGS)
    data = tmp_path / "data"

    with running("run", folder, "--data", data, "--config", config, "--port", 0) as monitor:
        hung = wait_until(lambda: monitor.services().get("site"))
        hung.suspend()
        for number, path in enumerate(files[:5]):  # old dates, and names that sort backwards
            os.utime(path, (0, 0))
            path.rename(folder / f"{9 - number}.h5")
        wait_for_data(data, first, 150, "health", "noise")
        statuses = {one["channel"]: one["status"] for one in rows("channels", data)}
        files[5].rename(folder / "new.h5")
        wait_for_data(data, first, 210)
        wait_until(lambda: monitor.services().get("site") not in (None, hung))
        assert monitor.stop() == 0
        assert f"cannot read {folder / '6.h5'}" in monitor.output
        assert "the site service ended (it hung" in monitor.output

    assert len(list(folder.iterdir())) == 6
    assert [statuses[channel] for channel in (0, 1, 10, 20)] == [
        "excluded",
        "excluded",
        "clipped",
        "dead",
    ]
    (gap,), (event,) = rows("gaps", data), rows("events", data)
    assert [seconds_into(first, gap[end]) for end in ("start", "end")] == [90, 120]
    assert event["clipped"]
    assert event["event_id"].startswith("Levee-north-")
    assert "dvv: clipped" in event["notes"]
    (alert,) = [one for one in rows("alerts", data) if one["kind"] == "saturated"]
    assert alert["end_latitude"] == pytest.approx(40 + 0.0036 * 312 / 400, abs=1e-4)
    with Store(data) as store:  # the new layout is not mixed with the old
        assert len(store.table("channels")["channel"]) == 30
        assert store.stack().distances_m.max() < 240
