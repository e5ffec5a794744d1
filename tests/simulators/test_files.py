"""Files read back through DASCore."""

import json

import dascore
import numpy as np
import pytest

from streamdas.errors import StreamdasError
from streamdas_simulators import SCENARIOS, Scenario, write_files


def test_files_hold_the_record_and_the_truth(tmp_path):
    scenario = SCENARIOS["earthquakes"](2, channels=20, rate_hz=250, duration_s=25)
    seen = []

    def progress(done_s):
        seen.append((done_s, len(list(tmp_path.iterdir()))))

    paths = write_files(scenario, tmp_path, file_s=10, progress=progress)
    assert seen == [(10, 1), (20, 2), (25, 3)]
    assert sorted(tmp_path.iterdir()) == [*paths, tmp_path / "truth.json"]
    patches = [dascore.read(path, "DASDAE")[0] for path in paths]
    np.testing.assert_array_equal(np.concatenate([p.data for p in patches]), scenario.record())
    times = np.concatenate([patch.get_array("time") for patch in patches])
    expected = np.datetime64("2026-01-01") + np.arange(6250) * np.timedelta64(4, "ms")
    np.testing.assert_array_equal(times, expected)
    np.testing.assert_array_equal(patches[0].get_array("distance"), np.arange(20) * 4)
    attrs = patches[0].attrs
    assert (attrs.data_type, attrs.gauge_length) == ("strain_rate", 8)
    assert attrs.data_units == dascore.get_quantity("1/s")
    truth = json.loads((tmp_path / "truth.json").read_text())
    assert truth["earthquakes"][0]["s_s"] == scenario.truth(scenario.earthquakes[0]).s_s.tolist()
    assert truth["resonance_hz"] == scenario.resonance_hz().tolist()


def test_nothing_is_written_if_a_name_is_taken(tmp_path):
    taken = tmp_path / "simulated_20260101T000100.000Z.h5"
    taken.write_text("mine")
    with pytest.raises(StreamdasError, match="already exists"):
        write_files(Scenario(duration_s=120), tmp_path)
    assert list(tmp_path.iterdir()) == [taken]
    with pytest.raises(StreamdasError, match="cannot write to"):
        write_files(Scenario(), taken)
    assert taken.read_text() == "mine"


def test_a_failed_write_leaves_no_part_of_a_file(tmp_path, monkeypatch):
    def fill_disk(patch, path, file_format):
        assert path.name.startswith(".")
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(dascore, "write", fill_disk)
    with pytest.raises(StreamdasError, match="No space left"):
        write_files(Scenario(channels=2, duration_s=1), tmp_path)
    assert not list(tmp_path.iterdir())
