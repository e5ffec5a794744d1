"""Folders whose files share their times, through the real services."""

import pytest

from validation import file_formats as formats
from validation.file_formats import Recording
from validation.monitor import rows, running, wait_until

pytestmark = pytest.mark.slow


def test_a_watched_folder_joins_channels_and_passes_over_a_second_cable(tmp_path):
    (folder := tmp_path / "files").mkdir()
    for number in range(10):
        formats.miniseed(folder / f"{number}", Recording.made(range(3000), [number], seed=number))
    formats.prodml(folder / "other.h5", Recording.made(range(1500, 4500), range(30)))
    formats.miniseed(folder / "next", Recording.made(range(3000, 6000), range(10)))
    (tmp_path / "a.toml").write_text("[source]\nsettle_s = 0\nchannel_spacing_m = 2")

    with running("run", "files", "--config", "a.toml", "--port", 0, cwd=tmp_path) as monitor:
        wait_until(lambda: "as two cables do" in monitor.output)
        wait_until(lambda: rows("channels", tmp_path / "streamdas-data"))
        assert monitor.stop() == 0

    assert len(rows("channels", tmp_path / "streamdas-data")) == 10
    assert rows("gaps", tmp_path / "streamdas-data") == []
