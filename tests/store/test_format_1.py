"""A store as format 1 was released. Never make this fixture again: add one for each new format.

It holds a replay of a simulated cable of 26 channels, its settings, and each table as it was
exported then. Only the last earthquake still has its waveforms.
"""

import csv
import io
import tarfile
from pathlib import Path

import numpy as np
import pytest

from streamdas.outputs.text_tables import write_csv
from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.tables import find_table
from streamdas_simulators import Earthquake, Scenario, write_files
from validation.monitor import rows, streamdas

pytestmark = pytest.mark.slow


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_every_table_and_array_reads_as_it_did(released):
    with Database(released / "store") as database:
        for path in released.glob("tables/*.csv"):
            table, text = find_table(path.stem), io.StringIO()
            write_csv(table.names, table.parts(database), text)
            now = csv.DictReader(io.StringIO(text.getvalue()))
            for old, new in zip(csv.DictReader(io.StringIO(path.read_text())), now, strict=True):
                for name, value in old.items():  # some are worked out as they are read
                    assert new[name] == value or float(new[name]) == pytest.approx(
                        float(value), rel=1e-4, abs=1e-12
                    ), (path.stem, name)

    with Store(released / "store") as store:
        *_, last = events = store.table("events")["event_id"]
        assert (len(events), len(list(released.glob("tables/*.csv")))) == (6, 25)
        assert store.record(last).block.data.shape[1] == store.acfs(last).values.shape[1] == 26
        for kind in ("gathers", "subarrays"):
            assert np.isfinite(store.stack(kind).linear[0, 0]).all()


def test_a_monitor_goes_on_from_it_with_its_references(released):
    start_ns = Scenario().start_ns + 3600 * 10**9
    quake = Earthquake(time_s=20, snr=50)
    write_files(Scenario(channels=26, start_ns=start_ns, earthquakes=[quake]), released / "later")
    options = ("--data", released / "store", "--config", released / "streamdas.toml")

    streamdas("replay", released / "later", *options)

    *earlier, newest = rows("events", released / "store")
    assert (len(earlier), newest["status"], newest["notes"]) == (6, "analysed", None)
