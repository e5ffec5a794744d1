import json
import shutil
from datetime import datetime

import numpy as np
import pytest

from streamdas.sources import read_blocks
from streamdas.store import Store
from streamdas_simulators import AsnEmulator
from validation.comparing import assert_same_results
from validation.disturbing import reached_ns
from validation.live import alerts_of, seconds_into
from validation.monitor import exported, rows, running, streamdas, wait_until

pytestmark = pytest.mark.slow


def test_the_brady_earthquake_is_one_event_with_its_products(brady, brady_store):
    (event,) = exported("events", brady_store)
    start = json.loads(streamdas("inspect", brady, "--json").stdout)["start"]
    onset = datetime.fromisoformat(event["time"]) - datetime.fromisoformat(start)

    assert onset.total_seconds() == pytest.approx(8.2, abs=1)
    assert (event["clipped"], event["calibrated"]) == ("false", "false")
    assert "dvv: learning, 1 of 5" in event["notes"]
    with Store(brady_store) as store:
        acfs, stack = store.acfs(event["event_id"]), store.stack()
        assert acfs.values.shape[:2] == (18, 500)
        assert np.mean(np.abs(acfs.values[..., 0] - 1) < 1e-3) > 0.9
        assert np.isnan(store.table("dvv")["dvv_percent"]).all()
        assert np.mean(store.table("amplification")["spectral_ratio"] > 0) > 0.8
        assert (stack.linear[:, 0].argmax(axis=-1) == np.abs(stack.lags_s).argmin()).all()
        record = store.record(event["event_id"]).block
    whole = np.concatenate([block.data for block in read_blocks(brady)])
    np.testing.assert_array_equal(record.data, whole[: len(record.data)])


def test_served_live_it_is_the_same_event_despite_a_torn_message(brady, brady_store, tmp_path):
    blocks = list(read_blocks(brady))
    data, first = np.concatenate([block.data for block in blocks]), blocks[0]
    with (
        AsnEmulator(
            distances_m=first.layout.distances_m, rate_hz=100, sensitivity=None
        ) as emulator,
        running("run", emulator.url, "--data", tmp_path, "--port", 0) as monitor,
    ):
        emulator.wait_for_subscriber(120)
        emulator.send(data[:1200], first.start_ns)
        (listed,) = wait_until(lambda: rows("events", tmp_path))
        assert listed["status"] == "open"
        emulator.send_raw(b"\x01" * 100)
        emulator.send(data[1200:], first.start_ns + 12 * 10**9)
        wait_until(lambda: reached_ns(tmp_path) >= blocks[-2].end_ns)
        assert monitor.stop() == 0
        assert "a torn ASN message" in monitor.output

    (live,), (replayed,) = rows("events", tmp_path), rows("events", brady_store)
    assert live | {"epoch_id": ""} == replayed | {"epoch_id": ""}
    assert rows("gaps", tmp_path) == []
    assert rows("substacks", tmp_path)


def test_every_event_is_measured_and_only_the_softening_alerts(demo_store, demo_scenario):
    events, (alert,) = rows("events", demo_store), alerts_of(demo_store, "nonlinear_soil")
    (stretch,) = demo_scenario.earthquakes[-1].velocity_changes

    for event, quake in zip(events, demo_scenario.earthquakes, strict=True):
        assert seconds_into(demo_scenario, event["time"]) == pytest.approx(quake.time_s, abs=1)
        true_peak = demo_scenario.truth(quake).peak_strain.max()
        assert event["peak_strain"] == pytest.approx(true_peak, rel=0.3)
        assert event["notes"] is None  # the first ones were filled in
    assert alert["event_id"] == events[-1]["event_id"]
    assert alert["dvv_percent"] == pytest.approx(-10, abs=2)
    assert alert["start_m"] == pytest.approx(stretch.start_m, abs=60)
    assert alert["end_m"] == pytest.approx(stretch.end_m, abs=60)


@pytest.mark.parametrize("table", ["dvv", "softening"])
def test_each_value_names_its_references_and_none_is_strong(demo_store, table):
    with Store(demo_store) as store:
        ids, sets = store.table("events")["event_id"], store.table("references")
        results = [store.table(table, event_id) for event_id in ids]

    for result in results:
        known = ~np.isnan(result["dvv_percent"])
        assert known.mean() > 0.5
        assert all(result["reason"][~known])
        for reference_id in set(result["reference_id"][known]):
            members = set(sets["event_id"][sets["reference_id"] == reference_id])
            assert len(members) >= 5
            assert members <= set(ids[:7])


def test_a_second_replay_changes_nothing_and_passes_over_a_bad_file(
    demo_files, demo_store, tmp_path
):
    data = shutil.copytree(demo_store, tmp_path / "data")
    (bad := tmp_path / "bad.h5").write_bytes(next(demo_files.glob("*.h5")).read_bytes()[:5000])

    said = streamdas("replay", demo_files, bad, "--data", data).stdout

    assert f"8 read, 1 passed over\n  cannot read {bad}" in said
    assert "dv/v: for 9 of 9 events" in said
    assert bad.stat().st_size == 5000
    assert_same_results(data, demo_store)
