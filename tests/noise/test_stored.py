import numpy as np
import pytest

from streamdas.block import Block
from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.epochs import add_epoch
from streamdas.store.ground.stacks import Series, read_subarrays, read_substack, write_substack
from validation.noise.fields import RATE_HZ, cable, instrument, subarrays, substacks

LAYOUT = cable(4, length_m=400)
NOISE = {"subarray_m": 20, "substack_s": 30, "l1_gathers": True}


@pytest.fixture
def database(tmp_path):
    with Database.for_cable(tmp_path, "cable") as opened:
        yield opened


def test_a_store_without_noise_has_no_subarrays_and_empty_tables(database):
    assert list(read_subarrays(database)) == []
    with Store(database.folder) as store:
        assert (
            len(store.table("noise_acf")["lag_s"])
            == len(store.table("noise_selection")["kept"])
            == 0
        )


def test_what_is_stored_comes_back(database):
    data = instrument(LAYOUT, np.random.default_rng(0), 2)
    epoch = Block(data=data, start_ns=0, rate_hz=RATE_HZ, layout=LAYOUT).epoch
    add_epoch(database, epoch, np.zeros((LAYOUT.channels, 2)))
    series, written = (
        Series(epoch.epoch_id, "recipe", 30.0, False),
        substacks(data, LAYOUT, **NOISE),
    )
    for one in written:
        write_substack(database, series, one, 10**15)

    with Store(database.folder) as store:
        found, last = list(store.subarrays()), read_substack(database, series, 10**15)

    for one, expected in zip(found, subarrays(data, LAYOUT, **NOISE), strict=True):
        assert (one.distance_m, one.gauge_length_m) == (expected.distance_m, 10)
        np.testing.assert_array_equal(one.stack.linear, expected.stack.linear)
        np.testing.assert_array_equal(one.fk, expected.fk)
        assert [part.counts[0, 0] for part in one.parts] == [20, 15]
    for name in ("fk", "power", "one_bit_power"):
        np.testing.assert_equal(vars(getattr(last, name)), vars(getattr(written[-1], name)))
    with Store(database.folder) as store:
        acf, selection = store.table("noise_acf"), store.table("noise_selection")
        gather = store.stack().linear[0, 1]
    traces = np.array([one.sums["gathers"].sums[0, 1] for one in written])
    traces /= np.abs(traces).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(gather, np.average(traces, 0, [2, 2, 2, 1]), atol=1e-7)
    assert acf["distance_m"][acf["lag_s"] == 0].tolist() == LAYOUT.distances_m.tolist()
    assert acf["lag_s"].max() == 2
    assert selection["kept"].tolist() == [7] * 20
