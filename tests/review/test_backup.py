"""A backup of a monitor at work."""

import shutil

import pytest

from streamdas import StoreError, load_settings
from streamdas.store import backup
from validation.monitor import rows, running, streamdas, wait_until
from validation.results import EARTHQUAKE_TABLES, differences, results

pytestmark = pytest.mark.slow


def test_taken_during_an_earthquake_it_resumes_elsewhere_with_nothing_lost(
    demo_files, demo_store, cli, tmp_path, monkeypatch
):
    store, copy, holding = tmp_path / "store", tmp_path / "copy", backup.Database.writers_held
    (config := tmp_path / "own.toml").write_text(
        '[[alerts.sections]]\nname = "é"\nstart_m = 5000\nend_m = 6000\n'
    )

    def in_an_earthquake(database):
        wait_until(
            lambda: "open" in [row["status"] for row in rows("events", store)[3:]], every_s=0.01
        )
        return holding(database)

    monkeypatch.setattr(backup.Database, "writers_held", in_an_earthquake)
    with running("replay", demo_files, "--data", store, "--config", config):
        wait_until(lambda: len(rows("events", store)) > 1)
        cli("backup", copy, "--data", store)
    moved = copy.rename(tmp_path / "another disk")
    shutil.rmtree(store, ignore_errors=True)
    assert 3 < len(rows("events", moved)) < 9
    assert load_settings(moved / "streamdas.toml") == load_settings(config)

    streamdas("replay", demo_files, "--data", moved, "--config", moved / "streamdas.toml")

    tables = (*EARTHQUAKE_TABLES, "gaps", "substacks", "noise_selection")
    assert differences(results(demo_store, tables), results(moved, tables)) == [
        ("events", "settings_id")
    ]


def test_a_bad_copy_is_found_and_a_folder_in_use_is_refused(demo_store, cli, tmp_path):
    copied = backup.copy_store(demo_store, tmp_path)
    backup.verify(tmp_path, copied)
    with next(tmp_path.glob("events/*/dvv.h5")).open("r+b") as file:
        file.write(b"?")

    with pytest.raises(StoreError, match=r"dvv\.h5 differs"):
        backup.verify(tmp_path, copied)
    assert "in use" in cli("backup", tmp_path, "--data", demo_store, status=1)
    assert "inside the store" in cli("backup", demo_store / "copy", "--data", demo_store, status=1)
