import shutil

import pytest

from streamdas import Settings, StoreError
from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.runtime import retention


@pytest.fixture
def database(demo_store, tmp_path):
    with Database(shutil.copytree(demo_store, tmp_path / "data"), writable=True) as database:
        shutil.rmtree(database.folder / "spool")
        yield database


def enforce(database, **limits):
    return retention.enforce(database, Settings(retention={"min_free_gb": 0} | limits))


def kept(database, product):
    return [(one / f"{product}.h5").exists() for one in sorted(database.folder.glob("events/*"))]


def test_the_spool_gives_way_before_anything_is_deleted(database):
    size = retention.size_bytes(database.folder)

    assert not enforce(database)
    assert database.get(retention.SPOOL_BUDGET) == 4e9
    assert not enforce(database, max_gb=2 * size / 1e9)
    assert 0.4 * size < database.get(retention.SPOOL_BUDGET) < size


def test_the_oldest_waveforms_go_next_and_say_so(database):
    bound = retention.size_bytes(database.folder)

    dropped = enforce(database, max_gb=bound / 1e9)

    assert set(dropped) == {"waveforms"}
    assert kept(database, "waveforms") == sorted(kept(database, "waveforms"))
    assert kept(database, "waveforms")[-1]
    assert retention.size_bytes(database.folder) + database.get(retention.SPOOL_BUDGET) <= bound
    with Store(database.folder) as store, pytest.raises(StoreError, match=r"retention\.max_gb"):
        store.record(store.table("events")["event_id"][0])


def test_a_disk_filled_by_something_else_costs_no_result(database):
    assert enforce(database, min_free_gb=1e9) == {"waveforms": 9}
    assert all(kept(database, "acfs") + kept(database, "dvv"))


def test_every_table_still_reads_when_all_that_can_go_has_gone(database):
    assert enforce(database, max_gb=1e-6) == {"waveforms": 9, "acfs": 9, "dvv": 9}

    with Store(database.folder) as store:
        sizes = {name: len(next(iter(store.table(name).values()))) for name in store.tables}
    assert (sizes["events"], sizes["dvv"]) == (9, 0)
    assert min(sizes["softening"], sizes["alerts"], sizes["amplification"]) > 0
